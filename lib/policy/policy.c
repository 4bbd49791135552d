// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/policy/policy.h"

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <sys/un.h>
#include <syslog.h>

#include "lib/policy/notices.h"
#include "lib/policy/places.h"
#include "lib/policy/sets.h"
#include "lib/rule/engine_rule.h"

bool qfw_policy_remark(qfw_policy_t *policy, int priority, const char *text, qfw_error_t *err)
{
	qfw_remark_t *entry = qfw_array_push(&policy->remarks, sizeof(*entry));
	if (entry == NULL) {
		return qfw_fail_memory(err);
	}
	entry->priority = priority;
	qfw_error_set(&entry->message, "%s", text);
	return true;
}

static bool tell_doubt(qfw_policy_t *policy, const qfw_error_t *doubt, qfw_error_t *err)
{
	return doubt->text[0] == '\0' || qfw_policy_remark(policy, LOG_WARNING, doubt->text, err);
}

/*! Only knotd's user could tell if it may write there, so this checks what anyone can. */
static bool check_output(const qfw_policy_t *policy, const char *option, const char *path,
                         mode_t kind, size_t longest, qfw_error_t *err)
{
	struct stat info;
	if (path == NULL) {
		return true;
	}
	if (strlen(path) > longest) {
		qfw_error_set(err, "the path is longer than the limit of %zu bytes", longest);
	} else if (stat(path, &info) == 0 && (info.st_mode & S_IFMT) != kind) {
		qfw_error_set(err, "%s: not a %s", path,
		              kind == S_IFREG ? "regular file" :
		              kind == S_IFDIR ? "folder" :
		                                "socket");
	} else if (stat(dirname(strdupa(path)), &info) != 0 ? errno != EACCES :
	                                                      !S_ISDIR(info.st_mode)) {
		qfw_error_set(err, "%s: no such folder", path);
	} else {
		return true;
	}
	return qfw_settings_blame(&policy->settings, option, err);
}

static bool check_outputs(const qfw_policy_t *policy, qfw_error_t *err)
{
	const qfw_settings_t *settings = &policy->settings;
	return check_output(policy, "audit-file", settings->audit_file, S_IFREG, PATH_MAX - 1,
	                    err) &&
	       check_output(policy, "state-dir", settings->state_dir, S_IFDIR, PATH_MAX / 2, err) &&
	       check_output(policy, "control-socket", settings->control_socket, S_IFSOCK,
	                    sizeof(((struct sockaddr_un *)NULL)->sun_path) - 1, err);
}

/*! Someone who turns the defence off for a while should not have to take the capacity out too. */
static bool check_capacity(qfw_policy_t *policy, qfw_error_t *err)
{
	const qfw_settings_t *settings = &policy->settings;
	if (settings->flood_defence || settings->flood_capacity_qps == 0) {
		return true;
	}
	qfw_error_set(err, "it has no effect without 'flood-defence: on'");
	(void)qfw_settings_blame(settings, "flood-capacity-qps", err);
	return qfw_node_get(settings->written, "flood-defence") != NULL &&
	       qfw_policy_remark(policy, LOG_WARNING, err->text, err);
}

bool qfw_policy_blame_rule(const qfw_policy_t *policy, qfw_by_t by, size_t index, unsigned line,
                           qfw_error_t *err)
{
	qfw_error_locate(err, "%s[%zu]", qfw_by_name(by), index);
	return line > 0 && qfw_fail_at(err, "%s:%u", policy->settings.policy_file, line);
}

/*! Only the first doubt is told, since a generated list may have one in each rule. */
static bool compile_rule_list(qfw_policy_t *policy, qfw_compiler_t *compiler, qfw_by_t by,
                              const qfw_array_t *texts, qfw_rules_t *rules)
{
	rules->by = by;
	qfw_error_t *doubt = &compiler->doubt;
	doubt->text[0] = '\0';
	QFW_ARRAY_EACH(const qfw_text_t, text, texts) {
		size_t index = rules->all.count;
		bool had_doubt = doubt->text[0] != '\0';
		if (!qfw_rules_add(rules, compiler, text->text)) {
			return qfw_policy_blame_rule(policy, by, index, text->line, compiler->err);
		}
		if (!had_doubt && doubt->text[0] != '\0') {
			(void)qfw_policy_blame_rule(policy, by, index, text->line, doubt);
		}
	}
	return tell_doubt(policy, doubt, compiler->err);
}

/*! compile_rule_list() for the rules that can block. */
static bool compile_blocking_rules(qfw_policy_t *policy, qfw_compiler_t *compiler, qfw_by_t by,
                                   const qfw_array_t *texts, qfw_rules_t *rules)
{
	qfw_blocked_parent_t search = { 0 };
	compiler->blocked_parent = &search;
	bool ok = compile_rule_list(policy, compiler, by, texts, rules) &&
	          (qfw_notices_add_blocked_parent(policy, by, texts, &search) ||
	           qfw_fail_memory(compiler->err));
	compiler->blocked_parent = NULL;
	qfw_arena_clear(&search.arena);
	return ok;
}

