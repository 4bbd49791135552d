// SPDX-License-Identifier: GPL-3.0-or-later

/*! Reading a detector of the type `prsd`. */

#include <strings.h>

#include "lib/base/text.h"
#include "lib/defence/config.h"
#include "lib/dns/name.h"
#include "lib/net/ranges.h"

#define MAX_POLICIES 64

static bool read_failure(const qfw_value_t *value)
{
	static const knot_lookup_t failures[] = {
		{ QFW_FAILURE_NXDOMAIN, "nxdomain" },
		{ QFW_FAILURE_SERVFAIL, "servfail" },
		{ QFW_FAILURE_TIMEOUT, "timeout" },
		{ QFW_FAILURE_OTHER, "other-rcodes" },
		{ 0, NULL },
	};
	unsigned failure = 0;
	bool ok = qfw_choice_parse(failures, value->node->text, &failure, value->err);
	*(unsigned *)value->target |= failure;
	return ok;
}

static bool read_suffix(const qfw_value_t *value)
{
	const char *text = value->node->text;
	knot_dname_storage_t name;
	if (!qfw_name_parse(text, strlen(text), name) || knot_dname_is_wildcard(name)) {
		return qfw_fail(value->err, QFW_VALUE " is not a domain name", text);
	}
	qfw_prsd_t *prsd = value->target;
	if (prsd->doubt.text[0] == '\0' && qfw_name_is_doubtful(text, &prsd->doubt)) {
		qfw_error_locate(&prsd->doubt, "exclude-suffixes");
		(void)qfw_node_blame(value->node, &prsd->doubt);
	}
	prsd->excluded_sizes |= UINT64_C(1) << (qfw_name_size(name) % 64);
	uint32_t *entry = qfw_dict_put(&prsd->excluded, value->arena, name, qfw_name_size(name));
	if (entry != NULL) {
		*entry = 0;
	}
	return entry != NULL || qfw_fail_memory(value->err);
}

static bool read_policy_type(const qfw_value_t *value)
{
	static const knot_lookup_t more[] = {
		{ QFW_ACTION_ALLOW, "allow" },
		{ QFW_ACTION_LOG, "log" },
		{ QFW_ACTION_ROUTE, "route" },
		{ QFW_MITIGATION_SLIP, "slip" },
		{ QFW_MITIGATION_RATE_LIMIT, "rate-limit" },
		{ 0, NULL },
	};
	if (qfw_choice_parse(more, value->node->text, value->target, value->err) ||
	    qfw_type_block_action.read(value)) {
		return true;
	}
	return qfw_fail(value->err, "%s; here also allow, log, route, slip or rate-limit",
	                value->err->text);
}

static const qfw_type_t type_failures = { .read = read_failure, .list = true };
static const qfw_type_t type_suffixes = { .read = read_suffix, .list = true };
static const qfw_type_t type_policy_type = { .read = read_policy_type };

// clang-format off
#define POLICY(key, kind, member) .name = (key), .type = &(kind), .offset = offsetof(qfw_mitigation_policy_t, member)
#define TYPE { POLICY("type", type_policy_type, type), .required = true }

/*! Each type takes only its own keys, so that none is accepted and ignored. */
static const qfw_field_t plain_fields[] = { TYPE, { NULL } };
static const qfw_field_t route_fields[] = {
	TYPE,
	{ POLICY("pool", qfw_type_text, pool_name), .required = true },
	{ NULL },
};
static const qfw_field_t slip_fields[] = {
	TYPE,
	{ POLICY("slip",   qfw_type_number,          slip),      NULL, 1, 1000000, .required = true },
	{ POLICY("action", qfw_type_block_action,    otherwise), "drop" },
	{ NULL },
};
static const qfw_field_t limit_fields[] = {
	TYPE,
	{ POLICY("qps",                  qfw_type_number,          qps),         NULL, 1, 1000000, .required = true },
	{ POLICY("rate-exceeded-action", qfw_type_block_action,    otherwise),   "drop" },
	{ POLICY("ipv4-mask",            qfw_type_number,          mask[true]),  "32", 0, 32 },
	{ POLICY("ipv6-mask",            qfw_type_number,          mask[false]), "64", 0, 128 },
	{ NULL },
};
// clang-format on

