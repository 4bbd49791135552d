// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/rule/datum.h"

#include <libknot/codes.h>
#include <libknot/descriptor.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/text.h"
#include "lib/dns/name.h"
#include "lib/dns/qtype.h"
#include "lib/geo/asn.h"
#include "lib/geo/country.h"
#include "lib/query/query.h"

#define MAX_RCODE 4095

static const knot_lookup_t truths[] = { { true, "true" }, { false, "false" }, { 0, NULL } };
static const knot_lookup_t protos[] = { { QFW_PROTO_UDP, "udp" },
	                                { QFW_PROTO_TCP, "tcp" },
	                                { 0, NULL } };
static const knot_lookup_t classes[] = {
	{ KNOT_CLASS_IN, "IN" },     { KNOT_CLASS_CH, "CH" },   { 4, "HS" },
	{ KNOT_CLASS_NONE, "NONE" }, { KNOT_CLASS_ANY, "ANY" }, { 0, NULL },
};
static const knot_lookup_t rcodes[] = {
	{ KNOT_RCODE_NOERROR, "NOERROR" },
	{ KNOT_RCODE_FORMERR, "FORMERR" },
	{ KNOT_RCODE_SERVFAIL, "SERVFAIL" },
	{ KNOT_RCODE_NXDOMAIN, "NXDOMAIN" },
	{ KNOT_RCODE_NOTIMPL, "NOTIMP" },
	{ KNOT_RCODE_NOTIMPL, "NOTIMPL" },
	{ KNOT_RCODE_REFUSED, "REFUSED" },
	{ KNOT_RCODE_YXDOMAIN, "YXDOMAIN" },
	{ KNOT_RCODE_NOTAUTH, "NOTAUTH" },
	{ KNOT_RCODE_NOTZONE, "NOTZONE" },
	{ KNOT_RCODE_BADVERS, "BADVERS" },
	{ KNOT_RCODE_BADCOOKIE, "BADCOOKIE" },
	{ 0, NULL },
};

static const struct {
	const char *name;
	const knot_lookup_t *codes;
	const char *prefix; /*!< In front of the number of a code that has no name. */
	unsigned max;
} kinds[] = {
	[QFW_KIND_NUMBER] = { .name = "a number" },
	[QFW_KIND_STRING] = { .name = "a string" },
	[QFW_KIND_NAME] = { .name = "a name" },
	[QFW_KIND_ADDR] = { .name = "an address" },
	[QFW_KIND_BOOL] = { .name = "a condition", truths },
	[QFW_KIND_QTYPE] = { .name = "a record type" },
	[QFW_KIND_CLASS] = { .name = "a class", classes, "CLASS", UINT16_MAX },
	[QFW_KIND_RCODE] = { .name = "a response code", rcodes, "", MAX_RCODE },
	[QFW_KIND_PROTO] = { .name = "a transport", protos },
	[QFW_KIND_PROTOCOL] = { .name = "a protocol", qfw_protocols },
	[QFW_KIND_COUNTRY] = { .name = "a country" },
	[QFW_KIND_ASN] = { .name = "an AS number" },
};

const char *qfw_kind_name(qfw_kind_t kind)
{
	return kinds[kind].name;
}

bool qfw_datum_parse_number(qfw_bytes_t text, double *number)
{
	bool negative = text.size > 0 && text.data[0] == '-';
	bool sign = negative || (text.size > 0 && text.data[0] == '+');
	uint64_t digits = 0;
	bool ok = qfw_text_number(text.data + sign, text.size - sign, INT64_MAX, &digits);
	*number = negative ? -(double)digits : (double)digits;
	return ok;
}

bool qfw_datum_parse_addr(qfw_bytes_t text, qfw_addr_t *addr)
{
	if (text.size > 2 && text.data[0] == '[' && text.data[text.size - 1] == ']') {
		text = (qfw_bytes_t){ text.data + 1, text.size - 2 };
	}
	*addr = QFW_NO_ADDR;
	return text.size == 0 || qfw_addr_parse(text.data, text.size, addr);
}

/*! A backslash stands for the character after it. */
static bool parse_string(const char *text, qfw_arena_t *arena, qfw_bytes_t *string,
                         qfw_error_t *err)
{
	char *copy = qfw_arena_alloc(arena, strlen(text) + 1);
	*string = (qfw_bytes_t){ copy, 0 };
	for (; copy != NULL && *text != '\0'; text++) {
		text += text[0] == '\\' && text[1] != '\0';
		copy[string->size++] = *text;
	}
	return copy != NULL || qfw_fail_memory(err);
}

/*! A stray space would make a name that nobody asks for. One after a backslash is meant. */
static qfw_bytes_t trim_name(const char *text)
{
	qfw_bytes_t name = { text + strspn(text, " \t"), 0 };
	for (size_t i = 0; name.data[i] != '\0'; i++) {
		bool is_escape = name.data[i] == '\\' && name.data[i + 1] != '\0';
		i += is_escape;
		name.size = is_escape || strchr(" \t", name.data[i]) == NULL ? i + 1 : name.size;
	}
	return name;
}

