// SPDX-License-Identifier: GPL-3.0-or-later

/*! What can happen to a query, and why. It needs no libc, so the XDP program has it too. */

#pragma once

typedef enum __attribute__((packed)) {
	QFW_ACTION_ALLOW,
	QFW_ACTION_REFUSE,
	QFW_ACTION_DROP,
	QFW_ACTION_TRUNCATE,
	QFW_ACTION_BLOCK,
	QFW_ACTION_SERVFAIL,
	QFW_ACTION_HIDE, /*!< As Knot replies for a zone that it does not have. */
	QFW_ACTION_NODATA,
	QFW_ACTION_CNAME, /*!< A refusal under `ecs-refusal: cname`. No rule or block can name it.
	                   */
	QFW_ACTION_ROUTE, /*!< Of a rule. The verdict is to allow, and names the pool. */
	QFW_ACTION_LOG,   /*!< Of a rule or a log line, never of a verdict. */
} qfw_action_t;

typedef enum __attribute__((packed)) {
	QFW_REASON_IP_DENIED,
	QFW_REASON_IP_NOT_ALLOWED,
	QFW_REASON_COUNTRY_DENIED,
	QFW_REASON_COUNTRY_NOT_ALLOWED,
	QFW_REASON_ASN_DENIED,
	QFW_REASON_ASN_NOT_ALLOWED,
	QFW_REASON_QTYPE_REFUSED,
	QFW_REASON_NAME_DENIED,
	QFW_REASON_RATE_LIMITED,
	QFW_REASON_TOTAL_LIMITED,
	QFW_REASON_POLICY_UNAVAILABLE,
	QFW_REASON_VIEW,
	QFW_REASON_QUERY_RULE,
	QFW_REASON_RESPONSE_RULE,
	QFW_REASON_DYNAMIC_BLOCK,
	QFW_REASON_PRSD,
	QFW_REASON_TUNNELING,
	QFW_REASON_OVERLOAD,
	QFW_REASON_COUNT,
} qfw_reason_t;

/*! The reasons up to this are those of the address and country checks. */
#define QFW_LAST_CLIENT_REASON QFW_REASON_ASN_NOT_ALLOWED