static bool compile_engines(qfw_policy_t *policy, qfw_compiler_t *compiler)
{
	qfw_error_t *err = compiler->err;
	QFW_ARRAY_EACH(const qfw_engine_config_t, config, &policy->settings.engines) {
		qfw_engine_t **engine = qfw_array_push(&policy->engines, sizeof(qfw_engine_t *));
		if (engine == NULL) {
			return qfw_fail_memory(err);
		}
		*engine = qfw_engine_new(config, err);
		if (*engine == NULL || !qfw_engine_rule_check(compiler, *engine)) {
			qfw_error_locate(err, "engines: %s", config->name);
			return qfw_node_blame(
				qfw_node_get(qfw_node_get(policy->settings.written, "engines"),
			                     config->name),
				err);
		}
	}
	return true;
}

/*! Leaves in `needs` what the rules' variables need. */
static bool compile_rules(qfw_policy_t *policy, unsigned *needs, qfw_error_t *err)
{
	qfw_settings_t *settings = &policy->settings;
	if (!qfw_views_compile(&policy->views, &settings->views, &settings->arena)) {
		return qfw_fail_memory(err);
	}
	if (!qfw_prices_set(&settings->views, settings->rate_limit_qps, &policy->price_unit, err)) {
		return qfw_settings_blame(settings, "views", err);
	}
	qfw_compiler_t compiler = {
		.arena = &settings->arena,
		.regexes = &policy->regexes,
		.views = &policy->views,
		.edns_options = &settings->edns_options,
		.engines = &policy->engines,
		.upstream = &settings->upstream,
		.kubernetes = &settings->kubernetes,
		.find_list = qfw_sets_find,
		.list_owner = policy,
		.has_asns = settings->asn_db != NULL,
		.err = err,
	};
	if (!compile_engines(policy, &compiler) ||
	    !compile_rule_list(policy, &compiler, QFW_BY_EXEMPT_IF, &settings->exempt_if,
	                       &policy->exempt_if) ||
	    !compile_blocking_rules(policy, &compiler, QFW_BY_QUERY_RULES, &settings->query_rules,
	                            &policy->query_rules) ||
	    !compile_blocking_rules(policy, &compiler, QFW_BY_RESPONSE_RULES,
	                            &settings->response_rules, &policy->response_rules)) {
		return false;
	}
	*needs = compiler.needs;
	return !(compiler.needs & QFW_NEEDS_GEOIP) || settings->geoip_db != NULL ||
	       qfw_policy_remark(policy, LOG_WARNING,
	                         "without geoip-db, 'country' in rules is always ''", err);
}

static bool compile_defence(qfw_policy_t *policy, qfw_error_t *err)
{
	qfw_defence_config_t *config = &policy->settings.defence;
	if (!tell_doubt(policy, &config->prsd.doubt, err) ||
	    !qfw_defence_join_upstream(config, &policy->settings.upstream, &policy->settings.arena,
	                               err)) {
		return false;
	}
	if (config->exclude_ranges.count == 0) {
		return config->include_ranges.count == 0 ||
		       qfw_policy_remark(
			       policy, LOG_WARNING,
			       "include-ranges only makes exceptions to exclude-ranges; every source can be blocked",
			       err);
	}
	policy->defence_views[0].subnets = config->exclude_ranges;
	policy->defence_views[1].subnets = config->include_ranges;
	config->exclude_ranges = config->include_ranges = (qfw_array_t){ 0 };
	qfw_array_t views = { .items = policy->defence_views,
		              .count = QFW_COUNT(policy->defence_views) };
	return qfw_views_compile(&policy->defence_ranges, &views, &policy->settings.arena) ||
	       qfw_fail_memory(err);
}

static void summarise(qfw_policy_t *policy, unsigned needs)
{
	const qfw_settings_t *settings = &policy->settings;
	policy->limit_mask[false] = qfw_addr_netmask(settings->rate_limit_ipv6_mask);
	policy->limit_mask[true] = qfw_addr_netmask(QFW_V4_OFFSET + settings->rate_limit_ipv4_mask);
	policy->rate_budget = settings->rate_limit_qps * policy->price_unit;
	policy->needs_local = policy->views.needs_local || (needs & QFW_NEEDS_LOCAL);
	policy->needs_response = settings->response_rules.count > 0 || settings->defence.enabled;
	policy->needs_zone = (needs & QFW_NEEDS_ZONE) || settings->defence.prsd.enabled;
	policy->has_limits = needs & QFW_NEEDS_LIMITER;
	policy->needs_pods = needs & QFW_NEEDS_PODS;
	policy->needs_pod_labels = needs & QFW_NEEDS_POD_LABELS;
	policy->forwards = settings->upstream.pool_count > 0;
	policy->detailed = policy->needs_response || policy->forwards ||
	                   policy->deny_names != NULL || settings->exempt_keys.count > 0 ||
	                   settings->views.count > 0 || settings->exempt_if.count > 0 ||
	                   settings->query_rules.count > 0 ||
	                   settings->query_default != QFW_ACTION_ALLOW ||
	                   settings->total_limit_qps > 0 || settings->sync.brokers.count > 0;
}

