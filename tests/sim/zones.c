// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/sim/zones.h"

#include <libknot/libknot.h>
#include <stdlib.h>

#include "tests/sim/sim.h"

#define PACKET_SIZE 1232
#define TTL 300

enum { NODE_EMPTY, NODE_HOST };

void sim_name_add(sim_name_t *name, const void *labels, size_t size)
{
	if (name->size + size > sizeof(name->wire)) {
		sim_die("a name is too long");
	}
	memcpy(name->wire + name->size, labels, size);
	name->size += size;
}

void sim_name_add_number(sim_name_t *name, char letter, uint64_t number)
{
	uint8_t label[sizeof("\1x18446744073709551615")];
	uint8_t *end = label + sizeof(label);
	uint8_t *start = end;
	do {
		*--start = (uint8_t)('0' + number % 10);
		number /= 10;
	} while (number > 0);
	*--start = (uint8_t)letter;
	start[-1] = (uint8_t)(end - start);
	sim_name_add(name, start - 1, (size_t)(end - start) + 1);
}

void sim_name_add_host(sim_name_t *name, size_t host)
{
	sim_name_add_number(name, 'h', host);
	if (host % 5 == 4) {
		sim_name_add(name, SIM_DEEP, strlen(SIM_DEEP));
	}
}

static void add_node(sim_zones_t *zones, const sim_name_t *name)
{
	for (size_t at = 0; at < name->size; at += name->wire[at] + 1U) {
		uint32_t *node = sim_must(qfw_dict_put(&zones->nodes, &zones->arena,
		                                       name->wire + at, name->size - at));
		*node = at == 0 ? NODE_HOST : NODE_EMPTY;
	}
}

void sim_zones_init(sim_zones_t *zones, size_t count)
{
	*zones = (sim_zones_t){ .items = sim_must(calloc(count, sizeof(*zones->items))),
		                .count = count,
		                .query = sim_must(knot_pkt_new(NULL, PACKET_SIZE, NULL)),
		                .response = sim_must(knot_pkt_new(NULL, PACKET_SIZE, NULL)) };
	for (size_t i = 0; i < count; i++) {
		sim_name_t *apex = &zones->items[i].apex;
		sim_name_add_number(apex, 'z', i);
		if (i == 1) {
			sim_name_add_number(apex, 'z', 0);
		}
		sim_name_add(apex, "\7example", sizeof("\7example"));
	}
	for (size_t host = 0; host < SIM_HOSTS; host++) {
		sim_name_t name = { 0 };
		sim_name_add_host(&name, host);
		add_node(zones, &name);
	}
}

void sim_zones_clear(sim_zones_t *zones)
{
	knot_pkt_free(zones->query);
	knot_pkt_free(zones->response);
	qfw_arena_clear(&zones->arena);
	free(zones->items);
}

static void check(int status)
{
	if (status != KNOT_EOK) {
		sim_die(knot_strerror(status));
	}
}

const knot_pkt_t *sim_zones_ask(sim_zones_t *zones, const sim_name_t *name, uint16_t qtype)
{
	knot_pkt_clear(zones->query);
	check(knot_pkt_put_question(zones->query, name->wire, KNOT_CLASS_IN, qtype));
	return zones->query;
}

/*! Zeros will do for the data: in a SOA they are two root names and five numbers. */
static void put(knot_pkt_t *packet, const sim_name_t *owner, uint16_t type, uint16_t hint)
{
	static union {
		knot_rdata_t rdata;
		uint8_t room[32];
	} records[3] = { { .rdata.len = 4 }, { .rdata.len = 16 }, { .rdata.len = 22 } };
	knot_rdata_t *rdata = &records[type == KNOT_RRTYPE_A    ? 0 :
	                               type == KNOT_RRTYPE_AAAA ? 1 :
	                                                          2]
	                               .rdata;
	knot_rrset_t rrset;
	knot_rrset_init(&rrset, (knot_dname_t *)owner->wire, type, KNOT_CLASS_IN, TTL);
	rrset.rrs = (knot_rdataset_t){ 1, (uint32_t)knot_rdata_size(rdata->len), rdata };
	check(knot_pkt_put(packet, hint, &rrset, 0));
}

/*! Returns the owner of the name's records, or NULL. A wildcard stops at any name that exists. */
static const sim_name_t *look_up(sim_zones_t *zones, const sim_zone_t *zone, const sim_name_t *name,
                                 uint16_t *rcode)
{
	size_t size = name->size - zone->apex.size;
	uint32_t node = size == 0 ? NODE_HOST : qfw_dict_get(&zones->nodes, name->wire, size);
	if (node != QFW_DICT_NONE) {
		return node == NODE_HOST ? name : NULL;
	}
	bool covered = zone->wildcard;
	for (size_t at = name->wire[0] + 1U; covered && at < size; at += name->wire[at] + 1U) {
		covered = qfw_dict_get(&zones->nodes, name->wire + at, size - at) == QFW_DICT_NONE;
	}
	if (!covered) {
		*rcode = KNOT_RCODE_NXDOMAIN;
		return NULL;
	}
	zones->owner = (sim_name_t){ 2, "\1*" };
	sim_name_add(&zones->owner, zone->apex.wire, zone->apex.size);
	return &zones->owner;
}

qfw_response_t sim_zones_answer(sim_zones_t *zones, const sim_zone_t *zone, const sim_name_t *name,
                                uint16_t qtype)
{
	knot_pkt_t *packet = zones->response;
	check(knot_pkt_init_response(packet, zones->query));
	knot_wire_set_aa(packet->wire);
	uint16_t rcode = KNOT_RCODE_NOERROR;
	const sim_name_t *owner = look_up(zones, zone, name, &rcode);
	if (owner != NULL && (qtype == KNOT_RRTYPE_A || qtype == KNOT_RRTYPE_AAAA)) {
		// The hint gives the wire the query's name, while the packet keeps a wildcard's.
		put(packet, owner, qtype, KNOT_COMPR_HINT_QNAME);
	} else {
		check(knot_pkt_begin(packet, KNOT_AUTHORITY));
		put(packet, &zone->apex, KNOT_RRTYPE_SOA, KNOT_COMPR_HINT_NONE);
	}
	return (qfw_response_t){ .packet = packet, .rcode = rcode };
}
