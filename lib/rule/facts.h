// SPDX-License-Identifier: GPL-3.0-or-later

/*! What expressions can know about one query: the variables, and room to work in. */

#pragma once

#include "lib/kubernetes/feed.h"
#include "lib/limit/limiter.h"
#include "lib/net/map.h"
#include "lib/query/query.h"
#include "lib/query/verdict.h"
#include "lib/rule/datum.h"
#include "lib/rule/edns.h"
#include "lib/view/view.h"

/*! All the text that one rule may make. */
#define QFW_FACTS_SCRATCH 16384

typedef enum {
	QFW_VAR_TYPE,
	QFW_VAR_NAME,
	QFW_VAR_CLASS,
	QFW_VAR_PROTO,
	QFW_VAR_PROTOCOL,
	QFW_VAR_CLIENT_IP,
	QFW_VAR_SOURCE_IP,
	QFW_VAR_COUNTRY,
	QFW_VAR_ASN,
	QFW_VAR_ZONE,
	QFW_VAR_VERIFIED,
	QFW_VAR_SIZE,
	QFW_VAR_PORT,
	QFW_VAR_BUFSIZE,
	QFW_VAR_DO,
	QFW_VAR_RD,
	QFW_VAR_CD,
	QFW_VAR_ID,
	QFW_VAR_OPCODE,
	QFW_VAR_SERVER_IP,
	QFW_VAR_SERVER_PORT,
	QFW_VAR_RCODE,
	QFW_VAR_RSIZE,
	QFW_VAR_RFLAGS,
	QFW_VAR_RESPONSE_IP,
	QFW_VAR_COUNT,
} qfw_var_t;

/*! What a variable needs, beyond the query itself. */
enum {
	QFW_NEEDS_RESPONSE = 1 << 0,
	QFW_NEEDS_LOCAL = 1 << 1,
	QFW_NEEDS_CLIENT = 1 << 2, /*!< ECS can stand in for the source. */
	QFW_NEEDS_GEOIP = 1 << 3,
	QFW_NEEDS_LIMITER = 1 << 4,
	QFW_NEEDS_ZONE = 1 << 5,
	QFW_NEEDS_PODS = 1 << 6,
	QFW_NEEDS_POD_LABELS = 1 << 7,
};

typedef struct {
	const char *name;
	qfw_kind_t kind;
	unsigned needs;
} qfw_variable_t;

extern const qfw_variable_t qfw_variables[QFW_VAR_COUNT];

/*! Where exceeds() counts. Without a limiter, it is never true. */
typedef struct {
	qfw_limiter_t *limiter;
	qfw_time_t now;
} qfw_counting_t;

/*! Lives on a worker's stack. */
typedef struct {
	const qfw_query_t *query;
	const qfw_response_t *response; /*!< NULL before there is one. */
	const qfw_view_t *view;         /*!< Or NULL. */
	const qfw_map_t *geoip;         /*!< Or NULL. */
	const qfw_map_t *asns;          /*!< Or NULL. */
	const qfw_pod_feed_t *pods;     /*!< Or NULL. */
	bool needs_pod_labels;
	bool has_pod; /*!< `pod` has been looked up. */
	qfw_counting_t counting;
	bool is_read_only;
	bool is_within_limit; /*!< If so, an exceeds() has been false. */
	qfw_net_t client;     /*!< What source lists and countries judge. */
	unsigned scope; /*!< The network around the client that would fare the same, so far. */
	uint64_t draws;
	qfw_fault_t fault;
	size_t used;
	qfw_pod_t pod;
	char scratch[QFW_FACTS_SCRATCH];
} qfw_facts_t;

qfw_datum_t qfw_facts_read(qfw_facts_t *facts, qfw_var_t variable);

/*! An address for that encoding, else a string. An option that is absent is none or empty. */
qfw_datum_t qfw_facts_edns(qfw_facts_t *facts, const qfw_edns_option_t *option);

/*! Returns a number from 0 to below 1. */
double qfw_facts_random(qfw_facts_t *facts);

/*! Returns room for text, to be kept by adding to `used`. Sets the fault if there is none. */
char *qfw_facts_room(qfw_facts_t *facts, size_t size);
