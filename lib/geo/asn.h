// SPDX-License-Identifier: GPL-3.0-or-later

/*! The numbers of autonomous systems. */

#pragma once

#include "lib/input/field.h"

#define QFW_ASN_UNKNOWN 0

/*! Reads numbers into a qfw_array_t of uint32_t. */
extern const qfw_type_t qfw_type_asns;

/*! Reads "64496" or "AS64496". */
bool qfw_asn_parse(const char *text, size_t length, uint32_t *asn, qfw_error_t *err);

/*! Call it once, before the next. */
void qfw_asns_sort(qfw_array_t *asns);

bool qfw_asns_has(const qfw_array_t *asns, uint32_t asn);
