// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/upstream_report.h"

static json_t *server_json(const qfw_server_t *server)
{
	json_t *row = json_pack("{ss sb sI sI}", "address",
	                        qfw_upstream_address_text(server->address).text, "up",
	                        !server->is_down, "queries", (json_int_t)server->queries,
	                        "failures", (json_int_t)server->failures);
	if (server->replied != 0 && !server->is_down) {
		json_object_set_new(row, "latency_seconds",
		                    json_real((double)server->latency / QFW_SECOND));
	}
	return row;
}

static json_t *pool_json(const qfw_pool_t *pool)
{
	json_t *servers = json_array();
	for (unsigned i = 0; i < pool->server_count; i++) {
		json_array_append_new(servers, server_json(pool->servers[i]));
	}
	_Atomic const uint64_t *counts = pool->state->counts;
	return json_pack("{ss so sI sI sI sI}", "name", pool->config->name, "servers", servers,
	                 "coalesced", (json_int_t)counts[QFW_POOL_COALESCED], "limited",
	                 (json_int_t)counts[QFW_POOL_LIMITED], "overflowed",
	                 (json_int_t)counts[QFW_POOL_OVERFLOWED], "unanswered",
	                 (json_int_t)counts[QFW_POOL_UNANSWERED]);
}

json_t *qfw_upstream_json(const qfw_upstream_t *upstream)
{
	if (upstream == NULL) {
		return NULL;
	}
	json_t *pools = json_array();
	for (unsigned i = 0; i < upstream->config->pool_count; i++) {
		json_array_append_new(pools, pool_json(&upstream->pools[i]));
	}
	json_t *result =
		json_pack("{so s{sI sI sI sI sI}}", "pools", pools, "cache", "entries",
	                  (json_int_t)qfw_answer_cache_entries(upstream->cache), "bytes",
	                  (json_int_t)upstream->config->cache_mib << 20, "hits",
	                  (json_int_t)qfw_upstream_count(upstream, QFW_CACHE_HITS), "misses",
	                  (json_int_t)qfw_upstream_count(upstream, QFW_CACHE_MISSES), "stale",
	                  (json_int_t)qfw_upstream_count(upstream, QFW_CACHE_STALE));
	qfw_json_set_text(result, "name", upstream->config->name);
	return result;
}

json_t *qfw_upstream_entry(const qfw_upstream_t *upstream, unsigned pool, const qfw_query_t *query,
                           qfw_time_t now)
{
	const qfw_pool_t *chosen = &upstream->pools[pool - QFW_DEFAULT_POOL];
	qfw_freshness_t found = qfw_upstream_recall(upstream, pool, query, now).freshness;
	const char *note = "the pool would be asked";
	if (found == QFW_ANSWER_FRESH) {
		note = "the answer is in the cache";
	} else if (qfw_pool_choose(chosen, 0) < 0) {
		note = found == QFW_ANSWER_EXPIRED && upstream->config->serve_stale ?
		               "the pool is down, and an old answer is in the cache" :
		               "the pool is down, so the answer is SERVFAIL";
	}
	return json_pack("{ss ss ss}", "option", "upstream", "text", chosen->config->name, "note",
	                 note);
}
