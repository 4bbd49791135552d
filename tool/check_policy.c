// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/check_policy.h"

#include <libknot/version.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/control/advice.h"
#include "lib/control/placement.h"
#include "tool/check_files.h"
#include "tool/load.h"

/*! As QFW_KNOTD_HIDES_LOCAL in the module. */
#define KNOT_HIDES_LOCAL (KNOT_VERSION_HEX < 0x030300)

/*! One policy under check. */
typedef struct {
	json_t *findings;
	const qfw_user_t *user;
	const qfw_node_t *section; /*!< NULL for a policy file by itself. */
} subject_t;

/*! A policy knows no lines of knot.conf, but its message about an option starts with that. */
static const qfw_node_t *place_of(const qfw_node_t *section, const char *text)
{
	QFW_NODE_EACH(item, section) {
		size_t length = strlen(item->key);
		if (strncmp(text, item->key, length) != 0 || text[length] == '-') {
			continue;
		}
		const qfw_node_t *value = item->first;
		unsigned long index =
			text[length] == '[' ? strtoul(text + length + 1, NULL, 10) : 0;
		for (; value != NULL && index > 0; index--) {
			value = value->next;
		}
		return value != NULL ? value : item;
	}
	return section;
}

static void tell(const subject_t *subject, qfw_severity_t severity, const char *text)
{
	if (subject->section == NULL) {
		qfw_findings_add(subject->findings, severity, "%s", text);
		return;
	}
	const qfw_node_t *place = place_of(subject->section, text);
	qfw_findings_add(subject->findings, severity, "%s:%u: " QFW_MODULE_NAME "/%s: %s",
	                 place->file, place->line, subject->section->key, text);
}

static void warn(const char *text, void *subject)
{
	tell(subject, QFW_WARNING, text);
}

/*! A policy file by itself may be a draft that is not yet in its place. */
static void tell_obstacle(const qfw_error_t *message, void *ctx)
{
	const subject_t *subject = ctx;
	bool is_sure = subject->section != NULL && !subject->user->is_guess;
	tell(subject, is_sure ? QFW_WARNING : QFW_ADVICE, message->text);
}

static void check_policy(subject_t *subject, const qfw_policy_t *policy, qfw_context_t context)
{
	qfw_array_t remarks = { 0 };
	if (!qfw_advise(policy, context, &remarks)) {
		tell(subject, QFW_ERROR, "not enough memory");
	}
	QFW_ARRAY_EACH(const qfw_remark_t, remark, &remarks) {
		tell(subject, remark->is_advice ? QFW_ADVICE : QFW_WARNING, remark->message.text);
	}
	qfw_array_clear(&remarks);
	qfw_check_files(&policy->settings, subject->user, tell_obstacle, subject);
}

void qfw_check_policy_file(json_t *findings, const char *path, const qfw_user_t *user)
{
	subject_t subject = { findings, user, NULL };
	qfw_cache_t cache = { 0 };
	qfw_error_t err;
	qfw_policy_t *policy = qfw_policy_load(path, &cache, &err);
	if (policy != NULL) {
		check_policy(&subject, policy, (qfw_context_t){ 0 });
	} else {
		tell(&subject, QFW_ERROR, err.text);
	}
	qfw_policy_free(policy);
}

static bool has_wildcard_listener(const qfw_knot_conf_t *conf)
{
	const qfw_node_t *server = qfw_knot_conf_entry(conf, QFW_CONF_SERVER, 0);
	for (const qfw_node_t *value = qfw_knot_conf_value(server, "listen"); value != NULL;
	     value = value->next) {
		// Only 0.0.0.0 and ::, in any spelling, have no other digit before the port.
		if (strspn(value->text, "0.:") == strcspn(value->text, "@")) {
			return true;
		}
	}
	return false;
}

static bool echoes_subnets(const qfw_knot_conf_t *conf)
{
	const qfw_node_t *value = qfw_knot_conf_value(qfw_knot_conf_entry(conf, QFW_CONF_SERVER, 0),
	                                              "edns-client-subnet");
	return value != NULL &&
	       (strcasecmp(value->text, "on") == 0 || strcasecmp(value->text, "true") == 0);
}

