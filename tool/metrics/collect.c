// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/metrics/collect.h"

#include <string.h>

#include "tool/client.h"
#include "tool/metrics/writer.h"

/*! A metric, and the field of the server's reply that has its value. */
typedef struct {
	const char *key;
	qfw_metric_t metric;
} field_t;

static const field_t server_fields[] = {
	{ "failures", { "reload_failures_total", "Loads of a policy that failed." } },
	{ "has_failed",
	  { "last_reload_failed", "1 while the latest load of a policy has failed." } },
	{ .key = NULL },
};

static const field_t policy_fields[] = {
	{ "passed", { "passed_total", "Queries that the policy let through." } },
	{ "zone_count", { "policy_zones", "Zones that name the policy as their own." } },
	{ .key = NULL },
};

static const field_t overload_fields[] = {
	{ "overload", { "overload", "1 while flood-defence finds the server overloaded." } },
	{ "qps", { "overload_arriving_qps", "Queries a second that flood-defence sees." } },
	{ "capacity", { "overload_capacity_qps", "Queries a second that the server can answer." } },
	{ "known", { "known_sources", "Sources that flood-defence knows as resolvers." } },
	{ .key = NULL },
};

static const field_t file_fields[] = {
	{ "entries", { "file_entries", "Entries in a list file." } },
	{ "bytes", { "file_bytes", "Size of a file that the policy has loaded." } },
	{ "age_seconds", { "file_age_seconds", "Age of the loaded version of a file." } },
	{ .key = NULL },
};

static const field_t engine_fields[] = {
	{ "up", { "engine_up", "1 while the policy engine answers." } },
	{ .key = NULL },
};

static const field_t link_fields[] = {
	{ "connected", { "sync_connected", "1 while the link to NATS is up." } },
	{ .key = NULL },
};

static const field_t upstream_fields[] = {
	{ "up", { "upstream_up", "1 unless the upstream server has stopped answering." } },
	{ "latency_seconds",
	  { "upstream_latency_seconds", "Recent time for the upstream server to answer." } },
	{ "queries", { "upstream_queries_total", "Queries sent to the upstream server." } },
	{ "failures",
	  { "upstream_failures_total", "Queries that the upstream server did not answer." } },
	{ .key = NULL },
};

static const field_t pool_fields[] = {
	{ "coalesced",
	  { "pool_coalesced_total", "Queries that shared an equal question in flight." } },
	{ "limited", { "pool_limited_total", "Queries that ratelimit kept from the pool." } },
	{ "overflowed",
	  { "pool_overflowed_total", "Queries that found no room to wait for the pool." } },
	{ "unanswered",
	  { "pool_unanswered_total", "Queries that got SERVFAIL for want of an answer." } },
	{ .key = NULL },
};

static const field_t cache_fields[] = {
	{ "entries", { "cache_entries", "Upstream answers in the cache." } },
	{ "bytes", { "cache_bytes", "Room that the cache has." } },
	{ "hits", { "cache_hits_total", "Queries for which the cache had a fresh answer." } },
	{ "misses", { "cache_misses_total", "Queries for which it had none." } },
	{ "stale", { "cache_stale_total", "Old answers that stood in for the upstream's." } },
	{ .key = NULL },
};

static const field_t kubernetes_fields[] = {
	{ "helper", { "kubernetes_helper_up", "1 while qfirewall kubernetes feeds the module." } },
	{ "addresses", { "kubernetes_addresses", "Addresses of pods that the module knows." } },
	{ "age_seconds", { "kubernetes_age_seconds", "Time since the pods were last confirmed." } },
	{ "table_used", { "kubernetes_table_used_ratio", "Share of the pod table in use." } },
	{ "full", { "kubernetes_table_full", "1 while the pods do not fit in the table." } },
	{ "lists", { "kubernetes_lists_total", "Whole lists of pods that the module took." } },
	{ .key = NULL },
};

