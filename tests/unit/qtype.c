// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/unit/support.h"

TEST(every_type_reads_back_from_its_text)
{
	for (uint32_t qtype = 0; qtype <= UINT16_MAX; qtype++) {
		qfw_qtype_text_t name = qfw_qtype_text((uint16_t)qtype);
		uint16_t parsed;
		qfw_error_t err;
		EXPECT(qfw_qtype_parse(name.text, &parsed, &err), "%u: %s", qtype, err.text);
		EXPECT(parsed == qtype, "%s is read as %u, not %u", name.text, parsed, qtype);
	}
}

TEST(a_set_holds_just_its_types)
{
	test_firewall_t *firewall =
		test_firewall("refuse-qtypes: [any, Axfr, type65, 64, wks, 65535]");
	for (uint32_t qtype = 0; qtype <= UINT16_MAX; qtype++) {
		bool listed = qtype == 255 || qtype == 252 || qtype == 65 || qtype == 64 ||
		              qtype == 11 || qtype == 65535;
		EXPECT(qfw_qtypes_has(&firewall->policy->settings.refuse_qtypes, qtype) == listed,
		       "type %u", qtype);
	}
}

TEST(wrong_types_are_errors)
{
	static const char *const cases[][2] = {
		{ "AXRF", "did you mean" },    { "AAAAA", "'AAAA'" },
		{ "65536", "0 to 65535" },     { "TYPE65536", "0 to 65535" },
		{ "TYPE", "0 to 65535" },      { "1x", "0 to 65535" },
		{ "-1", "not a record type" }, { "", "not a record type" },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		uint16_t qtype;
		qfw_error_t err;
		EXPECT(!qfw_qtype_parse(cases[i][0], &qtype, &err), "accepted '%s'", cases[i][0]);
		EXPECT_CONTAINS(err.text, cases[i][1]);
	}
}
