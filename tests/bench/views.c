// SPDX-License-Identifier: GPL-3.0-or-later

/*! Whole verdicts with many view subnets and with few. No other option dilutes the difference. */

#include <stdlib.h>

#include "tests/bench/addresses.h"
#include "tests/bench/firewall.h"
#include "tests/bench/timing.h"

#define FEW_SUBNETS 100
#define MANY_SUBNETS 100000
#define VIEWS 100

typedef struct {
	const char *name;
	bool v6;
	size_t subnets;
	size_t views;
} shape_t;

static const shape_t shapes[] = {
	{ "few_ipv4_ns", false, FEW_SUBNETS, VIEWS },
	{ "many_ipv4_ns", false, MANY_SUBNETS, VIEWS },
	{ "apart_ipv4_ns", false, MANY_SUBNETS, MANY_SUBNETS },
	{ "few_ipv6_ns", true, FEW_SUBNETS, VIEWS },
	{ "many_ipv6_ns", true, MANY_SUBNETS, VIEWS },
};

typedef struct {
	uint32_t counter;
	uint64_t random;
} draws_t;

static qfw_addr_t draw_address(const shape_t *shape, draws_t *draws)
{
	return shape->v6 ? bench_source_v6_clustered(&draws->random) :
	                   bench_source_v4(&draws->counter);
}

/*! Customers' networks: /22 to /28, or /48, /56 and /64. */
static qfw_net_t *make_subnets(const shape_t *shape, draws_t *draws)
{
	qfw_net_t *subnets = bench_alloc(shape->subnets, sizeof(*subnets));
	for (size_t i = 0; i < shape->subnets; i++) {
		uint64_t pick = bench_random(&draws->random);
		qfw_net_t net = { draw_address(shape, draws),
			          shape->v6 ? 48 + pick % 3 * 8 : QFW_V4_OFFSET + 22 + pick % 7 };
		subnets[i] = (qfw_net_t){ qfw_net_range(net).first, net.length };
	}
	return subnets;
}

/*! Half lie anywhere in a random subnet, and the others are drawn as the subnets were. */
static qfw_addr_t *make_clients(const shape_t *shape, const qfw_net_t *subnets, draws_t *draws)
{
	qfw_addr_t *clients = bench_alloc(BENCH_SOURCES, sizeof(*clients));
	for (size_t i = 0; i < BENCH_SOURCES; i++) {
		clients[i] = draw_address(shape, draws);
		if (bench_random(&draws->random) % 2 == 0) {
			qfw_range_t range = qfw_net_range(
				subnets[bench_random(&draws->random) % shape->subnets]);
			clients[i].high = range.first.high | (clients[i].high & range.last.high);
			clients[i].low = range.first.low | (clients[i].low & range.last.low);
		}
	}
	return clients;
}

/*! Of ten views, one refuses and one has a condition. */
static void compile(bench_firewall_t *firewall, const shape_t *shape, const qfw_net_t *subnets)
{
	bench_firewall_init(firewall);
	qfw_node_t *views = bench_firewall_add_list(firewall, "views");
	for (size_t i = 0; i < shape->views; i++) {
		qfw_node_t *view = bench_firewall_add(firewall, views, NULL, QFW_NODE_MAP);
		qfw_node_t *list = bench_firewall_add(firewall, view, "subnets", QFW_NODE_LIST);
		for (size_t j = i; j < shape->subnets; j += shape->views) {
			bench_firewall_add_text(firewall, list, qfw_net_text(subnets[j]).text);
		}
		if (i % 10 == 0) {
			bench_firewall_add_text(firewall, view, "refused")->key = "answer";
		} else if (i % 10 == 1) {
			list = bench_firewall_add(firewall, view, "protocols", QFW_NODE_LIST);
			bench_firewall_add_text(firewall, list, "udp53");
		}
	}
	bench_firewall_compile(firewall);
}

static void check_share_inside(const bench_firewall_t *firewall, const qfw_addr_t *clients)
{
	size_t inside = 0;
	for (size_t i = 0; i < BENCH_SOURCES; i++) {
		qfw_query_t query = bench_query(clients[i]);
		qfw_verdict_t verdict;
		qfw_judge(firewall->policy, &firewall->state, &query, 0, &verdict);
		inside += verdict.view != NULL;
	}
	double share = (double)inside / BENCH_SOURCES;
	if (share < 0.49 || share > 0.52) {
		bench_die("%.0f%% of the sources have a view, and half should", 100 * share);
	}
}

void bench_views(const bench_options_t *options)
{
	bench_firewall_t firewalls[QFW_COUNT(shapes)];
	qfw_addr_t *clients[QFW_COUNT(shapes)];
	bench_traffic_t traffic[QFW_COUNT(shapes)];
	bench_case_t cases[QFW_COUNT(shapes)];
	for (size_t i = 0; i < QFW_COUNT(shapes); i++) {
		draws_t draws = { .random = options->seed };
		qfw_net_t *subnets = make_subnets(&shapes[i], &draws);
		clients[i] = make_clients(&shapes[i], subnets, &draws);
		compile(&firewalls[i], &shapes[i], subnets);
		free(subnets);
		check_share_inside(&firewalls[i], clients[i]);
		traffic[i] = (bench_traffic_t){ .firewall = &firewalls[i], .clients = clients[i] };
		cases[i] = (bench_case_t){ shapes[i].name, bench_traffic_run, &traffic[i] };
	}
	bench_compare(options, cases, QFW_COUNT(cases));
	bench_report("few_subnets", FEW_SUBNETS);
	bench_report("many_subnets", MANY_SUBNETS);
	bench_report("views", VIEWS);

	for (size_t i = 0; i < QFW_COUNT(shapes); i++) {
		bench_firewall_clear(&firewalls[i]);
		free(clients[i]);
	}
}