static const field_t xdp_fields[] = {
	{ "offloaded", { "xdp_stopped_total", "Packets that the kernel program stopped." } },
	{ "bytes_used", { "xdp_table_used_bytes", "Room that the kernel's tables need." } },
	{ "bytes", { "xdp_table_bytes", "Room that the kernel's tables have." } },
	{ .key = NULL },
};

static const qfw_metric_t up = { "up", "1 if the module answers on its socket." };
static const qfw_metric_t policy_state = { "policy_state",
	                                   "1 for the state that the policy is in." };
static const qfw_metric_t stopped = {
	"stopped_total", "Queries that the module stopped, or in a dry run would stop."
};
static const qfw_metric_t offloaded = { "offloaded_total",
	                                "Queries that the kernel stopped for the policy." };
static const qfw_metric_t blocks = { "blocks", "Blocks in force." };
static const qfw_metric_t hits = { "hits_total",
	                           "Queries that a rule, view, list or limit decided." };
static const qfw_metric_t detections = { "detector_blocks_total",
	                                 "Blocks that a detector started." };
static const qfw_metric_t shares = {
	"overload_share_ratio", "What flood-defence does with the queries of each class of source."
};
static const qfw_metric_t stale = { "files_stale", "1 while a changed file cannot be loaded." };
static const qfw_metric_t messages = { "sync_messages_total", "Messages on the link to NATS." };
static const qfw_metric_t kubernetes_state = { "kubernetes_state",
	                                       "1 for the state that the list of pods is in." };
static const qfw_metric_t xdp_state = { "xdp_state",
	                                "1 for the state that the kernel program is in." };

static void add_fields(qfw_samples_t *samples, const field_t *fields, const json_t *object,
                       const char *const *labels)
{
	for (; fields->key != NULL; fields++) {
		const json_t *value = json_object_get(object, fields->key);
		if (json_is_number(value) || json_is_boolean(value)) {
			qfw_samples_add(samples, fields->metric, labels,
			                json_number_value(value) + json_is_true(value));
		}
	}
}

/*! Adds each number in `object`, with its key as the value of `label`. */
static void add_each(qfw_samples_t *samples, qfw_metric_t metric, json_t *object, const char *id,
                     const char *label)
{
	const char *key;
	json_t *value;
	json_object_foreach(object, key, value)
	{
		if (json_is_number(value)) {
			qfw_samples_add(samples, metric, QFW_LABELS("policy", id, label, key),
			                json_number_value(value));
		}
	}
}

static void add_state(qfw_samples_t *samples, qfw_metric_t metric, const json_t *object,
                      const char *const *states, const char *label, const char *name)
{
	for (; *states != NULL; states++) {
		qfw_samples_add(samples, metric, QFW_LABELS(label, name, "state", *states),
		                strcmp(qfw_json_text(object, "state"), *states) == 0);
	}
}

static void add_hits(qfw_samples_t *samples, const json_t *rows, const char *id)
{
	size_t i;
	const json_t *row;
	json_array_foreach(rows, i, row)
	{
		// The text names the row, and the index does not: it changes when a rule is put
		// above.
		const char *const *labels =
			QFW_LABELS("policy", id, "option", qfw_json_text(row, "option"), "text",
		                   qfw_json_text(row, "text"));
		bool counts_blocks = strcmp(qfw_json_text(row, "unit"), "blocks") == 0;
		qfw_samples_add(samples, counts_blocks ? detections : hits, labels,
		                (double)qfw_json_integer(row, "count"));
	}
}

static void add_overload(qfw_samples_t *samples, const json_t *defence, const char *id)
{
	add_fields(samples, overload_fields, defence, QFW_LABELS("policy", id));
	const char *standing, *outcome;
	json_t *outcomes, *percent;
	json_object_foreach(json_object_get(defence, "percent"), standing, outcomes)
	{
		json_object_foreach(outcomes, outcome, percent)
		{
			qfw_samples_add(
				samples, shares,
				QFW_LABELS("policy", id, "class", standing, "outcome", outcome),
				json_number_value(percent) / 100);
		}
	}
}

