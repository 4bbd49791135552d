// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/advice.h"

#include <libknot/descriptor.h>
#include <syslog.h>

#include "lib/control/entry.h"
#include "lib/control/question.h"
#include "lib/geo/geoip.h"
#include "lib/rule/shadow.h"

typedef struct {
	const qfw_policy_t *policy;
	qfw_array_t *remarks;
	bool ok;
} advisor_t;

/*! Returns the message to fill in. */
static qfw_error_t *add(advisor_t *advisor, bool is_advice)
{
	static qfw_remark_t lost;
	qfw_remark_t *remark = qfw_array_push(advisor->remarks, sizeof(*remark));
	advisor->ok &= remark != NULL;
	remark = remark != NULL ? remark : &lost;
	remark->is_advice = is_advice;
	return &remark->message;
}

static void add_about(advisor_t *advisor, bool is_advice, const char *option, const char *text)
{
	qfw_error_t *message = add(advisor, is_advice);
	qfw_error_set(message, "%s", text);
	qfw_settings_blame(&advisor->policy->settings, option, message);
}

static void warn_about(advisor_t *advisor, const char *option, const char *text)
{
	add_about(advisor, false, option, text);
}

static void check_transfers(advisor_t *advisor)
{
	const qfw_qtypes_t *refused = &advisor->policy->settings.refuse_qtypes;
	if (qfw_qtypes_has(refused, KNOT_RRTYPE_AXFR) &&
	    !qfw_qtypes_has(refused, KNOT_RRTYPE_IXFR)) {
		warn_about(advisor, "refuse-qtypes",
		           "AXFR is refused but IXFR is not, and it can return the whole zone");
	}
}

static const char *const private_networks[] = {
	"10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "100.64.0.0/10", "127.0.0.0/8",
	"fc00::/7",   "::1",
};

/*! Returns the first private network that a set holds all of, or if not `wholly`, any of. */
static const char *find_private(const qfw_map_t *set, bool wholly, qfw_net_t *net)
{
	for (size_t i = 0; set != NULL && i < QFW_COUNT(private_networks); i++) {
		qfw_error_t ignored;
		unsigned length;
		if (!qfw_net_parse(private_networks[i], net, &ignored)) {
			continue;
		}
		bool has_start = qfw_map_get_net(set, net->addr, &length);
		bool is_uniform = length <= net->length;
		if (wholly ? has_start && is_uniform : has_start || !is_uniform) {
			return private_networks[i];
		}
	}
	return NULL;
}

/*! Whoever exempts private hosts has taken the advice, and may well deny the rest on purpose. */
static void check_private_space(advisor_t *advisor)
{
	const qfw_policy_t *policy = advisor->policy;
	qfw_net_t net;
	const char *covered = find_private(policy->exempt, false, &net) == NULL ?
	                              find_private(policy->deny, true, &net) :
	                              NULL;
	if (covered == NULL) {
		return;
	}
	qfw_error_t text;
	qfw_error_set(&text,
	              "covers the private network %s; put your own hosts there in exempt-sources",
	              covered);
	json_t *entry = qfw_entry_of_address(policy, "deny-sources", net.addr);
	warn_about(advisor,
	           strcmp(qfw_json_text(entry, "option"), "deny-sources-file") == 0 ?
	                   "deny-sources-file" :
	                   "deny-sources",
	           text.text);
	json_decref(entry);
}

static bool is_exempted(const qfw_policy_t *policy, const char *name, const char *type)
{
	json_t *request = json_pack("{ss ss ss ss}", "source", "192.0.2.1", "zone", "example.com",
	                            "name", name, "type", type);
	qfw_question_t question;
	qfw_error_t ignored;
	qfw_verdict_t verdict = { 0 };
	qfw_facts_t facts = { .query = &question.query };
	bool ok = qfw_question_read(&question, request, &ignored);
	facts.client = (qfw_net_t){ question.query.source, QFW_ADDR_BITS };
	ok = ok && qfw_rules_run(&policy->exempt_if, &facts, &verdict) &&
	     verdict.action == QFW_ACTION_ALLOW;
	qfw_question_clear(&question);
	json_decref(request);
	return ok;
}

/*! An exemption for one particular domain cannot be tried out, so it counts if it names the label.
 */
static bool mentions_acme(const qfw_policy_t *policy)
{
	QFW_ARRAY_EACH(const qfw_text_t, text, &policy->settings.exempt_if) {
		if (strstr(text->text, "_acme-challenge") != NULL) {
			return true;
		}
	}
	return false;
}

static void check_validation(advisor_t *advisor)
{
	const qfw_policy_t *policy = advisor->policy;
	const char *option =
		policy->settings.allow_countries.any ? "allow-countries" : "deny-countries";
	if (!policy->by_country) {
		return;
	}
	if (!(mentions_acme(policy) || is_exempted(policy, "_acme-challenge.example.com", "TXT")) ||
	    !is_exempted(policy, "example.com", "CAA")) {
		warn_about(
			advisor, option,
			"certificate authorities validate from many countries, so ACME may fail; add to exempt-if: "
			"type == 'CAA' || type == 'TXT' && name =~ '^_acme-challenge\\.' || type == 'DNSKEY'");
	} else if (!is_exempted(policy, "example.com", "DNSKEY")) {
		add_about(
			advisor, true, option,
			"a certificate authority needs the keys of a signed zone too, so ACME may fail; "
			"add to exempt-if: type == 'DNSKEY'");
	}
}

