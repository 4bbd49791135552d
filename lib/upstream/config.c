// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/upstream/config.h"

#include <libknot/descriptor.h>
#include <stdio.h>

#include "lib/base/nearest.h"
#include "lib/base/text.h"
#include "lib/dns/name.h"

#define DNS_PORT 53
#define LEAST_TTL 30
#define MOST_TTL 36000

qfw_addr_text_t qfw_upstream_address_text(qfw_upstream_address_t address)
{
	qfw_addr_text_t text = qfw_addr_text(address.addr);
	size_t length = strlen(text.text);
	(void)snprintf(text.text + length, sizeof(text.text) - length, "@%u", address.port);
	return text;
}

static bool parse_address(const char *text, qfw_upstream_address_t *address, qfw_error_t *err)
{
	qfw_slice_t port = { text, strlen(text) };
	qfw_slice_t host = qfw_slice_next(&port, "@");
	uint64_t number = DNS_PORT;
	if (!qfw_addr_parse(host.text, host.length, &address->addr)) {
		return qfw_fail(err, QFW_VALUE " is not an address, or ADDRESS@PORT", text);
	}
	if (strchr(text, '@') != NULL &&
	    (!qfw_text_number(port.text, port.length, UINT16_MAX, &number) || number == 0)) {
		return qfw_fail(err, QFW_VALUE ": the port must be from 1 to 65535", text);
	}
	address->port = (uint16_t)number;
	return true;
}

static bool read_address(const qfw_value_t *value)
{
	const char *text = value->node->text;
	qfw_array_t *addresses = value->target;
	qfw_upstream_address_t address;
	if (!parse_address(text, &address, value->err)) {
		return false;
	}
	if (qfw_addr_is_any(address.addr)) {
		return qfw_fail(value->err, QFW_VALUE " is not the address of a server", text);
	}
	QFW_ARRAY_EACH(const qfw_upstream_address_t, other, addresses) {
		if (qfw_addr_equal(other->addr, address.addr) && other->port == address.port) {
			return qfw_fail(value->err, QFW_VALUE " is listed twice", text);
		}
	}
	if (addresses->count == QFW_MAX_UPSTREAMS) {
		return qfw_fail(value->err, "over the limit of %d servers", QFW_MAX_UPSTREAMS);
	}
	qfw_upstream_address_t *added = qfw_array_push(addresses, sizeof(address));
	if (added != NULL) {
		*added = address;
	}
	return added != NULL || qfw_fail_memory(value->err);
}

static bool read_zone(const qfw_value_t *value)
{
	const char *text = value->node->text;
	knot_dname_storage_t name;
	if (!qfw_name_parse(text, strlen(text), name)) {
		return qfw_fail(value->err, QFW_VALUE " is not a domain name", text);
	}
	if (qfw_name_is_doubtful(text, value->err)) {
		return false;
	}
	uint32_t *entry = qfw_dict_put(value->target, value->arena, name, qfw_name_size(name));
	if (entry != NULL) {
		*entry = 0;
	}
	return entry != NULL || qfw_fail_memory(value->err);
}

/*! `show` takes such a text from the policy as it is written. */
static bool check_label(const qfw_value_t *value)
{
	size_t characters = 0;
	for (const char *c = value->node->text; *c != '\0'; c++) {
		characters += (*c & 0xc0) != 0x80;
	}
	return characters <= value->field->max ||
	       qfw_fail(value->err, "over the limit of %u characters", value->field->max);
}

static bool read_name(const qfw_value_t *value)
{
	return check_label(value) && qfw_type_text.read(value);
}

static bool check_address(const qfw_value_t *value)
{
	return parse_address(value->node->text, &(qfw_upstream_address_t){ 0 }, value->err);
}

static const qfw_type_t type_addresses = { read_address, qfw_field_clear_array, .list = true };
static const qfw_type_t type_zones = { .read = read_zone, .list = true };
static const qfw_type_t type_name = { .read = read_name };
static const qfw_type_t type_label = { .read = check_label };
static const qfw_type_t type_own_addresses = { .read = check_address, .list = true };

/*! The default pool's keys stand among the section's own. */
typedef struct {
	qfw_pool_config_t pool;
	qfw_upstream_config_t config;
} draft_t;

// clang-format off
#define KEY(key, kind, member) .name = (key), .type = &(kind), .offset = offsetof(draft_t, member)
#define POOL_KEYS \
	{ KEY("upstream-ips", type_addresses,  pool.addresses), .required = true }, \
	{ KEY("ratelimit",    qfw_type_number, pool.ratelimit), NULL, 100, 1000000000 }

static const qfw_field_t pool_fields[] = { POOL_KEYS, { NULL } };