static void check_section(subject_t *subject, const qfw_policy_t *policy,
                          const qfw_knot_conf_t *conf, const qfw_placement_t *placement)
{
	if (!placement->is_named) {
		warn(QFW_UNUSED_WARNING, subject);
	} else if (!placement->is_global && !placement->is_in_zone) {
		tell(subject, QFW_ADVICE,
		     "a template names this section, but no zone takes its modules from that template");
	}
	qfw_order_warn(&placement->order, policy->needs_response, warn, subject);
	if (KNOT_HIDES_LOCAL && policy->needs_local && has_wildcard_listener(conf)) {
		warn(QFW_WILDCARD_WARNING, subject);
	}
	if (KNOT_HIDES_LOCAL && policy->forwards && has_wildcard_listener(conf)) {
		warn(QFW_WILDCARD_WAITS_WARNING, subject);
	}
	if (policy->forwards && placement->is_in_zone && !placement->is_global &&
	    !qfw_policy_forwards_in_zones(policy)) {
		warn(QFW_NOT_FORWARDING_WARNING, subject);
	}
	if (qfw_policy_trusts_resolvers(policy) && !echoes_subnets(conf)) {
		tell(subject,
		     policy->settings.ecs_refusal == QFW_ACTION_CNAME ? QFW_WARNING : QFW_ADVICE,
		     QFW_NO_SCOPE_WARNING);
	}
	check_policy(
		subject, policy,
		(qfw_context_t){ .is_zones_only = placement->is_in_zone && !placement->is_global,
	                         .has_no_proxy = conf->entries[QFW_CONF_PROXY].count == 0 });
}

/*! The policies stay until the end, so that a list which many of them name is read once. */
static void check_sections(json_t *findings, const qfw_knot_conf_t *conf, const qfw_user_t *user)
{
	size_t count = conf->entries[QFW_CONF_FIREWALL].count;
	qfw_placement_t *placements = qfw_placements(conf);
	qfw_policy_t **policies = calloc(count + 1, sizeof(qfw_policy_t *));
	qfw_cache_t cache = { 0 };
	qfw_arena_t arena = { 0 };
	if (placements == NULL || policies == NULL) {
		qfw_findings_add(findings, QFW_ERROR, "not enough memory");
		count = 0;
	}
	for (size_t i = 0; i < count; i++) {
		subject_t subject = { findings, user,
			              qfw_knot_conf_entry(conf, QFW_CONF_FIREWALL, i) };
		qfw_error_t err;
		(void)qfw_fail_memory(&err);
		const qfw_node_t *options = qfw_knot_conf_options(subject.section, &arena);
		policies[i] = options != NULL ? qfw_policy_compile(options, &cache, &err) : NULL;
		if (policies[i] == NULL) {
			tell(&subject, QFW_ERROR, err.text);
			break;
		}
		check_section(&subject, policies[i], conf, &placements[i]);
	}
	for (size_t i = 0; i < count; i++) {
		qfw_policy_free(policies[i]);
	}
	qfw_arena_clear(&arena);
	free(policies);
	free(placements);
}

/*! knotd may start as root, but it reads its configuration again as this user for a reload. */
static void check_user(json_t *findings, const qfw_knot_conf_t *conf, qfw_user_t *user, bool fixed)
{
	qfw_error_t err;
	const qfw_node_t *name =
		qfw_knot_conf_value(qfw_knot_conf_entry(conf, QFW_CONF_SERVER, 0), "user");
	if (name != NULL && !fixed && !qfw_user_find(user, name->text, &err)) {
		qfw_findings_add(findings, QFW_WARNING, "%s:%u: user: %s", name->file, name->line,
		                 err.text);
		*user = (qfw_user_t){ 0 };
	}
	QFW_ARRAY_EACH(const char *, file, &conf->files) {
		if (!qfw_user_may(user, *file, R_OK, &err)) {
			qfw_findings_add(findings, user->is_guess ? QFW_ADVICE : QFW_WARNING, "%s",
			                 err.text);
		}
	}
}

bool qfw_check_knot_conf(json_t *findings, const char *path, qfw_user_t *user, bool fixed)
{
	qfw_knot_conf_t conf = { 0 };
	qfw_error_t err;
	bool is_read = qfw_knot_conf_read(&conf, path, true, &err);
	bool has_section = conf.entries[QFW_CONF_FIREWALL].count > 0;
	if (is_read) {
		check_user(findings, &conf, user, fixed);
		check_sections(findings, &conf, user);
	} else {
		qfw_findings_add(findings, QFW_ERROR, "%s", err.text);
	}
	qfw_knot_conf_clear(&conf);
	return !is_read || has_section;
}