static void check_shared_records(advisor_t *advisor)
{
	const qfw_policy_t *policy = advisor->policy;
	if (policy->by_subnet && policy->settings.ecs_refusal == QFW_ACTION_CNAME &&
	    qfw_policy_checks_clients(policy) &&
	    !(is_exempted(policy, "example.com", "DNSKEY") &&
	      is_exempted(policy, "www.example.com", "DS"))) {
		add_about(
			advisor, true, "ecs-refusal",
			"in a signed zone, a resolver that is refused the keys for one client fails the "
			"others too; add to exempt-if: type IN ('DNSKEY', 'DS')");
	}
}

static void check_families(advisor_t *advisor)
{
	const qfw_policy_t *policy = advisor->policy;
	if (policy->geoip == NULL || !policy->by_country) {
		return;
	}
	bool has_v4 = qfw_geoip_has_family(policy->geoip, true);
	if (has_v4 && qfw_geoip_has_family(policy->geoip, false)) {
		return;
	}
	const char *missing = has_v4 ? "IPv6" : "IPv4";
	qfw_error_t text;
	qfw_error_set(
		&text,
		"the database has no %s networks, so %s %s client; use one with both families",
		missing,
		policy->settings.allow_countries.any ? "allow-countries refuses every" :
						       "deny-countries refuses no",
		missing);
	add_about(advisor, true, "geoip-db", text.text);
}

/*! The default has a notice already, and SERVFAIL is right in front of another server. */
static void check_prsd_action(advisor_t *advisor)
{
	const qfw_prsd_t *prsd = &advisor->policy->settings.defence.prsd;
	const qfw_node_t *action = prsd->enabled ? qfw_node_get(prsd->written, "action") : NULL;
	unsigned chosen = prsd->spec.action;
	if (action == NULL || !qfw_prsd_uses_action(prsd) ||
	    (chosen != QFW_ACTION_DROP && chosen != QFW_ACTION_REFUSE &&
	     chosen != QFW_ACTION_TRUNCATE)) {
		return;
	}
	qfw_error_t *message = add(advisor, true);
	qfw_error_set(message,
	              "prsd: with '%s', resolvers that carry a flood ask again or give up on real "
	              "names; set 'action: nxdomain'",
	              action->text);
	(void)qfw_node_blame(action, message);
}

static void advise(const qfw_error_t *message, void *advisor)
{
	*add(advisor, true) = *message;
}

typedef struct {
	advisor_t *advisor;
	qfw_by_t by;
	const qfw_text_t *texts;
} rule_list_t;

static void warn_shadowed(uint32_t rule, uint32_t by, void *ctx)
{
	const rule_list_t *list = ctx;
	qfw_error_t *warning = add(list->advisor, false);
	qfw_error_set(warning, "never reached, it is shadowed by %s[%u]", qfw_by_name(list->by),
	              by);
	(void)qfw_policy_blame_rule(list->advisor->policy, list->by, rule, list->texts[rule].line,
	                            warning);
}

static void check_rules(advisor_t *advisor, const qfw_rules_t *rules, const qfw_array_t *texts)
{
	advisor->ok &= qfw_rules_shadowed(rules, warn_shadowed,
	                                  &(rule_list_t){ advisor, rules->by, texts->items });
}

static void check_countries(advisor_t *advisor)
{
	const qfw_settings_t *settings = &advisor->policy->settings;
	for (unsigned i = 1; i < QFW_COUNTRY_COUNT; i++) {
		qfw_country_t country = (qfw_country_t)i;
		if (qfw_countries_has(&settings->deny_countries, country) &&
		    qfw_countries_has(&settings->allow_countries, country)) {
			qfw_error_t text;
			qfw_error_set(&text, "%s is shadowed by deny-countries",
			              qfw_country_text(country).text);
			warn_about(advisor, "allow-countries", text.text);
		}
	}
}

/*! The one notice that is no advice is about forged subnets. It goes with the first option that
 * trusts them. */
static void locate_notice(const qfw_policy_t *policy, qfw_error_t *warning)
{
	static const char *const options[] = {
		"ecs",
		"deny-sources",
		"allow-sources",
		"deny-sources-file",
		"allow-sources-file",
		"deny-countries",
		"allow-countries",
		"deny-asns",
		"allow-asns",
		"query-rules",
		"response-rules",
		"exempt-if",
	};
	for (size_t i = 0; i < QFW_COUNT(options); i++) {
		const qfw_node_t *member = qfw_node_get(policy->settings.written, options[i]);
		if (member != NULL && (member->text != NULL || member->first != NULL)) {
			qfw_node_blame(member, warning);
			return;
		}
	}
}

bool qfw_advise(const qfw_policy_t *policy, qfw_context_t context, qfw_array_t *remarks)
{
	advisor_t advisor = { policy, remarks, true };
	QFW_ARRAY_EACH(const qfw_remark_t, remark, &policy->remarks) {
		qfw_error_t *message = add(&advisor, remark->is_advice);
		*message = remark->message;
		if (remark->priority == LOG_NOTICE && !remark->is_advice) {
			locate_notice(policy, message);
		}
	}
	check_transfers(&advisor);
	check_private_space(&advisor);
	check_validation(&advisor);
	check_shared_records(&advisor);
	check_countries(&advisor);
	check_rules(&advisor, &policy->query_rules, &policy->settings.query_rules);
	check_rules(&advisor, &policy->response_rules, &policy->settings.response_rules);
	check_families(&advisor);
	check_prsd_action(&advisor);
	qfw_idle_detectors(policy, context, advise, &advisor);
	return advisor.ok;
}
