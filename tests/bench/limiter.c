// SPDX-License-Identifier: GPL-3.0-or-later

/*! A million forged sources a second through a limiter of the default size, among real senders. */

#include <stdlib.h>

#include "tests/bench/addresses.h"
#include "tests/bench/firewall.h"
#include "tests/bench/timing.h"

#define LIMIT 100
#define MILLISECONDS 10000
#define FORGED_PER_MILLISECOND 1000
#define TEXT_OF(x) #x
#define TEXT(x) TEXT_OF(x)

typedef struct {
	unsigned senders;
	unsigned rate;  /*!< Queries a second, evenly spaced. */
	unsigned burst; /*!< Or so many at once, every third second. */
	uint32_t first; /*!< In 10.0.0.0/8, which is never forged. */
	size_t sent;
	size_t refused;
	uint8_t (*admitted)[MILLISECONDS]; /*!< For each sender, if wanted. */
} crowd_t;

enum { HEAVY, OVER, STEADY, LIGHT, BURSTY, CROWDS };

static bool admits(const bench_firewall_t *firewall, qfw_addr_t source)
{
	qfw_query_t query = bench_query(source);
	qfw_verdict_t verdict;
	qfw_judge(firewall->policy, &firewall->state, &query, firewall->clock, &verdict);
	return verdict.action == QFW_ACTION_ALLOW;
}

static void send_due(const bench_firewall_t *firewall, crowd_t *crowd, unsigned millisecond)
{
	for (unsigned sender = 0; sender < crowd->senders; sender++) {
		unsigned own = millisecond + sender * 37;
		unsigned due = (own + 1) * crowd->rate / 1000 - own * crowd->rate / 1000;
		for (due += own % 3000 == 0 ? crowd->burst : 0; due > 0; due--) {
			bool admitted = admits(firewall, qfw_addr_v4(crowd->first + sender));
			crowd->sent++;
			crowd->refused += !admitted;
			if (crowd->admitted != NULL) {
				crowd->admitted[sender][millisecond] += admitted;
			}
		}
	}
}

/*! Finds the most that a sender got in any one second, and the lowest of the senders' rates. */
static void find_extremes(const crowd_t *crowd, unsigned *most, double *least)
{
	for (unsigned sender = 0; sender < crowd->senders; sender++) {
		const uint8_t *admitted = crowd->admitted[sender];
		unsigned window = 0, total = 0;
		for (unsigned i = 0; i < MILLISECONDS; i++) {
			total += admitted[i];
			window += admitted[i] - (i >= 1000 ? admitted[i - 1000] : 0);
			*most = QFW_MAX(*most, window);
		}
		*least = QFW_MIN(*least, total * 1000.0 / MILLISECONDS);
	}
}

static void report_crowds(const crowd_t *crowds)
{
	unsigned most = 0, over_most = 0;
	double least = MILLISECONDS;
	find_extremes(&crowds[HEAVY], &most, &least);
	find_extremes(&crowds[OVER], &over_most, &least);
	bench_report("limit", LIMIT);
	bench_report("heavy_most", most);
	bench_report("over_most", over_most);
	bench_report("least", least);
	bench_report("light_sent", (double)crowds[LIGHT].sent);
	bench_report("light_refused", (double)crowds[LIGHT].refused);
	bench_report("steady_refused", (double)crowds[STEADY].refused);
	bench_report("burst_refused", (double)crowds[BURSTY].refused);
}

void bench_limiter(QFW_UNUSED const bench_options_t *options)
{
	static uint8_t admitted[2][100][MILLISECONDS];
	// Touched now, so that they do not count as growth.
	explicit_bzero(admitted, sizeof(admitted));
	crowd_t crowds[CROWDS] = {
		[HEAVY] = { 100, 10 * LIMIT, .first = 0x0a000000, .admitted = admitted[0] },
		[OVER] = { 100, 2 * LIMIT, .first = 0x0a010000, .admitted = admitted[1] },
		[STEADY] = { 100, LIMIT * 9 / 10, .first = 0x0a020000 },
		[LIGHT] = { 5000, LIMIT / 20, .first = 0x0a030000 },
		[BURSTY] = { 100, .burst = LIMIT, .first = 0x0a040000 },
	};
	bench_firewall_t firewall;
	bench_firewall_init(&firewall);
	bench_firewall_set(&firewall, "rate-limit-qps", TEXT(LIMIT));
	bench_firewall_compile(&firewall);

	double loaded = bench_resident(), warm = 0;
	uint32_t counter = 0;
	for (unsigned millisecond = 0; millisecond < MILLISECONDS; millisecond++) {
		for (unsigned i = 0; i < FORGED_PER_MILLISECOND; i++) {
			admits(&firewall, bench_source_v4(&counter));
		}
		for (size_t i = 0; i < CROWDS; i++) {
			send_due(&firewall, &crowds[i], millisecond);
		}
		firewall.clock += QFW_MILLISECOND;
		if (firewall.clock % QFW_SECOND == 0) {
			qfw_state_tick(&firewall.state, firewall.clock);
		}
		if (millisecond + 1 == 1000) {
			warm = bench_resident();
		}
	}
	double last = bench_resident();
	bench_report("forged", (double)MILLISECONDS * FORGED_PER_MILLISECOND);
	bench_report("first_second_growth_bytes", warm - loaded);
	bench_report("later_growth_bytes", last - warm);
	report_crowds(crowds);
	bench_firewall_clear(&firewall);
}
