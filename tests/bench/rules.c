// SPDX-License-Identifier: GPL-3.0-or-later

/*! Verdicts of policies that have only query rules, and of one without, to subtract. */

#include <libknot/libknot.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/bench/addresses.h"
#include "tests/bench/firewall.h"
#include "tests/bench/reference.h"
#include "tests/bench/timing.h"

#define FEW_NAMES 10
#define MANY_NAMES 10000
#define HIT_PERCENT 20
#define NAME_SIZE 64
/*! Too many for the branch predictor to learn. */
#define QUESTIONS 65536
/*! Of those, so many are also put through the rules one by one. */
#define CHECKED 8192

/*! groups/rules.py has their twins. No two are merged into one lookup. */
static const char *const typical_rules[] = {
	"allow incidr(client_ip, '127.10.0.0/16') && proto == 'tcp'",
	"refuse class != 'IN'",
	"refuse type IN ('AXFR', 'IXFR') && !incidr(client_ip, '192.0.2.0/24')",
	"refuse under(name, 'internal.example.com')",
	"refuse incidr(client_ip, '127.66.0.0/16') || incidr(client_ip, '2001:db8:bad::/48')",
	"block name == 'old.example.com'",
	"refuse type == 'TXT' && under(name, 'corp.example.com')",
	"truncate type IN ('ANY', 'DNSKEY')",
	"refuse name IN ('db.example.com', 'ci.example.com') && !incidr(client_ip, '10.0.0.0/8')",
	"refuse type == 'RRSIG' && ![>do]",
};

static const char *const regex_rule = "refuse name =~ '(^|\\.)(ads?|track(er|ing)?)[0-9]*\\.'";

typedef struct {
	knot_dname_t wire[NAME_SIZE];
} name_t;

typedef struct {
	name_t name;
	uint16_t qtype;
} question_t;

typedef struct {
	bench_firewall_t firewall;
	const question_t *questions;
	const qfw_addr_t *clients;
	const knot_pkt_t *packet; /*!< For the class and the flags, which do not vary. */
	size_t stopped;           /*!< In the last run. */
} load_t;

static const name_t zone = { "\7example\3com" };

/*! Returns the name with a random label of 3 to 14 letters in front. */
static name_t below(name_t parent, uint64_t *random)
{
	name_t name = { { (uint8_t)(3 + bench_random(random) % 12) } };
	size_t length = name.wire[0];
	for (size_t i = 1; i <= length; i++) {
		name.wire[i] = (uint8_t)('a' + bench_random(random) % 26);
	}
	if (knot_dname_to_wire(name.wire + 1 + length, parent.wire, NAME_SIZE - 1 - length) < 0) {
		bench_die("a name is too long");
	}
	return name;
}

static name_t random_name(uint64_t *random)
{
	name_t name = below(zone, random);
	return bench_random(random) % 2 == 0 ? below(name, random) : name;
}

static bool is_suffix_rule(size_t rule)
{
	return rule % 2 == 1;
}

/*! In every ten, one exact name lies under a later suffix and one under an earlier. */
static name_t *rule_names(void)
{
	name_t *names = bench_alloc(MANY_NAMES, sizeof(*names));
	uint64_t random = 1;
	for (size_t i = 0; i < MANY_NAMES; i++) {
		names[i] = random_name(&random);
	}
	for (size_t i = 0; i < MANY_NAMES; i += 10) {
		names[i + 4] = below(names[i + 5], &random);
		names[i + 8] = below(names[i + 7], &random);
	}
	return names;
}

/*! Hits are spread evenly over so many rules, if any. */
static question_t *make_questions(const name_t *names, size_t count)
{
	static const uint16_t qtypes[] = {
		KNOT_RRTYPE_A,  KNOT_RRTYPE_A,    KNOT_RRTYPE_A,    KNOT_RRTYPE_A,
		KNOT_RRTYPE_A,  KNOT_RRTYPE_AAAA, KNOT_RRTYPE_AAAA, KNOT_RRTYPE_HTTPS,
		KNOT_RRTYPE_MX, KNOT_RRTYPE_TXT,
	};
	question_t *questions = bench_alloc(QUESTIONS, sizeof(*questions));
	uint64_t random = UINT32_MAX;
	for (size_t i = 0; i < QUESTIONS; i++) {
		name_t name = random_name(&random);
		if (count > 0 && bench_random(&random) % 100 < HIT_PERCENT) {
			size_t rule = bench_random(&random) % count;
			name = is_suffix_rule(rule) ? below(names[rule], &random) : names[rule];
		}
		questions[i] =
			(question_t){ name, qtypes[bench_random(&random) % QFW_COUNT(qtypes)] };
	}
	return questions;
}

static knot_pkt_t *make_packet(void)
{
	knot_pkt_t *packet = knot_pkt_new(NULL, KNOT_WIRE_MIN_PKTSIZE, NULL);
	if (packet == NULL) {
		bench_die("not enough memory");
	}
	knot_pkt_clear(packet);
	if (knot_pkt_put_question(packet, zone.wire, KNOT_CLASS_IN, KNOT_RRTYPE_A) != KNOT_EOK) {
		bench_die("cannot make a query");
	}
	return packet;
}

