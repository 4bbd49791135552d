// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/dns/qtype.h"

#include <libknot/descriptor.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "lib/base/nearest.h"
#include "lib/base/text.h"

#define LAST_COMMON_TYPE 264

/*! Registered types that libknot has no name for, in some or all of its versions. */
static const knot_lookup_t more_types[] = {
	{ 3, "MD" },        { 4, "MF" },        { 7, "MB" },     { 8, "MG" },
	{ 9, "MR" },        { 11, "WKS" },      { 19, "X25" },   { 20, "ISDN" },
	{ 22, "NSAP" },     { 23, "NSAP-PTR" }, { 26, "PX" },    { 27, "GPOS" },
	{ 30, "NXT" },      { 38, "A6" },       { 55, "HIP" },   { 66, "DSYNC" },
	{ 253, "MAILB" },   { 254, "MAILA" },   { 258, "AVC" },  { 260, "AMTRELAY" },
	{ 261, "RESINFO" }, { 262, "WALLET" },  { 32768, "TA" }, { 32769, "DLV" },
	{ 0, NULL },
};

qfw_qtype_text_t qfw_qtype_text(uint16_t qtype)
{
	qfw_qtype_text_t out = { "" };
	const knot_lookup_t *known = knot_lookup_by_id(more_types, qtype);
	if (known != NULL) {
		(void)snprintf(out.text, sizeof(out.text), "%s", known->name);
	} else {
		knot_rrtype_to_string(qtype, out.text, sizeof(out.text));
	}
	return out;
}

static bool unknown_type(const char *text, qfw_error_t *err)
{
	qfw_qtype_text_t names[LAST_COMMON_TYPE + 1];
	qfw_nearest_t nearest = { .wrong = text };
	for (uint16_t qtype = 1; qtype <= LAST_COMMON_TYPE; qtype++) {
		names[qtype] = qfw_qtype_text(qtype);
		if (strncmp(names[qtype].text, "TYPE", 4) != 0) {
			qfw_nearest_offer(&nearest, names[qtype].text);
		}
	}
	return qfw_fail(err, QFW_VALUE " is not a record type%s", text,
	                qfw_nearest_hint(&nearest).text);
}

bool qfw_qtype_parse(const char *text, uint16_t *qtype, qfw_error_t *err)
{
	bool generic = strncasecmp(text, "TYPE", 4) == 0;
	if (generic || qfw_is_digit(text[0])) {
		const char *digits = generic ? text + 4 : text;
		uint64_t number = 0;
		if (!qfw_text_number(digits, strlen(digits), UINT16_MAX, &number)) {
			return qfw_fail(err, QFW_VALUE " is not a record type from 0 to 65535",
			                text);
		}
		*qtype = (uint16_t)number;
		return true;
	}
	const knot_lookup_t *known = knot_lookup_by_name(more_types, text);
	if (known != NULL) {
		*qtype = (uint16_t)known->id;
		return true;
	}
	return knot_rrtype_from_string(text, qtype) == 0 || unknown_type(text, err);
}

static bool read_qtype(const qfw_value_t *value)
{
	qfw_qtypes_t *set = value->target;
	uint16_t qtype;
	if (!qfw_qtype_parse(value->node->text, &qtype, value->err)) {
		return false;
	}
	if (set->bits == NULL) {
		set->bits = qfw_arena_alloc(value->arena, (UINT16_MAX + 1) / 8);
	}
	if (set->bits == NULL) {
		return qfw_fail_memory(value->err);
	}
	set->bits[qtype / 64] |= UINT64_C(1) << (qtype % 64);
	return true;
}

const qfw_type_t qfw_type_qtypes = { .read = read_qtype, .list = true };
