// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/kubernetes/config.h"

#include <string.h>

#include "lib/dns/name.h"

#define MAX_ZONES 16

static bool read_zone(const qfw_value_t *value)
{
	const char *text = value->node->text;
	qfw_array_t *zones = value->target;
	if (zones->count == MAX_ZONES) {
		return qfw_fail(value->err, "over the limit of %d", MAX_ZONES);
	}
	// A zone that no name is in would make every variable empty, and no rule would complain.
	if (qfw_name_is_doubtful(text, value->err)) {
		return false;
	}
	knot_dname_t *name = qfw_arena_alloc(value->arena, KNOT_DNAME_MAXLEN);
	knot_dname_t **item = name != NULL ? qfw_array_push(zones, sizeof(knot_dname_t *)) : NULL;
	if (item == NULL) {
		return qfw_fail_memory(value->err);
	}
	*item = name;
	return qfw_name_parse(text, strlen(text), name) ||
	       qfw_fail(value->err, QFW_VALUE " is not a domain name", text);
}

static const qfw_type_t type_zones = { read_zone, qfw_field_clear_array, .list = true };

#define KEY(key, kind, member)                                                                     \
	.name = (key), .type = &(kind), .offset = offsetof(qfw_kubernetes_config_t, member)

// clang-format off
static const qfw_field_t fields[] = {
	{ KEY("zone",         type_zones,      zones), .required = true },
	{ KEY("multicluster", type_zones,      multicluster) },
	{ KEY("zonal",        qfw_type_switch, zonal),       "off" },
	{ KEY("table-size",   qfw_type_number, table_mib),   "256", 1, 2048 },
	{ KEY("stale-after",  qfw_type_number, stale_after), "60",  5, 31536000 },
	{ KEY("serve-stale",  qfw_type_switch, serve_stale), "on" },
	{ NULL },
};
// clang-format on

static bool read_section(const qfw_value_t *value)
{
	const qfw_node_t *pods = qfw_node_get(value->node, "pods");
	if (pods != NULL) {
		qfw_error_set(value->err, "pods: leave it out; the client's pod is always looked "
		                          "up, as with CoreDNS's 'pods verified'");
		return qfw_node_blame(pods, value->err);
	}
	return qfw_fields_read(fields, value->node, value->target, value->arena, value->err);
}

static void clear_section(QFW_UNUSED const qfw_field_t *field, void *target)
{
	qfw_fields_clear(fields, target);
}

const qfw_type_t qfw_type_kubernetes = { read_section, clear_section, .nested = true };
