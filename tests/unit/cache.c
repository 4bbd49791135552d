// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/unit/mmdb.h"
#include "tests/unit/support.h"

static void count_call(void *calls)
{
	++*(int *)calls;
}

static void write_database(const char *name, const char *country)
{
	test_mmdb_t *db = test_mmdb_new(4);
	test_mmdb_add(db, "192.0.2.0/24", country);
	test_mmdb_save(db, name);
}

TEST(an_object_lives_until_its_last_holder_lets_go)
{
	qfw_cache_t cache = { 0 };
	qfw_holder_t first = { .cache = &cache }, second = { .cache = &cache };
	qfw_digest_t key = qfw_digest_of("key");
	int destroyed = 0;
	ck_assert_ptr_eq(qfw_holder_add(&first, key, &destroyed, count_call), &destroyed);
	ck_assert_ptr_eq(qfw_holder_find(&second, key), &destroyed);
	ck_assert_ptr_null(qfw_holder_find(&second, qfw_digest_of("other")));
	qfw_holder_clear(&first);
	ck_assert_int_eq(destroyed, 0);
	qfw_holder_clear(&second);
	ck_assert_int_eq(destroyed, 1);
	ck_assert_ptr_null(qfw_holder_find(&first, key));
}

TEST(equal_contents_share_one_table)
{
	write_database("a.mmdb", "DE");
	write_database("b.mmdb", "DE");
	test_firewall_t *a = test_firewall("{geoip-db: a.mmdb, deny-sources: 10.0.0.0/8}");
	test_firewall_t *b = test_firewall(
		"{geoip-db: b.mmdb, deny-countries: DE, deny-sources: 11.0.0.0/8, exempt-sources: 10.0.0.0/8}");
	ck_assert_ptr_eq(a->policy->geoip, b->policy->geoip);
	ck_assert_ptr_eq(a->policy->deny, b->policy->exempt);
	ck_assert_ptr_ne(a->policy->deny, b->policy->deny);
	test_unload(a);
	EXPECT_VERDICT(b, "exempt", .from = "10.0.0.1");
	EXPECT_VERDICT(b, "country-denied", .from = "192.0.2.1");
}

TEST(a_file_rewritten_at_once_with_the_same_size_is_read_again)
{
	const char *yaml = "{geoip-db: geo.mmdb, deny-countries: DE}";
	write_database("geo.mmdb", "DE");
	test_firewall_t *before = test_firewall(yaml);
	write_database("geo.mmdb", "FR");
	EXPECT_VERDICT(test_firewall(yaml), "passed", .from = "192.0.2.1");
	test_write_text("geo.mmdb", "");
	EXPECT_CONTAINS(test_policy_error(yaml), "geo.mmdb");
	EXPECT_VERDICT(before, "country-denied", .from = "192.0.2.1");
}

TEST(rate_windows_pass_to_the_next_policy_of_their_id)
{
	test_firewall_t *before = test_firewall_named("id", "rate-limit-qps: 1000");
	for (unsigned i = 0; i < 5; i++) {
		EXPECT_VERDICT(before, "passed", .from = "192.0.2.1");
	}
	test_firewall_t *after = test_firewall_named("id", "rate-limit-qps: 5");
	test_unload(before);
	EXPECT_VERDICT(after, "rate-limited", .from = "192.0.2.1");
	EXPECT_VERDICT(test_firewall_named("other", "rate-limit-qps: 5"), "passed",
	               .from = "192.0.2.1");
}
