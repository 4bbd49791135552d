// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/policy/settings.h"

#include <string.h>

#include "lib/dns/name.h"
#include "lib/geo/asn.h"
#include "lib/input/decode.h"
#include "lib/input/yaml.h"
#include "lib/policy/defender.h"
#include "lib/query/verdict.h"
#include "lib/rule/edns.h"
#include "lib/view/view.h"

#define POLICY_FILE "policy-file"
#define TEXT_OF(x) #x
#define TEXT(x) TEXT_OF(x)
#define OPTION(key, kind, member)                                                                  \
	.name = (key), .type = &qfw_type_##kind, .offset = offsetof(qfw_settings_t, member)

static const knot_lookup_t limit_actions[] = {
	{ QFW_ACTION_REFUSE, "refuse" },
	{ QFW_ACTION_DROP, "drop" },
	{ QFW_ACTION_TRUNCATE, "truncate" },
	{ 0, NULL },
};

static const knot_lookup_t deny_actions[] = {
	{ QFW_ACTION_REFUSE, "refuse" },
	{ QFW_ACTION_DROP, "drop" },
	{ QFW_ACTION_HIDE, "hide" },
	{ 0, NULL },
};

static const knot_lookup_t ecs_refusals[] = {
	{ QFW_ACTION_REFUSE, "refuse" },
	{ QFW_ACTION_REFUSE, "refused" },
	{ QFW_ACTION_CNAME, "cname" },
	{ 0, NULL },
};

static const knot_lookup_t default_actions[] = {
	{ QFW_ACTION_ALLOW, "allow" },       { QFW_ACTION_REFUSE, "refuse" },
	{ QFW_ACTION_BLOCK, "block" },       { QFW_ACTION_BLOCK, "nxdomain" },
	{ QFW_ACTION_SERVFAIL, "servfail" }, { QFW_ACTION_DROP, "drop" },
	{ QFW_ACTION_TRUNCATE, "truncate" }, { QFW_ACTION_NODATA, "nodata" },
	{ QFW_ACTION_HIDE, "hide" },         { 0, NULL },
};

static bool read_key(const qfw_value_t *value)
{
	const char *text = value->node->text;
	knot_dname_t *name = qfw_arena_alloc(value->arena, KNOT_DNAME_MAXLEN);
	knot_dname_t **item =
		name != NULL ? qfw_array_push(value->target, sizeof(knot_dname_t *)) : NULL;
	if (item == NULL) {
		return qfw_fail_memory(value->err);
	}
	*item = name;
	return qfw_name_parse(text, strlen(text), name) ||
	       qfw_fail(value->err, QFW_VALUE " is not the name of a key", text);
}

static const qfw_type_t qfw_type_keys = { read_key, qfw_field_clear_array, .list = true };

// clang-format off
const qfw_field_t qfw_options[] = {
	{ OPTION(POLICY_FILE,             path,      policy_file) },
	{ OPTION("lists",                 lists,     lists) },
	{ OPTION("watch-files",           switch,    watch_files),           "off" },
	{ OPTION("deny-sources",          sources,   deny_sources) },
	{ OPTION("allow-sources",         sources,   allow_sources) },
	{ OPTION("deny-sources-file",     paths,     deny_sources_file) },
	{ OPTION("allow-sources-file",    paths,     allow_sources_file) },
	{ OPTION("deny-countries",        countries, deny_countries) },
	{ OPTION("allow-countries",       countries, allow_countries) },
	{ OPTION("geoip-db",              path,      geoip_db) },
	{ OPTION("geoip-db-url",          url,       geoip_db_url) },
	{ OPTION("deny-asns",             asns,      deny_asns) },
	{ OPTION("allow-asns",            asns,      allow_asns) },
	{ OPTION("asn-db",                path,      asn_db) },
	{ OPTION("asn-db-url",            url,       asn_db_url) },
	{ OPTION("deny-names",            names,     deny_names) },
	{ OPTION("deny-names-file",       paths,     deny_names_file) },
	{ OPTION("deny-action",           choice,    deny_action),           "refuse", .choices = deny_actions },
	{ OPTION("refuse-qtypes",         qtypes,    refuse_qtypes) },
	{ OPTION("rate-limit-qps",        number,    rate_limit_qps),        "0",     0, 1000000 },
	{ OPTION("rate-limit-action",     choice,    rate_limit_action),     "refuse", .choices = limit_actions },
	{ OPTION("rate-limit-ipv4-mask",  number,    rate_limit_ipv4_mask),  "32",    0, 32 },
	{ OPTION("rate-limit-ipv6-mask",  number,    rate_limit_ipv6_mask),  "128",   0, 128 },
	{ OPTION("rate-limit-table-size", number,    rate_limit_table_size), "32768", 8, 16777216 },
	{ OPTION("total-limit-qps",       number,    total_limit_qps),       "0",     0, 100000000 },
	{ OPTION("flood-defence",         switch,    flood_defence),         "off" },
	{ OPTION("flood-capacity-qps",    number,    flood_capacity_qps),    "0",     0, 100000000 },
	{ OPTION("ecs",                   switch,    ecs),                   "on" },
	{ OPTION("ecs-sources",           sources,   ecs_sources) },
	{ OPTION("ecs-sources-file",      paths,     ecs_sources_file) },
	{ OPTION("ecs-refusal",           choice,    ecs_refusal),           "refuse", .choices = ecs_refusals },
	{ OPTION("exempt-sources",        sources,   exempt_sources) },
	{ OPTION("exempt-sources-file",   paths,     exempt_sources_file) },
	{ OPTION("exempt-keys",           keys,      exempt_keys) },
	{ OPTION("exempt-if",             texts,     exempt_if) },
	{ OPTION("query-rules",           texts,     query_rules) },
	{ OPTION("query-default",         choice,    query_default),         "allow", .choices = default_actions },
	{ OPTION("response-rules",        texts,     response_rules) },
	{ OPTION("views",                 views,     views) },
	{ OPTION("edns-options",          edns_options, edns_options) },
	{ OPTION("kubernetes",            kubernetes, kubernetes) },
	{ OPTION("defence",               defence,   defence) },
	{ OPTION("upstream",              upstream,  upstream) },
	{ OPTION("sync",                  sync,      sync) },
	{ OPTION("engines",               engines,   engines) },
	{ OPTION("dry-run",               switch,    dry_run),               "off" },
	{ OPTION("log-limit",             number,    log_limit), TEXT(QFW_DEFAULT_LOG_LIMIT), 0, 100000 },
	{ OPTION("audit-file",            path,      audit_file) },
	{ OPTION("control-socket",        path,      control_socket) },
	{ OPTION("state-dir",             path,      state_dir) },
	{ NULL },
};
// clang-format on