static bool read_policy_action(const qfw_value_t *value)
{
	const qfw_node_t *type = qfw_node_get(value->node, "type");
	const char *text = type != NULL && type->text != NULL ? type->text : "";
	const qfw_field_t *fields = qfw_name_equal(text, "slip") ? slip_fields : plain_fields;
	fields = qfw_name_equal(text, "rate-limit") ? limit_fields : fields;
	fields = qfw_name_equal(text, "route") ? route_fields : fields;
	return qfw_fields_read(fields, value->node, value->target, value->arena, value->err);
}

static const qfw_type_t type_policy_action = { .read = read_policy_action, .nested = true };

static const qfw_field_t option_fields[] = {
	{ POLICY("allow-cache-lookups", qfw_type_switch, spares_cached), "off" },
	{ NULL },
};

static const qfw_field_t policy_fields[] = {
	{ POLICY("subnets", qfw_type_ranges, ranges) },
	{ POLICY("protocols", qfw_type_protocols, protocols) },
	{ .name = "action", &type_policy_action },
	{ .name = "options", &qfw_type_group, .fields = option_fields },
	{ NULL },
};

static bool read_policy(const qfw_value_t *value)
{
	qfw_array_t *policies = value->target;
	if (policies->count == MAX_POLICIES) {
		qfw_error_set(value->err, "policies: over the limit of %d", MAX_POLICIES);
		return qfw_node_blame(value->node, value->err);
	}
	qfw_mitigation_policy_t *policy = qfw_array_push(policies, sizeof(*policy));
	if (policy == NULL) {
		return qfw_fail_memory(value->err);
	}
	policy->type = QFW_ACTION_DROP;
	policy->written = value->node;
	if (!qfw_fields_read(policy_fields, value->node, policy, value->arena, value->err)) {
		return false;
	}
	policy->subnets = policy->ranges.count > 0 ? qfw_ranges_freeze(&policy->ranges) : NULL;
	return policy->ranges.count == 0 || policy->subnets != NULL || qfw_fail_memory(value->err);
}

static const qfw_type_t type_policies = { .read = read_policy, .list = true, .nested = true };

// clang-format off
#define PRSD(key, kind, member) .name = (key), .type = &(kind), .offset = offsetof(qfw_prsd_t, member)
static const qfw_field_t fields[] = {
	{ .name = "type", &qfw_type_detector },
	{ PRSD("action",                    qfw_type_block_action, spec.action),           "drop" },
	{ PRSD("action-duration",                 qfw_type_number, spec.duration),         "60", 1, QFW_MAX_DURATION },
	{ PRSD("comment",                        qfw_type_comment, spec.comment),          "Pseudo-Random Subdomain Attack" },
	{ PRSD("window",                          qfw_type_number, window),                "60", 1, 3600 },
	{ PRSD("failures",                        type_failures,   failures) },
	{ PRSD("include-queries-to-domain",       qfw_type_switch, include_own),           "on" },
	{ PRSD("maximum-queries-per-child-ratio", qfw_type_number, max_queries_per_child), NULL, 1, 1000000 },
	{ PRSD("maximum-cache-hit-ratio",         qfw_type_real,   max_hit_ratio),         "1", .max = 1 },
	{ PRSD("minimum-failure-ratio",           qfw_type_real,   min_failure_ratio),     .max = 1 },
	{ PRSD("minimum-number-of-children",      qfw_type_number, min_children),          .max = 100000000 },
	{ PRSD("minimum-number-of-labels",        qfw_type_number, min_labels),            .max = KNOT_DNAME_MAXLABELS },
	{ PRSD("minimum-number-of-qps",           qfw_type_number, min_qps),               .max = 100000000 },
	{ .name = "exclude-suffixes", &type_suffixes },
	{ PRSD("protect-existing",                qfw_type_switch, protect_existing),      "on" },
	{ PRSD("only-when-unhealthy",             qfw_type_switch, only_when_unhealthy),   "off" },
	{ PRSD("policies",                        type_policies,   policies) },
	{ NULL },
};
// clang-format on

