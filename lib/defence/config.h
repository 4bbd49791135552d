// SPDX-License-Identifier: GPL-3.0-or-later

/*! The `defence` section of a policy file, checked and typed. */

#pragma once

#include "lib/base/dict.h"
#include "lib/input/field.h"
#include "lib/net/map.h"
#include "lib/upstream/config.h"

#define QFW_MAX_METERS 16
#define QFW_COMMENT_SIZE 100
#define QFW_MAX_DURATION 31536000
#define QFW_NO_LIMIT UINT32_MAX

/*! The share of SERVFAILs that `only-when-unhealthy` asks for. */
#define QFW_UNHEALTHY_SHARE 0.1

#define QFW_NO_STEK                                                                                \
	"Knot DNS makes its own TLS session ticket keys, and a module cannot set them; remove this, and clients then do a full handshake at each new server"

/*! Which responses a meter looks for. */
typedef enum { QFW_SELECT_ALL, QFW_SELECT_QTYPE, QFW_SELECT_RCODE } qfw_select_t;

/*! What it makes of them. */
typedef enum { QFW_MEASURE_COUNT, QFW_MEASURE_BYTES, QFW_MEASURE_RATIO } qfw_measure_t;

/*! What every detector that blocks has in common. */
typedef struct {
	const char *type;
	const char *comment; /*!< Or NULL. */
	unsigned action;     /*!< A qfw_action_t. To allow is only to take note. */
	uint32_t duration;   /*!< In seconds. */
	uint8_t number; /*!< Counts a policy's detectors of sources from 1. 0 for anything else. */
} qfw_block_spec_t;

/*! A threshold on one quantity for each source. All detectors of sources are these. */
typedef struct {
	qfw_select_t select;
	qfw_measure_t measure;
	uint32_t code; /*!< The type or the RCODE. */
	uint32_t seconds;
	double limit;     /*!< A second, or as a ratio. */
	double warning;   /*!< Likewise, or 0. */
	uint32_t minimum; /*!< Responses that a ratio needs. */
	qfw_block_spec_t spec;
	const qfw_node_t *written;
} qfw_meter_t;

typedef struct {
	bool enabled;
	bool block_null;
	bool per_client;
	unsigned action;
	uint32_t qps[2][2]; /*!< Class NONE or ANY; over UDP or TCP. */
} qfw_tunneling_t;

/*! The kinds of response that `failures` can name. */
enum {
	QFW_FAILURE_NXDOMAIN = 1 << 0,
	QFW_FAILURE_SERVFAIL = 1 << 1,
	QFW_FAILURE_TIMEOUT = 1 << 2,
	QFW_FAILURE_OTHER = 1 << 3,
};

/*! A mitigation policy's type is a qfw_action_t or one of these. */
enum { QFW_MITIGATION_SLIP = QFW_ACTION_LOG + 1, QFW_MITIGATION_RATE_LIMIT };

/*! One of a prsd detector's `policies`. */
typedef struct {
	qfw_array_t ranges;
	qfw_map_t *subnets; /*!< Made of the ranges. NULL for any. */
	unsigned protocols; /*!< A bit for each qfw_proto_t, or 0 for any. */
	unsigned type;
	unsigned otherwise; /*!< The action for what does not slip through or fit in the limit. */
	const char *pool_name; /*!< To route to. */
	uint8_t pool;
	bool spares_cached;
	uint32_t slip;
	uint32_t qps;
	uint32_t mask[2]; /*!< IPv6, IPv4. */
	const qfw_node_t *written;
} qfw_mitigation_policy_t;

/*! A threshold that is 0 is not set. */
typedef struct {
	bool enabled;
	qfw_block_spec_t spec;
	uint32_t window;
	unsigned failures;
	bool include_own;
	bool protect_existing;
	bool only_when_unhealthy;
	bool guards_upstream;  /*!< It is `attack-mitigation`, and judges only what would go
	                          upstream. */
	bool may_blame_public; /*!< Suffixes such as co.uk. */
	double min_failure_ratio;
	double max_hit_ratio; /*!< 1 if it is not set. */
	uint32_t max_queries_per_child;
	uint32_t min_children;
	uint32_t min_labels;
	uint32_t min_qps;
	qfw_dict_t excluded;
	uint64_t excluded_sizes; /*!< A bit for the size of each, modulo 64. */
	qfw_array_t policies;
	qfw_error_t doubt; /*!< About the first excluded name that is doubtful, or empty. */
	const qfw_node_t *written;
} qfw_prsd_t;

typedef struct {
	bool enabled;
	qfw_array_t exclude_ranges; /*!< Of qfw_net_t, like the next. */
	qfw_array_t include_ranges;
	uint32_t mask[2]; /*!< IPv6, IPv4. */
	uint32_t port_mask;
	bool quiet;
	qfw_array_t meters;
	qfw_tunneling_t tunneling;
	qfw_prsd_t prsd;
} qfw_defence_config_t;

/*! Reads the section into a qfw_defence_config_t. */
extern const qfw_type_t qfw_type_defence;

/*! Shared by the readers of the detectors. */
extern const qfw_type_t qfw_type_block_action; /*!< unsigned */
extern const qfw_type_t qfw_type_comment;      /*!< const char * */
extern const qfw_type_t qfw_type_detector;     /*!< Its `type`, which is already known. */

bool qfw_comment_check(const char *text, qfw_error_t *err);

bool qfw_prsd_read(const qfw_value_t *value, qfw_prsd_t *prsd);
void qfw_prsd_clear(qfw_prsd_t *prsd);

/*! Finds the pools that `policies` name, and makes the detector of `attack-mitigation`. */
bool qfw_defence_join_upstream(qfw_defence_config_t *config, const qfw_upstream_config_t *upstream,
                               qfw_arena_t *arena, qfw_error_t *err);

/*! False if one of its `policies` takes every query. */
bool qfw_prsd_uses_action(const qfw_prsd_t *prsd);
