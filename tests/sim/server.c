// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/sim/server.h"

#include <libknot/descriptor.h>

#include "tests/bench/addresses.h"

#define POLL_EVERY (40 * QFW_MILLISECOND)
/*! The step of the coarse clock that the module reads. */
#define JIFFY (4 * QFW_MILLISECOND)

/*! The worker's time for a reply, and the time that it takes to empty a full socket. */
#define REPLY_TIME (QFW_SECOND / SIM_CAPACITY)
#define FULL_SOCKET (256 * REPLY_TIME)

static qfw_policy_t *compile(const char *path, qfw_cache_t *cache)
{
	qfw_arena_t arena = { 0 };
	qfw_node_t section = { .kind = QFW_NODE_MAP };
	const char *value = path != NULL ? path : "on";
	qfw_node_t *option = sim_must(qfw_node_add_text(&arena, &section, value, strlen(value)));
	option->key = path != NULL ? "policy-file" : "flood-defence";
	qfw_error_t err;
	qfw_policy_t *policy = qfw_policy_compile(&section, cache, &err);
	qfw_arena_clear(&arena);
	if (policy == NULL) {
		sim_die(err.text);
	}
	if (path != NULL && !policy->settings.defence.prsd.enabled) {
		sim_die("the policy has no prsd detector");
	}
	return policy;
}

void sim_server_init(sim_server_t *server, const sim_options_t *options, size_t zones)
{
	uint64_t random = ~options->seed;
	qfw_time_t now = 1000 * QFW_SECOND + bench_random(&random) % (1000 * QFW_SECOND);
	*server = (sim_server_t){ .now = now, .next_poll = now, .next_tick = now };
	sim_zones_init(&server->zones, zones);
	server->policy = compile(options->policy_file, &server->cache);

	qfw_secret_t secret;
	for (size_t i = 0; i < sizeof(secret.bytes); i++) {
		secret.bytes[i] = (uint8_t)bench_random(&random);
	}
	qfw_error_t err;
	if (!qfw_state_init(&server->state, server->policy, "sim", &secret, &err)) {
		sim_die(err.text);
	}
}

void sim_server_clear(sim_server_t *server)
{
	qfw_state_clear(&server->state);
	qfw_policy_free(server->policy);
	sim_zones_clear(&server->zones);
}

static void note(const qfw_notice_t *notice, void *ctx)
{
	sim_server_t *server = ctx;
	sim_log_t *log = notice->target.is_suffix ? &server->mitigations : &server->blocks;
	if (notice->change == QFW_BLOCK_WARNING) {
		log->warnings++;
	} else if (notice->change == QFW_BLOCK_ENDED) {
		log->ends++;
		log->ended = server->next_poll;
	} else if (log->starts++ == 0) {
		log->first = notice->target;
		log->started = server->next_poll;
	}
}

static void govern(sim_server_t *server, qfw_time_t now)
{
	qfw_overload_t *overload = server->state.overload;
	if (overload == NULL || server->next_poll < server->next_step) {
		return;
	}
	server->next_step = server->next_poll + QFW_GOVERNOR_STEP;
	qfw_strain_t strain = { server->lost, (double)server->worked / QFW_GOVERNOR_STEP, 1 };
	server->worked = 0;
	server->overloads +=
		qfw_overload_step(overload, 0, strain, now) && qfw_overload_is_on(overload);
}

void sim_server_wait(sim_server_t *server, qfw_time_t until)
{
	for (; server->next_poll <= until; server->next_poll += POLL_EVERY) {
		qfw_time_t now = server->next_poll / JIFFY * JIFFY;
		// What did not fit in the queue must not go unnoticed.
		server->blocks.starts += qfw_state_poll(&server->state, now, note, server);
		govern(server, now);
		if (server->next_poll >= server->next_tick) {
			qfw_state_tick(&server->state, now);
			server->next_tick += QFW_SECOND;
		}
	}
	server->now = until;
}

sim_reply_t sim_server_ask(sim_server_t *server, const sim_question_t *question)
{
	if (server->state.overload != NULL && server->busy_until > server->now + FULL_SOCKET) {
		server->lost++;
		return (sim_reply_t){ .lost = true };
	}
	const sim_zone_t *zone = &server->zones.items[question->zone];
	sim_name_t name = question->name;
	sim_name_add(&name, zone->apex.wire, zone->apex.size);
	qfw_query_t query = { .source = question->source,
		              .qtype = question->qtype,
		              .proto = QFW_PROTO_UDP,
		              .cookie = question->verified,
		              .name = name.wire,
		              .packet = sim_zones_ask(&server->zones, &name, question->qtype),
		              .zone = zone->apex.wire,
		              .qclass = KNOT_CLASS_IN,
		              .random = ++server->draws << 16 };
	qfw_response_t response = sim_zones_answer(&server->zones, zone, &name, question->qtype);

	qfw_time_t now = server->now / JIFFY * JIFFY;
	qfw_verdict_t verdict;
	qfw_judge(server->policy, &server->state, &query, now, &verdict);
	if (verdict.action == QFW_ACTION_ALLOW && !verdict.exempt) {
		qfw_judge_response(server->policy, &server->state, &query, &response, now,
		                   &verdict);
	}
	qfw_time_t cost = verdict.action == QFW_ACTION_DROP ? REPLY_TIME / 2 : REPLY_TIME;
	server->busy_until = QFW_MAX(server->busy_until, server->now) + cost;
	server->worked += cost;
	return (sim_reply_t){ .stopped = verdict.action != QFW_ACTION_ALLOW && !verdict.dry_run,
		              .nxdomain = response.rcode == KNOT_RCODE_NXDOMAIN };
}
