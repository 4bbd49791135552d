// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/sim/traffic.h"

#include <libknot/descriptor.h>
#include <math.h>
#include <stdlib.h>

#include "tests/bench/addresses.h"
#include "tests/sim/sim.h"

#define MISSING_SHARE 0.15
#define MINIMISED_SHARE 0.1
#define VERIFIED_SHARE 0.05
#define STALE_NAMES 1000
#define TYPE_HTTPS 65

void sim_traffic_init(sim_traffic_t *traffic, const sim_zones_t *zones, uint64_t seed)
{
	size_t count = SIM_RESOLVERS + SIM_FORGED;
	*traffic = (sim_traffic_t){ .zones = zones,
		                    .random = seed,
		                    .sources = sim_must(calloc(count, sizeof(qfw_addr_t))) };
	uint32_t counter = (uint32_t)bench_random(&traffic->random);
	for (size_t i = 0; i < count; i++) {
		bool is_v6 = i < SIM_RESOLVERS && i % 4 == 3;
		traffic->sources[i] =
			is_v6 ? bench_source_v6(&traffic->random) : bench_source_v4(&counter);
	}
}

void sim_traffic_clear(sim_traffic_t *traffic)
{
	free(traffic->sources);
}

double sim_traffic_fraction(sim_traffic_t *traffic)
{
	return (double)(bench_random(&traffic->random) >> 11) * 0x1p-53;
}

static bool chance(sim_traffic_t *traffic, double share)
{
	return sim_traffic_fraction(traffic) < share;
}

/*! Returns a rank below `count`. Rank N comes up about as often as 1 / (N + 1). */
static size_t popular(sim_traffic_t *traffic, size_t count)
{
	double rank = pow(2 * (double)count + 1, sim_traffic_fraction(traffic));
	return QFW_MIN((size_t)((rank - 1) / 2), count - 1);
}

static void add_random_label(sim_traffic_t *traffic, sim_name_t *name)
{
	sim_name_add_number(name, 'r', bench_random(&traffic->random) >> 16);
}

static qfw_addr_t any_resolver(sim_traffic_t *traffic)
{
	return traffic->sources[bench_random(&traffic->random) % SIM_RESOLVERS];
}

static void ask_missing(sim_traffic_t *traffic, sim_question_t *question, bool wildcard)
{
	question->kind = SIM_MISSING;
	if (chance(traffic, 0.5)) {
		add_random_label(traffic, &question->name);
	} else {
		sim_name_add_number(&question->name, 's', popular(traffic, STALE_NAMES));
	}
	// A wildcard leaves names missing only below those that exist.
	if (wildcard || chance(traffic, 0.2)) {
		sim_name_add_host(&question->name, popular(traffic, SIM_HOSTS));
	}
}

/*! A step on the way to a deep host, with type A as RFC 9156 advises. */
static void ask_minimised(sim_traffic_t *traffic, sim_question_t *question)
{
	const char *labels = chance(traffic, 0.5) ? SIM_DEEP : &SIM_DEEP[SIM_DEEP[0] + 1];
	sim_name_add(&question->name, labels, strlen(labels));
	question->qtype = KNOT_RRTYPE_A;
}

void sim_send_ordinary(sim_traffic_t *traffic, sim_question_t *question)
{
	question->zone = popular(traffic, traffic->zones->count);
	question->source = traffic->sources[popular(traffic, SIM_RESOLVERS)];
	question->verified = chance(traffic, VERIFIED_SHARE);
	double draw = sim_traffic_fraction(traffic);
	question->qtype = draw < 0.6 ? KNOT_RRTYPE_A : draw < 0.85 ? KNOT_RRTYPE_AAAA : TYPE_HTTPS;

	bool wildcard = traffic->zones->items[question->zone].wildcard;
	draw = sim_traffic_fraction(traffic);
	if (draw < MISSING_SHARE) {
		ask_missing(traffic, question, wildcard);
	} else if (draw < MISSING_SHARE + MINIMISED_SHARE) {
		ask_minimised(traffic, question);
	} else if (wildcard && chance(traffic, 0.5)) {
		question->kind = SIM_TENANT;
		question->tenant = popular(traffic, SIM_TENANTS);
		sim_name_add_number(&question->name, 't', question->tenant);
	} else if (chance(traffic, 0.9)) { // Else the apex.
		sim_name_add_host(&question->name, popular(traffic, SIM_HOSTS));
	}
}

void sim_send_crowd(sim_traffic_t *traffic, sim_question_t *question)
{
	question->source = any_resolver(traffic);
	question->qtype = chance(traffic, 0.7) ? KNOT_RRTYPE_A : TYPE_HTTPS;
	sim_name_add_host(&question->name, SIM_HOSTS - 1);
}

void sim_send_flood(sim_traffic_t *traffic, sim_question_t *question)
{
	question->kind = SIM_ATTACK;
	question->source = any_resolver(traffic);
	question->qtype = KNOT_RRTYPE_A;
	add_random_label(traffic, &question->name);
}

void sim_send_deep_flood(sim_traffic_t *traffic, sim_question_t *question)
{
	sim_send_flood(traffic, question);
	sim_name_add(&question->name, SIM_DEEP, strlen(SIM_DEEP));
}

void sim_send_forged(sim_traffic_t *traffic, sim_question_t *question)
{
	question->kind = SIM_FORGERY;
	question->source = traffic->sources[SIM_RESOLVERS + traffic->forged++ % SIM_FORGED];
	question->qtype = KNOT_RRTYPE_A;
	sim_name_add_host(&question->name, 0);
}

void sim_send_offender(QFW_UNUSED sim_traffic_t *traffic, sim_question_t *question)
{
	question->kind = SIM_ATTACK;
	question->source = SIM_OFFENDER;
	question->qtype = KNOT_RRTYPE_A;
	sim_name_add_host(&question->name, 0);
}