bool qfw_prsd_read(const qfw_value_t *value, qfw_prsd_t *prsd)
{
	prsd->enabled = true;
	prsd->spec.type = "prsd";
	prsd->written = value->node;
	if (!qfw_fields_read(fields, value->node, prsd, value->arena, value->err)) {
		return false;
	}
	if (prsd->min_qps == 0 && prsd->min_children == 0) {
		qfw_error_set(value->err,
		              "prsd: set minimum-number-of-qps or minimum-number-of-children, "
		              "or a single query would count as a flood");
		return qfw_node_blame(value->node, value->err);
	}
	if (prsd->failures != 0 && prsd->min_failure_ratio == 0) {
		qfw_error_set(value->err,
		              "prsd: 'failures' has no effect without minimum-failure-ratio");
		return qfw_node_blame(value->node, value->err);
	}
	prsd->failures = prsd->failures != 0 ? prsd->failures : ~0U;
	return true;
}

static bool join_policy(qfw_mitigation_policy_t *policy, const qfw_upstream_config_t *upstream,
                        qfw_error_t *err)
{
	if (policy->spares_cached && upstream->pool_count == 0) {
		qfw_error_set(
			err,
			"allow-cache-lookups: there is no cache without 'upstream'; remove it, and 'protect-existing' keeps the names of your zones answered");
		return qfw_node_blame(qfw_node_get(policy->written, "options"), err);
	}
	if (policy->pool_name != NULL &&
	    !qfw_upstream_find_pool(upstream, policy->pool_name, &policy->pool, err)) {
		qfw_error_locate(err, "pool");
		return qfw_node_blame(qfw_node_get(qfw_node_get(policy->written, "action"), "pool"),
		                      err);
	}
	return true;
}

bool qfw_defence_join_upstream(qfw_defence_config_t *config, const qfw_upstream_config_t *upstream,
                               qfw_arena_t *arena, qfw_error_t *err)
{
	QFW_ARRAY_EACH(qfw_mitigation_policy_t, policy, &config->prsd.policies) {
		if (!join_policy(policy, upstream, err)) {
			return false;
		}
	}
	config->prsd.may_blame_public = upstream->pool_count == 0 && config->prsd.min_labels > 0;
	if (!upstream->mitigates) {
		return true;
	}
	if (config->prsd.enabled) {
		qfw_error_set(
			err,
			"attack-mitigation: it is a ready-made prsd detector, and a policy can have only one; remove it, or the one on line %u",
			config->prsd.written->line);
		return qfw_node_blame(upstream->mitigation, err);
	}
	// Without a section of its own, `defence` needs its defaults.
	qfw_value_t empty = { NULL, &(qfw_node_t){ .kind = QFW_NODE_MAP }, config, arena, err };
	if (!config->enabled && !qfw_type_defence.read(&empty)) {
		return false;
	}
	config->prsd = (qfw_prsd_t){
		.enabled = true,
		.guards_upstream = true,
		.only_when_unhealthy = upstream->only_when_unhealthy,
		.window = 10,
		.min_children = 500,
		.min_failure_ratio = 0.8,
		.max_hit_ratio = 1,
		.failures = ~0U,
		.protect_existing = true,
		// A rare real name looks random here, and NXDOMAIN would deny that it exists.
		.spec = { "prsd", "attack-mitigation", QFW_ACTION_SERVFAIL, .duration = 10 },
		.written = upstream->mitigation,
	};
	return true;
}

void qfw_prsd_clear(qfw_prsd_t *prsd)
{
	QFW_ARRAY_EACH(qfw_mitigation_policy_t, policy, &prsd->policies) {
		qfw_array_clear(&policy->ranges);
		qfw_map_free(policy->subnets);
	}
	qfw_array_clear(&prsd->policies);
}

bool qfw_prsd_uses_action(const qfw_prsd_t *prsd)
{
	QFW_ARRAY_EACH(const qfw_mitigation_policy_t, policy, &prsd->policies) {
		if (policy->subnets == NULL && policy->protocols == 0) {
			return false;
		}
	}
	return true;
}
