// SPDX-License-Identifier: GPL-3.0-or-later

/*! Two-letter country codes as small numbers. */

#pragma once

#include <stdint.h>

#include "lib/input/field.h"

#define QFW_COUNTRY_UNKNOWN 0
#define QFW_COUNTRY_COUNT (26 * 26 + 1)

typedef uint16_t qfw_country_t;

typedef struct {
	uint64_t bits[(QFW_COUNTRY_COUNT + 63) / 64];
	bool any;
} qfw_countries_t;

typedef struct {
	char text[3];
} qfw_country_text_t;

/*! Reads country codes into a qfw_countries_t. */
extern const qfw_type_t qfw_type_countries;

/*! Takes any two letters, as databases have codes of their own. Anything else is unknown. */
qfw_country_t qfw_country_from_letters(const char *text, size_t length);

/*! Takes only the codes of ISO 3166-1, and XK for Kosovo. */
bool qfw_country_parse(const char *text, qfw_country_t *country, qfw_error_t *err);

/*! Returns the code in capitals, or "" if the country is unknown. */
qfw_country_text_t qfw_country_text(qfw_country_t country);

static inline bool qfw_countries_has(const qfw_countries_t *set, qfw_country_t country)
{
	return set->bits[country / 64] >> (country % 64) & 1;
}