static const qfw_field_t mitigation_fields[] = {
	{ KEY("enabled",                      qfw_type_switch, config.mitigates),           "off" },
	{ KEY("only-when-upstream-unhealthy", qfw_type_switch, config.only_when_unhealthy), "on" },
	{ NULL },
};
// clang-format on

/*! Cloudflare's API writes null for a key that is not set. Returns NULL without memory. */
static qfw_node_t *without_nulls(qfw_arena_t *arena, qfw_node_t *parent, const qfw_node_t *node)
{
	qfw_node_t *copy = qfw_node_add(arena, parent, node->kind);
	if (copy == NULL) {
		return NULL;
	}
	*copy = *node;
	copy->next = NULL;
	if (node->kind != QFW_NODE_MAP) {
		return copy;
	}
	copy->first = copy->last = NULL;
	bool keeps_nulls = qfw_name_equal(node->key, "pools");
	QFW_NODE_EACH(member, node) {
		if ((keeps_nulls || member->kind != QFW_NODE_NULL) &&
		    without_nulls(arena, copy, member) == NULL) {
			return NULL;
		}
	}
	return copy;
}

static bool check_pool_name(const qfw_upstream_config_t *config, const char *name, qfw_error_t *err)
{
	size_t length = 0;
	while (qfw_is_letter(name[length]) || qfw_is_digit(name[length]) ||
	       qfw_name_fold(name[length]) == '-' || name[length] == '.') {
		length++;
	}
	if (length == 0 || length > QFW_MAX_POOL_NAME || name[length] != '\0') {
		return qfw_fail(err,
		                QFW_VALUE " is not a name of up to %d letters, digits, - _ and .",
		                name, QFW_MAX_POOL_NAME);
	}
	uint8_t other;
	if (qfw_upstream_find_pool(config, name, &other, err)) {
		return qfw_fail(err, QFW_VALUE " is %s", name,
		                other == QFW_DEFAULT_POOL ?
		                        "the name of the section's own upstream-ips" :
		                        "repeated");
	}
	return config->pool_count < QFW_MAX_POOLS ||
	       qfw_fail(err, "over the limit of %d", QFW_MAX_POOLS - 1);
}

static bool read_pool(const qfw_value_t *value, const qfw_node_t *member)
{
	draft_t *section = value->target;
	qfw_upstream_config_t *config = &section->config;
	if (!check_pool_name(config, member->key, value->err)) {
		qfw_error_locate(value->err, "pools");
		return qfw_node_blame(member, value->err);
	}
	// Addresses alone stand for a pool with no other key.
	qfw_node_t addresses = *member, map = *member;
	if (member->kind != QFW_NODE_MAP) {
		addresses.key = pool_fields[0].name;
		addresses.next = NULL;
		map.first = &addresses;
	}
	draft_t draft = { .pool = { member->key, .ratelimit = section->pool.ratelimit } };
	bool ok = qfw_fields_read(pool_fields, &map, &draft, value->arena, value->err);
	config->pools[config->pool_count++] = draft.pool;
	return ok;
}

static bool read_pools(const qfw_value_t *value)
{
	QFW_NODE_EACH(member, value->node) {
		if (!read_pool(value, member)) {
			return false;
		}
	}
	return true;
}

static const qfw_type_t type_pools = { .read = read_pools, .nested = true };

// clang-format off
static const qfw_field_t fields[] = {
	POOL_KEYS,
	{ .name = "pools", &type_pools },
	{ KEY("zones",                  type_zones,      config.zones) },
	{ KEY("minimum-cache-ttl",      qfw_type_number, config.minimum_ttl),  "60",  LEAST_TTL, MOST_TTL },
	{ KEY("maximum-cache-ttl",      qfw_type_number, config.maximum_ttl),  "900", LEAST_TTL, MOST_TTL },
	{ KEY("negative-cache-ttl",     qfw_type_number, config.negative_ttl), NULL,  LEAST_TTL, MOST_TTL },
	{ KEY("retries",                qfw_type_number, config.retries),      "2",   0, 2 },
	{ KEY("timeout-ms",             qfw_type_number, config.timeout_ms),   "400", 10, 2000 },
	{ KEY("cache-size",             qfw_type_number, config.cache_mib),    "64",  1, 65536 },
	{ KEY("serve-stale",            qfw_type_switch, config.serve_stale),  "on" },
	{ KEY("ecs-fallback",           qfw_type_switch, config.ecs_fallback), "off" },
	{ KEY("deprecate-any-requests", qfw_type_switch, config.refuses_any),  "off" },
	{ .name = "attack-mitigation", &qfw_type_group, .fields = mitigation_fields },
	{ KEY("name",                   type_name,       config.name), .max = 160 },
	{ .name = "id",               &type_label, .max = 32 },
	{ .name = "modified-on",      &type_label, .max = 64 },
	{ .name = "dns-firewall-ips", &type_own_addresses },
	{ NULL },
};
// clang-format on

