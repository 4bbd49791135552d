// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/unit/support.h"

TEST(every_assigned_code_in_any_case)
{
	unsigned assigned = 0;
	for (unsigned country = 1; country < QFW_COUNTRY_COUNT; country++) {
		qfw_country_text_t code = qfw_country_text(country);
		code.text[country % 2] |= 0x20;
		qfw_country_t parsed;
		qfw_error_t err;
		if (qfw_country_parse(code.text, &parsed, &err)) {
			EXPECT(parsed == country, "%s is read as another", code.text);
			assigned++;
		}
	}
	ck_assert_uint_eq(assigned, 249 + 1); // With XK.
}

TEST(wrong_codes_are_errors)
{
	static const char *const cases[][2] = {
		{ "UK", "'GB'" },        { "uk", "'GB'" },       { "NK", "'NK'" },
		{ "AUS", "two-letter" }, { "EU", "two-letter" }, { "D", "two-letter" },
		{ "D ", "two-letter" },  { "", "two-letter" },   { "\xc3\x85", "two-letter" },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		qfw_country_t country;
		qfw_error_t err;
		EXPECT(!qfw_country_parse(cases[i][0], &country, &err), "accepted '%s'",
		       cases[i][0]);
		EXPECT_CONTAINS(err.text, cases[i][1]);
	}
}

TEST(no_in_yaml_is_norway)
{
	const qfw_countries_t *set =
		&test_firewall("deny-countries: [NO, xk]")->policy->settings.deny_countries;
	ck_assert(qfw_countries_has(set, qfw_country_from_letters("NO", 2)));
	ck_assert(qfw_countries_has(set, qfw_country_from_letters("XK", 2)));
	ck_assert(!qfw_countries_has(set, qfw_country_from_letters("NP", 2)));
	ck_assert(!qfw_countries_has(set, QFW_COUNTRY_UNKNOWN));
}
