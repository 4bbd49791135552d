// SPDX-License-Identifier: GPL-3.0-or-later

/*! A policy's options, checked and typed, from knot.conf and its policy file together. */

#pragma once

#include "lib/defence/config.h"
#include "lib/dns/qtype.h"
#include "lib/engine/config.h"
#include "lib/geo/country.h"
#include "lib/input/field.h"
#include "lib/input/file.h"
#include "lib/kubernetes/config.h"
#include "lib/list/named.h"
#include "lib/sync/config.h"
#include "lib/upstream/config.h"

#define QFW_POLICY_FILE_MAX_MIB 32
#define QFW_MAX_OPTIONS 64
#define QFW_DEFAULT_LOG_LIMIT 100
#define QFW_SOCKET_NAME "qfirewall.sock"

typedef struct {
	const char *policy_file;
	qfw_array_t lists;        /*!< Of qfw_named_list_t. */
	qfw_array_t deny_sources; /*!< Of qfw_range_t, like the other sources. */
	qfw_array_t allow_sources;
	qfw_array_t deny_sources_file; /*!< Of paths. */
	qfw_array_t allow_sources_file;
	qfw_countries_t deny_countries;
	qfw_countries_t allow_countries;
	const char *geoip_db;
	const char *geoip_db_url;
	qfw_array_t deny_asns; /*!< Of uint32_t, like the next. */
	qfw_array_t allow_asns;
	const char *asn_db;
	const char *asn_db_url;
	qfw_array_t deny_names; /*!< Of pointers to names. */
	qfw_array_t deny_names_file;
	unsigned deny_action; /*!< A qfw_action_t. */
	qfw_qtypes_t refuse_qtypes;
	uint32_t rate_limit_qps;
	unsigned rate_limit_action; /*!< A qfw_action_t. */
	uint32_t rate_limit_ipv4_mask;
	uint32_t rate_limit_ipv6_mask;
	uint32_t rate_limit_table_size;
	uint32_t total_limit_qps;
	bool flood_defence;
	uint32_t flood_capacity_qps;
	const char *state_dir;
	bool ecs;
	qfw_array_t ecs_sources;
	qfw_array_t ecs_sources_file;
	unsigned ecs_refusal; /*!< A qfw_action_t. */
	qfw_array_t exempt_sources;
	qfw_array_t exempt_sources_file;
	qfw_array_t exempt_keys; /*!< Of pointers to names. */
	qfw_array_t exempt_if;   /*!< Of qfw_text_t, like the rules. */
	qfw_array_t query_rules;
	qfw_array_t response_rules;
	unsigned query_default; /*!< A qfw_action_t. */
	qfw_array_t views;
	qfw_array_t edns_options;
	qfw_kubernetes_config_t kubernetes;
	qfw_defence_config_t defence;
	qfw_upstream_config_t upstream;
	qfw_sync_config_t sync;
	qfw_array_t engines;
	bool watch_files;
	bool dry_run;
	uint32_t log_limit;
	const char *audit_file;
	const char *control_socket;

	const qfw_node_t *written; /*!< The options from both places, with their lines. */
	struct stat policy_file_stat;
	qfw_arena_t arena;
} qfw_settings_t;

/*! Every option. Those of a nested type exist only in the policy file. */
extern const qfw_field_t qfw_options[];

/*! Fills zeroed settings from a section of knot.conf. Clear them in any case. */
bool qfw_settings_read(qfw_settings_t *settings, const qfw_node_t *section, qfw_error_t *err);

/*! The same from other settings. Their policy file is not read again. */
bool qfw_settings_copy(qfw_settings_t *settings, const qfw_settings_t *from, qfw_error_t *err);

/*! Checks one value from knot.conf by itself, without opening any file. */
bool qfw_settings_check_value(const char *option, const char *text, qfw_error_t *err);

/*! Puts an option's name, and its line in the policy file, in front of an error. Returns false. */
bool qfw_settings_blame(const qfw_settings_t *settings, const char *option, qfw_error_t *err);

void qfw_settings_clear(qfw_settings_t *settings);