static void add_upstream(qfw_samples_t *samples, const json_t *upstream, const char *id)
{
	add_fields(samples, cache_fields, json_object_get(upstream, "cache"),
	           QFW_LABELS("policy", id));
	size_t i, j;
	const json_t *pool, *server;
	json_array_foreach(json_object_get(upstream, "pools"), i, pool)
	{
		const char *name = qfw_json_text(pool, "name");
		add_fields(samples, pool_fields, pool, QFW_LABELS("policy", id, "pool", name));
		json_array_foreach(json_object_get(pool, "servers"), j, server)
		{
			add_fields(samples, upstream_fields, server,
			           QFW_LABELS("policy", id, "pool", name, "address",
			                      qfw_json_text(server, "address")));
		}
	}
}

static void add_policy(qfw_samples_t *samples, const json_t *policy)
{
	const char *id = qfw_json_text(policy, "id");
	add_state(samples, policy_state, policy, QFW_LABELS("enforcing", "dry-run", "broken"),
	          "policy", id);
	add_fields(samples, policy_fields, policy, QFW_LABELS("policy", id));
	add_each(samples, stopped, json_object_get(policy, "stopped"), id, "reason");
	add_each(samples, offloaded, json_object_get(policy, "offloaded"), id, "reason");
	add_hits(samples, json_object_get(policy, "hits"), id);
	add_each(samples, blocks, json_object_get(policy, "blocks"), id, "kind");
	add_overload(samples, json_object_get(policy, "flood_defence"), id);
	add_upstream(samples, json_object_get(policy, "upstream"), id);
	const json_t *feed = json_object_get(policy, "kubernetes");
	if (feed != NULL) {
		add_state(samples, kubernetes_state, feed,
		          QFW_LABELS("waiting", "current", "stale"), "policy", id);
		add_fields(samples, kubernetes_fields, feed, QFW_LABELS("policy", id));
	}
	qfw_samples_add(samples, stale, QFW_LABELS("policy", id),
	                json_object_get(policy, "stale") != NULL);

	size_t i;
	const json_t *item;
	json_array_foreach(json_object_get(policy, "files"), i, item)
	{
		add_fields(samples, file_fields, item,
		           QFW_LABELS("policy", id, "option", qfw_json_text(item, "option"), "path",
		                      qfw_json_text(item, "path")));
	}
	json_array_foreach(json_object_get(policy, "engines"), i, item)
	{
		add_fields(samples, engine_fields, item,
		           QFW_LABELS("policy", id, "engine", qfw_json_text(item, "name")));
	}
	add_fields(samples, link_fields, json_object_get(policy, "sync"), QFW_LABELS("policy", id));
	add_each(samples, messages, json_object_get(policy, "sync"), id, "event");
}

static void add_xdp(qfw_samples_t *samples, const json_t *service)
{
	// One service can have several devices, but a device has only one service.
	const char *name =
		qfw_json_text(json_array_get(json_object_get(service, "devices"), 0), "name");
	add_state(samples, xdp_state, service, QFW_LABELS("deciding", "passing", "stalled"),
	          "device", name);
	add_fields(samples, xdp_fields, service, QFW_LABELS("device", name));
}

char *qfw_metrics_collect(const qfw_args_t *args, bool *is_up, qfw_error_t *err)
{
	json_t *reply = qfw_request_try(args, qfw_request_new(args, "metrics"), err);
	*is_up = reply != NULL;

	qfw_samples_t samples = { 0 };
	qfw_samples_add(&samples, up, NULL, *is_up);
	add_fields(&samples, server_fields, reply, NULL);
	size_t i;
	const json_t *item;
	json_array_foreach(json_object_get(reply, "policies"), i, item)
	{
		add_policy(&samples, item);
	}
	json_array_foreach(json_object_get(reply, "xdp"), i, item)
	{
		add_xdp(&samples, item);
	}
	json_decref(reply);
	return qfw_samples_finish(&samples);
}
