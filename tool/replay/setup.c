// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/replay/setup.h"

#include <libknot/libknot.h>
#include <string.h>

#include "lib/control/knot_conf.h"
#include "lib/dns/name.h"
#include "tool/load.h"

static bool add_firewall(qfw_setup_t *setup, const char *id, qfw_policy_t *policy)
{
	qfw_firewall_t *firewall = qfw_array_push(&setup->firewalls, sizeof(*firewall));
	if (firewall == NULL) {
		qfw_policy_free(policy);
		return false;
	}
	*firewall = (qfw_firewall_t){ .id = id, .policy = policy };
	return true;
}

bool qfw_setup_add_policy(qfw_setup_t *setup, qfw_policy_t *policy)
{
	static const uint32_t first = 0;
	setup->elsewhere.chain = (qfw_chain_t){ &first, 1 };
	return add_firewall(setup, NULL, policy);
}

static bool add_zone(qfw_setup_t *setup, const knot_dname_t *name, qfw_chain_t chain)
{
	size_t size = qfw_name_size(name);
	if (qfw_dict_get(&setup->zone_numbers, name, size) != QFW_DICT_NONE) {
		return true;
	}
	const knot_dname_t *copy =
		(const knot_dname_t *)qfw_arena_copy(&setup->arena, (const char *)name, size);
	uint32_t *number =
		copy != NULL ? qfw_dict_put(&setup->zone_numbers, &setup->arena, copy, size) : NULL;
	qfw_zone_t *zone = number != NULL ? qfw_array_push(&setup->zones, sizeof(*zone)) : NULL;
	if (zone == NULL) {
		return false;
	}
	*zone = (qfw_zone_t){ .name = copy, .chain = chain };
	*number = (uint32_t)setup->zones.count - 1;
	return true;
}

bool qfw_setup_add_zone(qfw_setup_t *setup, const knot_dname_t *name)
{
	return add_zone(setup, name, setup->elsewhere.chain);
}

static bool read_chain(qfw_setup_t *setup, const qfw_knot_conf_t *conf, const qfw_node_t *modules,
                       qfw_chain_t *chain, qfw_error_t *err)
{
	*chain = (qfw_chain_t){ 0 };
	if (modules == NULL) {
		return true;
	}
	size_t most = 0;
	QFW_NODE_EACH(module, modules) {
		most++;
	}
	uint32_t *firewalls = qfw_arena_alloc(&setup->arena, (most + 1) * sizeof(*firewalls));
	if (firewalls == NULL) {
		return qfw_fail_memory(err);
	}
	chain->firewalls = firewalls;
	QFW_NODE_EACH(module, modules) {
		const char *id = qfw_knot_conf_module_id(module, QFW_CONF_FIREWALL);
		if (id == NULL) {
			continue;
		}
		uint32_t index = qfw_knot_conf_index(conf, QFW_CONF_FIREWALL, id);
		if (index >= setup->firewalls.count) {
			return qfw_fail(err, "no mod-qfirewall section has the id '%s'", id);
		}
		firewalls[chain->count++] = index;
	}
	return true;
}

static bool read_firewalls(qfw_setup_t *setup, qfw_knot_conf_t *conf, qfw_error_t *err)
{
	QFW_ARRAY_EACH(qfw_node_t *, entry, &conf->entries[QFW_CONF_FIREWALL]) {
		const qfw_node_t *options = qfw_knot_conf_options(*entry, &conf->arena);
		const char *id =
			qfw_arena_copy(&setup->arena, (*entry)->key, strlen((*entry)->key));
		if (options == NULL || id == NULL) {
			return qfw_fail_memory(err);
		}
		qfw_policy_t *policy = qfw_policy_compile(options, &setup->cache, err);
		if (policy == NULL) {
			qfw_error_locate(err, "mod-qfirewall/%s", id);
			return false;
		}
		if (!add_firewall(setup, id, policy)) {
			return qfw_fail_memory(err);
		}
	}
	return true;
}

