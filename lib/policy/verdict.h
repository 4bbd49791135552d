// SPDX-License-Identifier: GPL-3.0-or-later

/*! What a policy decides, and why. */

#pragma once

#include "lib/geo/country.h"
#include "lib/net/addr.h"

typedef enum {
	QFW_ACTION_ALLOW,
	QFW_ACTION_REFUSE,
	QFW_ACTION_DROP,
	QFW_ACTION_TRUNCATE,
} qfw_action_t;

typedef enum {
	QFW_REASON_IP_DENIED,
	QFW_REASON_IP_NOT_ALLOWED,
	QFW_REASON_COUNTRY_DENIED,
	QFW_REASON_COUNTRY_NOT_ALLOWED,
	QFW_REASON_QTYPE_REFUSED,
	QFW_REASON_RATE_LIMITED,
	QFW_REASON_TOTAL_LIMITED,
	QFW_REASON_POLICY_UNAVAILABLE,
	QFW_REASON_COUNT,
} qfw_reason_t;

typedef struct {
	qfw_action_t action;
	qfw_reason_t reason;   /*!< Unless the action is to allow. */
	qfw_country_t country; /*!< If it had to be looked up. */
	bool exempt;           /*!< Allowed without being judged or counted. */
	bool dry_run;          /*!< To be logged and counted, not enforced. */
	bool has_subnet;       /*!< The client subnet stood in for the source. */
	uint8_t scope; /*!< The ECS scope that keeps the answer from other verdicts, or 0. */
	qfw_net_t subnet;
} qfw_verdict_t;

/*! The names in logs and counters, which operators rely on. */
const char *qfw_action_name(qfw_action_t action);
const char *qfw_reason_name(qfw_reason_t reason);
