// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/geo/asn.h"

#include <stdlib.h>
#include <strings.h>

#include "lib/base/text.h"

bool qfw_asn_parse(const char *text, size_t length, uint32_t *asn, qfw_error_t *err)
{
	size_t prefix = length > 2 && strncasecmp(text, "AS", 2) == 0 ? 2 : 0;
	uint64_t number = 0;
	bool ok =
		qfw_text_number(text + prefix, length - prefix, UINT32_MAX, &number) && number > 0;
	*asn = ok ? (uint32_t)number : QFW_ASN_UNKNOWN;
	return ok || qfw_fail(err, "'%.*s' is not an AS number, such as 64496 or AS64496",
	                      (int)QFW_MIN(length, 64), text);
}

static bool read_asn(const qfw_value_t *value)
{
	uint32_t *asn = qfw_array_push(value->target, sizeof(*asn));
	return asn != NULL ? qfw_asn_parse(value->node->text, strlen(value->node->text), asn,
	                                   value->err) :
	                     qfw_fail_memory(value->err);
}

const qfw_type_t qfw_type_asns = { read_asn, qfw_field_clear_array, .list = true };

static int by_number(const void *a, const void *b)
{
	return QFW_ORDER(*(const uint32_t *)a, *(const uint32_t *)b);
}

void qfw_asns_sort(qfw_array_t *asns)
{
	if (asns->count > 0) {
		qsort(asns->items, asns->count, sizeof(uint32_t), by_number);
	}
}

bool qfw_asns_has(const qfw_array_t *asns, uint32_t asn)
{
	return asns->count > 0 &&
	       bsearch(&asn, asns->items, asns->count, sizeof(asn), by_number) != NULL;
}
