// SPDX-License-Identifier: GPL-3.0-or-later

/*! What a policy decides, and why. */

#pragma once

#include "lib/geo/country.h"
#include "lib/query/action.h"
#include "lib/query/query.h"

/*! The most `log` rules that write a line for one query or response. */
#define QFW_MAX_LOGGED 4

#define QFW_NO_RULE UINT32_MAX
/*! Pools of upstream servers are numbered from 1, so that a verdict can name none. */
#define QFW_NO_POOL 0
#define QFW_DEFAULT_POOL 1
/*! The first label, in wire format, of the name that QFW_ACTION_CNAME points to. */
#define QFW_REFUSAL_LABEL "\22_qfirewall-refused"

/*! The option whose entry has decided. */
typedef enum __attribute__((packed)) {
	QFW_BY_NONE,
	QFW_BY_VIEWS,
	QFW_BY_EXEMPT_IF,
	QFW_BY_QUERY_RULES,
	QFW_BY_QUERY_DEFAULT,
	QFW_BY_RESPONSE_RULES,
	QFW_BY_UPSTREAM,
} qfw_by_t;

/*! Why an expression had no value. */
typedef enum __attribute__((packed)) {
	QFW_FAULT_NONE,
	QFW_FAULT_REGEX_BUDGET,
	QFW_FAULT_TEXT_TOO_LONG,
	QFW_FAULT_NOT_A_NUMBER,
	QFW_FAULT_NOT_AN_ADDRESS,
	QFW_FAULT_NOT_A_NAME,
	QFW_FAULT_NOT_A_PATTERN,
	QFW_FAULT_ENGINE_ERROR,
	QFW_FAULT_ENGINE_TIMEOUT,
	QFW_FAULT_ENGINE_DOWN,
	QFW_FAULT_PODS_UNKNOWN,
	QFW_FAULT_PODS_STALE,
	QFW_FAULT_POD_LABELS,
} qfw_fault_t;

typedef struct {
	qfw_action_t action;
	qfw_reason_t reason; /*!< Unless the action is to allow. */
	qfw_by_t by;
	qfw_fault_t fault;
	uint32_t index;        /*!< Of the entry in `by`. */
	qfw_country_t country; /*!< If it had to be looked up. */
	bool exempt;           /*!< Allowed without being judged or counted. */
	bool dry_run;          /*!< To be logged and counted, not enforced. */
	bool has_subnet;       /*!< The client subnet stood in for the source. */
	uint8_t scope;      /*!< The ECS scope that keeps the answer from other verdicts, or 0. */
	bool mitigated : 1; /*!< Taken for part of a flood, whatever came of that. */
	bool logs_mitigation : 1; /*!< What came of it is a log line. */
	bool awaits_answer : 1;   /*!< A mitigation will look at the response. */
	bool is_sample : 1; /*!< A mitigation lets it go upstream, to see if the flood is real. */
	bool read_only : 1; /*!< Nothing is charged or counted. */
	bool ended : 1;     /*!< Knot will not look the query up, so no engine is asked about it. */
	bool offloaded : 1; /*!< It is the XDP program's. */
	uint8_t logged_count;

	/*! From here on, a member is set only if one above says so. */
	qfw_net_t subnet;
	const struct qfw_view
		*view; /*!< Or NULL. Set for a policy that is `detailed`, like the next three. */
	uint8_t pool;  /*!< That is to answer, unless the query is stopped in fact. */
	uint32_t exempted_by; /*!< The entry of `exempt-if` that has helped, or QFW_NO_RULE. */
	uint32_t allowed_by;  /*!< Likewise the query rule, and later the response rule. */
	uint32_t limited_by;  /*!< Only if `read_only`: the last query rule whose exceeds() was
	                         false. */
	uint32_t logged[QFW_MAX_LOGGED]; /*!< The `log` rules that have matched. */
} qfw_verdict_t;

/*! Every action that a rule can name. Those after "log" are other spellings. */
extern const knot_lookup_t qfw_actions[];

/*! The names in logs and counters, which operators rely on. */
const char *qfw_action_name(qfw_action_t action);
const char *qfw_reason_name(qfw_reason_t reason);
const char *qfw_by_name(qfw_by_t by);
const char *qfw_fault_name(qfw_fault_t fault);

static inline bool qfw_action_stops(qfw_action_t action, const qfw_query_t *query)
{
	return action != QFW_ACTION_ALLOW &&
	       (action != QFW_ACTION_TRUNCATE || !qfw_query_verified(query));
}

/*! Returns true, for "stopped". */
static inline bool qfw_verdict_stop(qfw_verdict_t *verdict, qfw_action_t action,
                                    qfw_reason_t reason)
{
	verdict->action = action;
	verdict->reason = reason;
	return true;
}

/*! Takes an action that the operator has chosen. Returns false if it lets the query go on. */
static inline bool qfw_verdict_apply(qfw_verdict_t *verdict, const qfw_query_t *query,
                                     qfw_action_t action, qfw_reason_t reason)
{
	return qfw_action_stops(action, query) && qfw_verdict_stop(verdict, action, reason);
}