static bool read_zones(qfw_setup_t *setup, const qfw_knot_conf_t *conf, qfw_error_t *err)
{
	const qfw_node_t *template = qfw_knot_conf_find(conf, QFW_CONF_TEMPLATE, "default");
	if (!read_chain(setup, conf, qfw_knot_conf_item(template, "global-module"),
	                &setup->elsewhere.chain, err)) {
		return false;
	}
	bool is_used = setup->elsewhere.chain.count > 0;
	QFW_ARRAY_EACH(qfw_node_t *, zone, &conf->entries[QFW_CONF_ZONE]) {
		const char *domain = (*zone)->key;
		knot_dname_storage_t name;
		if (!qfw_name_parse(domain, strlen(domain), name)) {
			return qfw_fail(err, "the zone " QFW_VALUE " is not a domain name", domain);
		}
		qfw_chain_t own;
		if (!read_chain(setup, conf, qfw_knot_conf_zone_item(conf, *zone, "module"), &own,
		                err)) {
			return false;
		}
		if (!add_zone(setup, name, own.count > 0 ? own : setup->elsewhere.chain)) {
			return qfw_fail_memory(err);
		}
		is_used |= own.count > 0;
		setup->has_catalog |=
			qfw_knot_conf_zone_item(conf, *zone, "catalog-template") != NULL;
	}
	return is_used || qfw_fail(err, "neither global-module nor any zone names a mod-qfirewall");
}

bool qfw_setup_load(qfw_setup_t *setup, const char *path, qfw_error_t *err)
{
	if (!qfw_is_knot_conf(path)) {
		qfw_policy_t *policy = qfw_policy_load(path, &setup->cache, err);
		return policy != NULL &&
		       (qfw_setup_add_policy(setup, policy) || qfw_fail_memory(err));
	}
	qfw_knot_conf_t conf = { 0 };
	bool ok = qfw_knot_conf_read(&conf, path, true, err);
	if (ok && !(read_firewalls(setup, &conf, err) && read_zones(setup, &conf, err))) {
		qfw_error_locate(err, "%s", path);
		ok = false;
	}
	qfw_knot_conf_clear(&conf);
	return ok;
}

static const qfw_zone_t *find_exactly(const qfw_setup_t *setup, const knot_dname_t *name,
                                      size_t size)
{
	uint32_t number = qfw_dict_get(&setup->zone_numbers, name, size);
	return number != QFW_DICT_NONE ? (const qfw_zone_t *)setup->zones.items + number : NULL;
}

const qfw_zone_t *qfw_setup_find_zone(const qfw_setup_t *setup, const knot_dname_t *name,
                                      uint16_t qtype, uint16_t qclass)
{
	if (setup->zones.count == 0 || name == NULL ||
	    (qclass != KNOT_CLASS_IN && qclass != KNOT_CLASS_ANY)) {
		return &setup->elsewhere;
	}
	size_t size = qfw_name_size(name);
	const qfw_zone_t *exact = find_exactly(setup, name, size), *above = NULL;
	// A transfer names its zone, and a DS record belongs to the parent.
	bool looks_up = qtype == KNOT_RRTYPE_DS ||
	                (exact == NULL && qtype != KNOT_RRTYPE_AXFR && qtype != KNOT_RRTYPE_IXFR);
	while (looks_up && above == NULL && *name != 0) {
		size -= (size_t)*name + 1;
		name = qfw_name_parent(name);
		above = find_exactly(setup, name, size);
	}
	return above ?: exact ?: &setup->elsewhere;
}

void qfw_setup_clear(qfw_setup_t *setup)
{
	QFW_ARRAY_EACH(qfw_firewall_t, firewall, &setup->firewalls) {
		qfw_policy_free(firewall->policy);
	}
	qfw_array_clear(&setup->firewalls);
	qfw_array_clear(&setup->zones);
	qfw_arena_clear(&setup->arena);
	*setup = (qfw_setup_t){ 0 };
}