static bool compile_ecs(qfw_policy_t *policy, unsigned needs, qfw_error_t *err)
{
	policy->by_subnet = policy->settings.ecs &&
	                    (qfw_policy_checks_clients(policy) || (needs & QFW_NEEDS_CLIENT));
	return !policy->by_subnet || policy->ecs_sources != NULL ||
	       qfw_policy_remark(
		       policy, LOG_NOTICE,
		       "source and country rules believe anyone's client subnet, which can be forged; "
		       "list the resolvers to believe in ecs-sources, or set 'ecs: off'",
		       err);
}

static bool check_pod_options(qfw_policy_t *policy, unsigned needs, qfw_error_t *err)
{
	static const char *const keys[] = { "table-size", "stale-after", "serve-stale" };
	const qfw_node_t *section = qfw_node_get(policy->settings.written, "kubernetes");
	for (size_t i = 0; section != NULL && !(needs & QFW_NEEDS_PODS) && i < QFW_COUNT(keys);
	     i++) {
		if (qfw_node_get(section, keys[i]) != NULL) {
			qfw_error_set(err,
			              "%s has no effect until a rule reads [kubernetes/client-...]",
			              keys[i]);
			(void)qfw_settings_blame(&policy->settings, "kubernetes", err);
			return qfw_policy_remark(policy, LOG_WARNING, err->text, err);
		}
	}
	return true;
}

static bool compile_settings(qfw_policy_t *policy, qfw_error_t *err)
{
	unsigned needs = 0;
	if (!check_outputs(policy, err) || !check_capacity(policy, err) ||
	    !qfw_sets_compile(policy, err) || !qfw_places_compile(policy, err) ||
	    !compile_rules(policy, &needs, err) || !qfw_sets_finish(policy, err) ||
	    !compile_defence(policy, err) || !compile_ecs(policy, needs, err) ||
	    !check_pod_options(policy, needs, err)) {
		return false;
	}
	summarise(policy, needs);
	return qfw_notices_add(policy) || qfw_fail_memory(err);
}

/*! The settings come from a section, or else from the old policy. */
static qfw_policy_t *compile(const qfw_node_t *section, const qfw_policy_t *old, qfw_cache_t *cache,
                             bool is_outline, qfw_error_t *err)
{
	qfw_policy_t *policy = calloc(1, sizeof(*policy));
	if (policy == NULL) {
		(void)qfw_fail_memory(err);
		return NULL;
	}
	policy->holder.cache = cache;
	policy->is_outline = is_outline;
	if (!(old == NULL ? qfw_settings_read(&policy->settings, section, err) :
	                    qfw_settings_copy(&policy->settings, &old->settings, err)) ||
	    !compile_settings(policy, err)) {
		qfw_policy_free(policy);
		return NULL;
	}
	return policy;
}

qfw_policy_t *qfw_policy_compile(const qfw_node_t *section, qfw_cache_t *cache, qfw_error_t *err)
{
	return compile(section, NULL, cache, false, err);
}

qfw_policy_t *qfw_policy_outline(const qfw_node_t *section, qfw_cache_t *cache, qfw_error_t *err)
{
	return compile(section, NULL, cache, true, err);
}

qfw_policy_t *qfw_policy_refresh(const qfw_policy_t *old, qfw_error_t *err)
{
	return compile(NULL, old, old->holder.cache, false, err);
}

bool qfw_policy_forwards_in_zones(const qfw_policy_t *policy)
{
	bool forwards = policy->settings.upstream.zones.count > 0;
	QFW_ARRAY_EACH(const qfw_rule_t, rule, &policy->query_rules.all) {
		forwards |= rule->action == QFW_ACTION_ROUTE;
	}
	QFW_ARRAY_EACH(const qfw_mitigation_policy_t, entry,
	               &policy->settings.defence.prsd.policies) {
		forwards |= entry->type == QFW_ACTION_ROUTE;
	}
	return forwards;
}

void qfw_policy_free(qfw_policy_t *policy)
{
	if (policy == NULL) {
		return;
	}
	QFW_ARRAY_EACH(qfw_regex_t *, regex, &policy->regexes) {
		qfw_regex_free(*regex);
	}
	qfw_array_clear(&policy->regexes);
	QFW_ARRAY_EACH(qfw_engine_t *, engine, &policy->engines) {
		qfw_engine_free(*engine);
	}
	qfw_array_clear(&policy->engines);
	qfw_rules_clear(&policy->exempt_if);
	qfw_rules_clear(&policy->query_rules);
	qfw_rules_clear(&policy->response_rules);
	qfw_views_clear(&policy->views);
	qfw_views_clear(&policy->defence_ranges);
	for (size_t i = 0; i < QFW_COUNT(policy->defence_views); i++) {
		qfw_array_clear(&policy->defence_views[i].subnets);
	}
	qfw_holder_clear(&policy->holder);
	qfw_array_clear(&policy->exempt_portions);
	qfw_array_clear(&policy->deny_portions);
	qfw_array_clear(&policy->name_portions);
	qfw_array_clear(&policy->inputs);
	qfw_array_clear(&policy->remarks);
	qfw_settings_clear(&policy->settings);
	free(policy);
}
