// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/input/yaml.h"

#include "tests/unit/support.h"

/*! Returns the error, or "ok". */
static const char *outcome(const char *yaml)
{
	qfw_file_t file = { .path = "p.yaml", .data = (char *)yaml, .size = strlen(yaml) };
	qfw_arena_t arena = { 0 };
	qfw_error_t err;
	bool ok = qfw_yaml_read(&file, &arena, &err) != NULL;
	qfw_arena_clear(&arena);
	return ok ? "ok" : test_format("%s", err.text);
}

static const char *nested(size_t depth)
{
	return test_format("%s%s", test_repeat("[", depth), test_repeat("]", depth));
}

/*! Each level holds the one before it ten times. */
static const char *multiplied(const char *value, unsigned levels)
{
	const char *yaml = test_format("- &a0 %s\n", value);
	for (unsigned i = 0; i < levels; i++) {
		yaml = test_format("%s- &a%u [%s]\n", yaml, i + 1,
		                   test_repeat(test_format("*a%u, ", i), 10));
	}
	return yaml;
}

TEST(depth_is_limited)
{
	ck_assert_str_eq(outcome(nested(QFW_YAML_MAX_DEPTH)), "ok");
	EXPECT_CONTAINS(outcome(nested(QFW_YAML_MAX_DEPTH + 1)), "p.yaml:1: nested deeper");
	EXPECT_CONTAINS(outcome(nested(100000)), "nested deeper");
}

TEST(aliases_count_as_written_out)
{
	ck_assert_str_eq(outcome(multiplied("x", 5)), "ok");
	EXPECT_CONTAINS(outcome(multiplied("x", 30)), "counting aliases");
	EXPECT_CONTAINS(outcome(multiplied("[]", 30)), "counting aliases");
	EXPECT_CONTAINS(outcome(multiplied(test_repeat("x", 1000), 5)), "counting aliases");
	ck_assert_str_eq(outcome(test_repeat("- &a x\n", QFW_YAML_MAX_ANCHORS)), "ok");
	EXPECT_CONTAINS(outcome(test_repeat("- &a x\n", QFW_YAML_MAX_ANCHORS + 1)), "anchors");
}

TEST(tag_directives_are_limited)
{
	static const char *const line_ends[] = { "\n", "\xc2\x85", "\u2028", "\u2029" };
	for (size_t i = 0; i < QFW_COUNT(line_ends); i++) {
		const char *yaml = "--- !a0!str x";
		for (unsigned count = 0; count < QFW_YAML_MAX_DIRECTIVES; count++) {
			yaml = test_format("%%TAG !a%u! tag:yaml.org,2002:%s%s", count,
			                   line_ends[i], yaml);
		}
		ck_assert_str_eq(outcome(yaml), "ok");
		EXPECT_CONTAINS(outcome(test_format("%%TAG ! a\n%s", yaml)), "100 %TAG directives");
	}
	ck_assert_str_eq(outcome(test_repeat("# %TAG\n", 1000)), "ok");
}

TEST(tags_count_as_written_out)
{
	const char *yaml =
		test_format("%%TAG ! tag:yaml.org,%s\n---\n%s", test_repeat("x", 1 << 20),
	                    test_repeat("- !a b\n", QFW_YAML_MAX_TEXT_MIB));
	EXPECT_CONTAINS(outcome(yaml), "64 MiB of text");
}

TEST(an_alias_takes_the_latest_anchor_of_its_name)
{
	test_firewall_t *firewall = test_firewall("ecs-sources: [&a 10.0.0.1, &a 10.0.0.2]\n"
	                                          "allow-sources: *a\n");
	EXPECT_VERDICT(firewall, "ip-not-allowed", .from = "10.0.0.1");
	EXPECT_VERDICT(firewall, "passed", .from = "10.0.0.2");
}

TEST(an_alias_repeats_its_anchor)
{
	test_firewall_t *firewall = test_firewall("ecs-sources: &ours [10.0.0.0/8, 11.0.0.0/8]\n"
	                                          "allow-sources: *ours\n");
	EXPECT_VERDICT(firewall, "passed", .from = "11.0.0.1");
	EXPECT_VERDICT(firewall, "ip-not-allowed", .from = "12.0.0.1");
}

TEST(errors_name_the_line)
{
	static const char *const cases[][2] = {
		{ "a: 1\nb: &x [*x]", "p.yaml:2: unknown alias" },
		{ "a:\n\t- 1", "p.yaml:2: a tab" },
		{ "a: 1\nb: [1,\n2", "from line 2" },
		{ "a: 1\n---\nb: 2", "p.yaml:3: a second document" },
		{ "a: 1\nb: ! 192.0.2.1", "p.yaml:2: unknown YAML tag" },
		{ "a: \"x\\0y\"", "p.yaml:1: a value holds a NUL" },
		{ "[a]: 1", "p.yaml:1: a key must be plain text" },
		{ "a: 1\nb: \xff", "p.yaml:2: " },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		EXPECT_CONTAINS(outcome(cases[i][0]), cases[i][1]);
	}
	ck_assert_str_eq(outcome("---\na: 1\n---\n"), "ok");
}