static bool parse_name(const char *text, qfw_arena_t *arena, const knot_dname_t **name,
                       qfw_error_t *err)
{
	knot_dname_storage_t wire;
	*name = NULL;
	if (text[0] == '\0') {
		return true;
	}
	for (const char *c = text; *c != '\0'; c++) {
		if ((unsigned char)*c > '~') {
			return qfw_fail(err, QFW_VALUE " is not ASCII, write its xn-- form", text);
		}
	}
	qfw_bytes_t trimmed = trim_name(text);
	if (!qfw_name_parse(trimmed.data, trimmed.size, wire)) {
		return qfw_fail(err, QFW_VALUE " is not a domain name", text);
	}
	*name = qfw_arena_copy(arena, wire, knot_dname_size(wire));
	return *name != NULL || qfw_fail_memory(err);
}

static bool parse_code(qfw_kind_t kind, const char *text, uint32_t *code, qfw_error_t *err)
{
	const char *prefix = kinds[kind].prefix;
	if (prefix != NULL) {
		const char *digits = qfw_text_without(prefix, text);
		uint64_t number;
		if (qfw_text_number(digits, strlen(digits), kinds[kind].max, &number)) {
			*code = (uint32_t)number;
			return true;
		}
	}
	return qfw_choice_parse(kinds[kind].codes, text, code, err);
}

bool qfw_datum_parse(qfw_kind_t kind, const char *text, qfw_arena_t *arena, qfw_datum_t *datum,
                     qfw_error_t *err)
{
	uint16_t small = 0;
	bool ok;
	switch (kind) {
	case QFW_KIND_NUMBER:
		return qfw_datum_parse_number((qfw_bytes_t){ text, strlen(text) },
		                              &datum->number) ||
		       qfw_fail(err, QFW_VALUE " is not a whole number", text);
	case QFW_KIND_STRING:
		return parse_string(text, arena, &datum->string, err);
	case QFW_KIND_NAME:
		return parse_name(text, arena, &datum->name, err);
	case QFW_KIND_ADDR:
		return qfw_datum_parse_addr((qfw_bytes_t){ text, strlen(text) }, &datum->addr) ||
		       qfw_fail(err, QFW_VALUE " is not an address%s", text,
		                strchr(text, '/') != NULL ? ", use incidr() for a network" : "");
	case QFW_KIND_PROTOCOL:
		return qfw_protocol_parse(text, &datum->code, err);
	case QFW_KIND_ASN:
		datum->code = QFW_ASN_UNKNOWN;
		return text[0] == '\0' || strcmp(text, "0") == 0 ||
		       qfw_asn_parse(text, strlen(text), &datum->code, err);
	case QFW_KIND_QTYPE:
	case QFW_KIND_COUNTRY:
		ok = kind == QFW_KIND_QTYPE ?
		             qfw_qtype_parse(text, &small, err) :
		             text[0] == '\0' || qfw_country_parse(text, &small, err);
		datum->code = small;
		return ok;
	default:
		return parse_code(kind, text, &datum->code, err);
	}
}

static int addr_text(qfw_addr_t addr, char *out)
{
	if (qfw_addr_equal(addr, QFW_NO_ADDR)) {
		return 0;
	}
	bool v4 = qfw_addr_is_v4(addr);
	return snprintf(out, QFW_DATUM_TEXT_SIZE, "%s%s%s", v4 ? "" : "[", qfw_addr_text(addr).text,
	                v4 ? "" : "]");
}

size_t qfw_datum_text(qfw_kind_t kind, qfw_datum_t datum, char out[QFW_DATUM_TEXT_SIZE])
{
	switch (kind) {
	case QFW_KIND_NUMBER:
		return (size_t)snprintf(out, QFW_DATUM_TEXT_SIZE, "%.15g", datum.number);
	case QFW_KIND_NAME:
		return datum.name != NULL ? qfw_name_text(datum.name, out, QFW_DATUM_TEXT_SIZE) : 0;
	case QFW_KIND_ADDR:
		return (size_t)addr_text(datum.addr, out);
	case QFW_KIND_QTYPE:
		return (size_t)(stpcpy(out, qfw_qtype_text((uint16_t)datum.code).text) - out);
	case QFW_KIND_COUNTRY:
		return (size_t)(stpcpy(out, qfw_country_text((qfw_country_t)datum.code).text) -
		                out);
	case QFW_KIND_ASN:
		return datum.code != QFW_ASN_UNKNOWN ?
		               (size_t)snprintf(out, QFW_DATUM_TEXT_SIZE, "%u", datum.code) :
		               0;
	default:
		break;
	}
	const knot_lookup_t *known = knot_lookup_by_id(kinds[kind].codes, (int)datum.code);
	if (known != NULL) {
		return (size_t)(stpcpy(out, known->name) - out);
	}
	return (size_t)snprintf(out, QFW_DATUM_TEXT_SIZE, "%s%u", kinds[kind].prefix, datum.code);
}

qfw_bytes_t qfw_datum_key(qfw_kind_t kind, const qfw_datum_t *datum)
{
	static const double zero = 0;
	switch (kind) {
	case QFW_KIND_NUMBER: // -0 equals 0.
		return (qfw_bytes_t){ (const char *)(datum->number == 0 ? &zero : &datum->number),
			              sizeof(zero) };
	case QFW_KIND_STRING:
		return datum->string;
	case QFW_KIND_NAME:
		return datum->name != NULL ? (qfw_bytes_t){ (const char *)datum->name,
			                                    qfw_name_size(datum->name) } :
		                             (qfw_bytes_t){ "", 0 };
	case QFW_KIND_ADDR:
		return (qfw_bytes_t){ (const char *)&datum->addr, sizeof(datum->addr) };
	default:
		return (qfw_bytes_t){ (const char *)&datum->code, sizeof(datum->code) };
	}
}
