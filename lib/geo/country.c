// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/geo/country.h"

#include <string.h>

#include "lib/base/text.h"

static const char assigned[] =
	"AD AE AF AG AI AL AM AO AQ AR AS AT AU AW AX AZ BA BB BD BE BF BG BH BI BJ BL BM BN BO "
	"BQ BR BS BT BV BW BY BZ CA CC CD CF CG CH CI CK CL CM CN CO CR CU CV CW CX CY CZ DE DJ "
	"DK DM DO DZ EC EE EG EH ER ES ET FI FJ FK FM FO FR GA GB GD GE GF GG GH GI GL GM GN GP "
	"GQ GR GS GT GU GW GY HK HM HN HR HT HU ID IE IL IM IN IO IQ IR IS IT JE JM JO JP KE KG "
	"KH KI KM KN KP KR KW KY KZ LA LB LC LI LK LR LS LT LU LV LY MA MC MD ME MF MG MH MK ML "
	"MM MN MO MP MQ MR MS MT MU MV MW MX MY MZ NA NC NE NF NG NI NL NO NP NR NU NZ OM PA PE "
	"PF PG PH PK PL PM PN PR PS PT PW PY QA RE RO RS RU RW SA SB SC SD SE SG SH SI SJ SK SL "
	"SM SN SO SR SS ST SV SX SY SZ TC TD TF TG TH TJ TK TL TM TN TO TR TT TV TW TZ UA UG UM "
	"US UY UZ VA VC VE VG VI VN VU WF WS XK YE YT ZA ZM ZW";

/*! Codes that people reach for, and the ones that they mean. */
static const char *const mistakes[][2] = { { "UK", "GB" }, { "EL", "GR" }, { "NK", "KP" } };

qfw_country_t qfw_country_from_letters(const char *text, size_t length)
{
	if (length != 2 || !qfw_is_letter(text[0]) || !qfw_is_letter(text[1])) {
		return QFW_COUNTRY_UNKNOWN;
	}
	return (qfw_country_t)(((text[0] | 0x20) - 'a') * 26 + ((text[1] | 0x20) - 'a') + 1);
}

qfw_country_text_t qfw_country_text(qfw_country_t country)
{
	if (country == QFW_COUNTRY_UNKNOWN) {
		return (qfw_country_text_t){ "" };
	}
	return (qfw_country_text_t){ { (char)('A' + (country - 1) / 26),
		                       (char)('A' + (country - 1) % 26), '\0' } };
}

bool qfw_country_parse(const char *text, qfw_country_t *country, qfw_error_t *err)
{
	*country = qfw_country_from_letters(text, strlen(text));
	if (*country != QFW_COUNTRY_UNKNOWN &&
	    strstr(assigned, qfw_country_text(*country).text) != NULL) {
		return true;
	}
	for (size_t i = 0; i < QFW_COUNT(mistakes); i++) {
		if (qfw_name_equal(text, mistakes[i][0])) {
			return qfw_fail(err, "'%s' is not a country code, did you mean '%s'?", text,
			                mistakes[i][1]);
		}
	}
	return qfw_fail(err, QFW_VALUE " is not a two-letter country code (ISO 3166-1)", text);
}

static bool read_country(const qfw_value_t *value)
{
	qfw_countries_t *set = value->target;
	qfw_country_t country;
	if (!qfw_country_parse(value->node->text, &country, value->err)) {
		return false;
	}
	set->bits[country / 64] |= UINT64_C(1) << (country % 64);
	set->any = true;
	return true;
}

const qfw_type_t qfw_type_countries = { .read = read_country, .list = true };