/*! A bound that is written moves the default of the other out of its way. */
static bool settle_ttls(qfw_upstream_config_t *config, const qfw_node_t *map, qfw_error_t *err)
{
	const qfw_node_t *minimum = qfw_node_get(map, "minimum-cache-ttl");
	if (minimum == NULL) {
		config->minimum_ttl = QFW_MIN(config->minimum_ttl, config->maximum_ttl);
	} else if (qfw_node_get(map, "maximum-cache-ttl") == NULL) {
		config->maximum_ttl = QFW_MAX(config->minimum_ttl, config->maximum_ttl);
	} else if (config->minimum_ttl > config->maximum_ttl) {
		qfw_error_set(err, "minimum-cache-ttl: it is above maximum-cache-ttl");
		return qfw_node_blame(minimum, err);
	}
	return true;
}

static bool read_upstream(const qfw_value_t *value)
{
	qfw_upstream_config_t *config = value->target;
	const qfw_node_t *map = without_nulls(value->arena, NULL, value->node);
	qfw_pool_config_t *pools = qfw_arena_alloc(value->arena, QFW_MAX_POOLS * sizeof(*pools));
	if (map == NULL || pools == NULL) {
		return qfw_fail_memory(value->err);
	}
	draft_t draft = { .pool.name = "default", .config = { .pool_count = 1, .pools = pools } };
	pools[0] = draft.pool;
	bool ok = qfw_fields_read(fields, map, &draft, value->arena, value->err);
	pools[0] = draft.pool;
	*config = draft.config;
	config->mitigation = qfw_node_get(map, "attack-mitigation");
	// Without this, a list that a script has left empty would forward every name.
	const qfw_node_t *zones = qfw_node_get(value->node, "zones");
	if (ok && zones != NULL && config->zones.count == 0) {
		qfw_error_set(value->err,
		              "zones: the list is empty; leave it out to forward all names");
		return qfw_node_blame(zones, value->err);
	}
	return ok && settle_ttls(config, map, value->err);
}

static void clear_upstream(QFW_UNUSED const qfw_field_t *field, void *target)
{
	qfw_upstream_config_t *config = target;
	for (unsigned i = 0; i < config->pool_count; i++) {
		qfw_array_clear(&config->pools[i].addresses);
	}
}

const qfw_type_t qfw_type_upstream = { read_upstream, clear_upstream, .nested = true };

bool qfw_upstream_find_pool(const qfw_upstream_config_t *config, const char *name, uint8_t *pool,
                            qfw_error_t *err)
{
	qfw_nearest_t nearest = { .wrong = name };
	for (unsigned i = 0; i < config->pool_count; i++) {
		if (qfw_name_equal(config->pools[i].name, name)) {
			*pool = (uint8_t)(QFW_DEFAULT_POOL + i);
			return true;
		}
		qfw_nearest_offer(&nearest, config->pools[i].name);
	}
	return qfw_fail(err, "unknown pool " QFW_VALUE "%s", name,
	                nearest.name != NULL ? qfw_nearest_hint(&nearest).text :
	                                       "; define it in 'pools' under 'upstream'");
}

bool qfw_upstream_can_forward(const qfw_query_t *query)
{
	return query->qclass == KNOT_CLASS_IN && query->qtype != KNOT_RRTYPE_AXFR &&
	       query->qtype != KNOT_RRTYPE_IXFR && query->packet->tsig_rr == NULL &&
	       knot_wire_get_opcode(query->packet->wire) == KNOT_OPCODE_QUERY;
}

/*! Tells if `zones` has the name, or one above it that is longer than `shortest` bytes. */
static bool is_listed(const qfw_dict_t *zones, const knot_dname_t *name, size_t shortest)
{
	for (size_t size = qfw_name_size(name); size > shortest;
	     size -= *name + 1U, name += *name + 1) {
		if (qfw_dict_get(zones, name, size) != QFW_DICT_NONE) {
			return true;
		}
	}
	return false;
}

QFW_NOINLINE bool qfw_upstream_covers(const qfw_upstream_config_t *config, const qfw_query_t *query)
{
	const knot_dname_t *name = query->name;
	if (config->zones.count == 0 || !qfw_upstream_can_forward(query)) {
		return query->zone == NULL && qfw_upstream_can_forward(query);
	}
	size_t served = query->zone != NULL ? qfw_name_size(query->zone) : 0;
	// A DS record is in the zone above.
	if (query->qtype == KNOT_RRTYPE_DS && served > 0 && name[0] != 0) {
		served = served < qfw_name_size(name) ? served : 0;
		name = qfw_name_parent(name);
	}
	return is_listed(&config->zones, name, served);
}
