// SPDX-License-Identifier: GPL-3.0-or-later

/*! Record types as people write them. */

#pragma once

#include <stdint.h>

#include "lib/input/field.h"

/*! A set of types: a bit for each, or NULL while it is empty. */
typedef struct {
	uint64_t *bits;
} qfw_qtypes_t;

typedef struct {
	char text[16];
} qfw_qtype_text_t;

/*! Reads types into a qfw_qtypes_t. */
extern const qfw_type_t qfw_type_qtypes;

/*! Reads a mnemonic in any case, "TYPE65" or "65". */
bool qfw_qtype_parse(const char *text, uint16_t *qtype, qfw_error_t *err);

qfw_qtype_text_t qfw_qtype_text(uint16_t qtype);

static inline bool qfw_qtypes_has(const qfw_qtypes_t *set, uint16_t qtype)
{
	return set->bits != NULL && (set->bits[qtype / 64] >> (qtype % 64) & 1);
}