static void compile_texts(bench_firewall_t *firewall, const char *const *rules, size_t count)
{
	bench_firewall_init(firewall);
	qfw_node_t *list = count > 0 ? bench_firewall_add_list(firewall, "query-rules") : NULL;
	for (size_t i = 0; i < count; i++) {
		bench_firewall_add_text(firewall, list, rules[i]);
	}
	bench_firewall_compile(firewall);
}

static void compile_names(bench_firewall_t *firewall, const name_t *names, size_t count)
{
	bench_firewall_init(firewall);
	qfw_node_t *list = bench_firewall_add_list(firewall, "query-rules");
	for (size_t i = 0; i < count; i++) {
		char name[NAME_SIZE], rule[2 * NAME_SIZE];
		knot_dname_to_str(name, names[i].wire, sizeof(name));
		(void)snprintf(rule, sizeof(rule),
		               is_suffix_rule(i) ? "refuse under(name, '%s')" :
		                                   "refuse name == '%s'",
		               name);
		bench_firewall_add_text(firewall, list, rule);
	}
	bench_firewall_compile(firewall);
}

QFW_INLINE void judge(const load_t *load, qfw_query_t *query, size_t number, qfw_verdict_t *verdict)
{
	const question_t *question = &load->questions[number % QUESTIONS];
	query->source = load->clients[number];
	query->name = question->name.wire;
	query->qtype = question->qtype;
	query->packet = load->packet;
	qfw_judge(load->firewall.policy, &load->firewall.state, query, 0, verdict);
}

static size_t run_load(void *ctx)
{
	load_t *load = ctx;
	qfw_query_t query = bench_query(load->clients[0]);
	size_t stopped = 0;
	for (size_t i = 0; i < BENCH_SOURCES; i++) {
		qfw_verdict_t verdict;
		judge(load, &query, i, &verdict);
		stopped += verdict.action != QFW_ACTION_ALLOW;
	}
	load->stopped = stopped;
	return BENCH_SOURCES;
}

/*! Tries the rules one by one. Returns `count` if none matches. */
static size_t first_match(const name_t *names, size_t count, const knot_dname_t *name)
{
	for (size_t i = 0; i < count; i++) {
		if (is_suffix_rule(i) ? knot_dname_in_bailiwick(name, names[i].wire) >= 0 :
		                        knot_dname_is_equal(name, names[i].wire)) {
			return i;
		}
	}
	return count;
}

static size_t count_mismatches(const load_t *load, const name_t *names, size_t count)
{
	qfw_query_t query = bench_query(load->clients[0]);
	size_t mismatches = 0;
	for (size_t i = 0; i < CHECKED; i++) {
		qfw_verdict_t verdict;
		judge(load, &query, i, &verdict);
		size_t rule = verdict.by == QFW_BY_QUERY_RULES ? verdict.index : count;
		mismatches += rule != first_match(names, count, query.name);
	}
	return mismatches;
}

void bench_rules(const bench_options_t *options)
{
	MMDB_s db;
	bench_reference_open(&db, options);
	qfw_addr_t *clients = bench_sources_v4(BENCH_SOURCES);
	knot_pkt_t *packet = make_packet();
	name_t *names = rule_names();
	question_t *misses = make_questions(names, 0);
	question_t *for_few = make_questions(names, FEW_NAMES);
	question_t *for_many = make_questions(names, MANY_NAMES);

	load_t none = { .questions = misses, .clients = clients, .packet = packet };
	load_t typical = none, regex = none, few = none, many = none;
	few.questions = for_few;
	many.questions = for_many;
	compile_texts(&none.firewall, NULL, 0);
	compile_texts(&typical.firewall, typical_rules, QFW_COUNT(typical_rules));
	compile_texts(&regex.firewall, &regex_rule, 1);
	compile_names(&few.firewall, names, FEW_NAMES);
	compile_names(&many.firewall, names, MANY_NAMES);

	bench_lookups_t mmdb = { &db, bench_lookups_path(&db, clients), clients, 0 };
	const bench_case_t cases[] = {
		{ "mmdb_ns", bench_lookups_run, &mmdb },
		{ "none_ns", run_load, &none },
		{ "typical_ns", run_load, &typical },
		{ "regex_ns", run_load, &regex },
		{ "few_ns", run_load, &few },
		{ "many_ns", run_load, &many },
	};
	bench_compare(options, cases, QFW_COUNT(cases));
	// The one rule that allows needs TCP, so a query that is not stopped has met all ten.
	if (typical.stopped > 0) {
		bench_die("a typical rule has matched, so not all were evaluated");
	}
	bench_report("few_rules", FEW_NAMES);
	bench_report("many_rules", MANY_NAMES);
	bench_report("few_hit_share", (double)few.stopped / BENCH_SOURCES);
	bench_report("many_hit_share", (double)many.stopped / BENCH_SOURCES);
	bench_report("checked", 2 * CHECKED);
	bench_report("mismatches", (double)(count_mismatches(&few, names, FEW_NAMES) +
	                                    count_mismatches(&many, names, MANY_NAMES)));

	load_t *loads[] = { &none, &typical, &regex, &few, &many };
	for (size_t i = 0; i < QFW_COUNT(loads); i++) {
		bench_firewall_clear(&loads[i]->firewall);
	}
	free(for_many);
	free(for_few);
	free(misses);
	free(names);
	knot_pkt_free(packet);
	free(clients);
	MMDB_close(&db);
}