_Static_assert(QFW_COUNT(qfw_options) <= QFW_MAX_OPTIONS, "raise QFW_MAX_OPTIONS");

static qfw_node_t *read_document(qfw_settings_t *settings, const char *path, qfw_error_t *err)
{
	qfw_file_t file;
	qfw_node_t *root = NULL;
	if (!qfw_file_read(&file, path, QFW_POLICY_FILE_MAX_MIB, err)) {
		qfw_error_locate(err, POLICY_FILE);
	} else if (qfw_file_decode(&file, err)) {
		root = qfw_yaml_read(&file, &settings->arena, err);
		settings->policy_file_stat = file.stamp.stat;
	}
	qfw_file_clear(&file);
	return root;
}

static bool check_document(const qfw_node_t *root, qfw_error_t *err)
{
	// A file that a failed write has left empty must not open the firewall.
	if (root->kind == QFW_NODE_NULL) {
		qfw_error_set(err, "the file is empty, write {} for a policy with no rules");
		return qfw_node_blame(root, err);
	}
	if (root->kind != QFW_NODE_MAP) {
		qfw_error_set(err, "expected keys with values, such as 'refuse-qtypes: [ANY]'");
		return qfw_node_blame(root, err);
	}
	const qfw_node_t *nested = qfw_node_get(root, POLICY_FILE);
	if (nested != NULL) {
		qfw_error_set(err, "'" POLICY_FILE "' can be set only in knot.conf");
		return qfw_node_blame(nested, err);
	}
	return true;
}

/*! Adds the keys of the section's policy file after its own. */
static bool join_file(qfw_settings_t *settings, qfw_node_t *section, qfw_error_t *err)
{
	const qfw_node_t *file = qfw_node_get(section, POLICY_FILE);
	if (file == NULL) {
		return true;
	}
	if (!qfw_settings_check_value(POLICY_FILE, file->text, err)) {
		return false;
	}
	qfw_node_t *root = read_document(settings, file->text, err);
	if (root == NULL || !qfw_defender_rearrange(root, &settings->arena, err) ||
	    !check_document(root, err)) {
		return false;
	}
	section->last->next = root->first;
	return true;
}

bool qfw_settings_read(qfw_settings_t *settings, const qfw_node_t *section, qfw_error_t *err)
{
	qfw_node_t *written = qfw_node_copy(&settings->arena, NULL, section);
	if (written == NULL) {
		return qfw_fail_memory(err);
	}
	settings->written = written;
	return join_file(settings, written, err) &&
	       qfw_fields_read(qfw_options, written, settings, &settings->arena, err);
}

bool qfw_settings_copy(qfw_settings_t *settings, const qfw_settings_t *from, qfw_error_t *err)
{
	settings->written = qfw_node_copy(&settings->arena, NULL, from->written);
	settings->policy_file_stat = from->policy_file_stat;
	return settings->written != NULL ? qfw_fields_read(qfw_options, settings->written, settings,
	                                                   &settings->arena, err) :
	                                   qfw_fail_memory(err);
}

bool qfw_settings_check_value(const char *option, const char *text, qfw_error_t *err)
{
	qfw_settings_t settings = { 0 };
	qfw_node_t section = { .kind = QFW_NODE_MAP };
	qfw_node_t *member = qfw_node_add_text(&settings.arena, &section, text, strlen(text));
	if (member == NULL) {
		qfw_settings_clear(&settings);
		return qfw_fail_memory(err);
	}
	member->key = option;
	bool ok = qfw_fields_read(qfw_options, &section, &settings, &settings.arena, err);
	qfw_settings_clear(&settings);
	return ok;
}

bool qfw_settings_blame(const qfw_settings_t *settings, const char *option, qfw_error_t *err)
{
	qfw_error_locate(err, "%s", option);
	const qfw_node_t *member = qfw_node_get(settings->written, option);
	return member != NULL && qfw_node_blame(member, err);
}

void qfw_settings_clear(qfw_settings_t *settings)
{
	qfw_fields_clear(qfw_options, settings);
	qfw_arena_clear(&settings->arena);
}
