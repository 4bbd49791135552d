// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/query/verdict.h"

const knot_lookup_t qfw_actions[] = {
	{ QFW_ACTION_ALLOW, "allow" },
	{ QFW_ACTION_REFUSE, "refuse" },
	{ QFW_ACTION_BLOCK, "block" },
	{ QFW_ACTION_SERVFAIL, "servfail" },
	{ QFW_ACTION_DROP, "drop" },
	{ QFW_ACTION_TRUNCATE, "truncate" },
	{ QFW_ACTION_NODATA, "nodata" },
	{ QFW_ACTION_HIDE, "hide" },
	{ QFW_ACTION_ROUTE, "route" },
	{ QFW_ACTION_LOG, "log" },
	{ QFW_ACTION_BLOCK, "nxdomain" },
	{ QFW_ACTION_REFUSE, "refused" },
	{ 0, NULL },
};

const char *qfw_action_name(qfw_action_t action)
{
	return action == QFW_ACTION_CNAME ? "cname" : knot_lookup_by_id(qfw_actions, action)->name;
}

const char *qfw_reason_name(qfw_reason_t reason)
{
	static const char *const names[QFW_REASON_COUNT] = {
		[QFW_REASON_IP_DENIED] = "ip-denied",
		[QFW_REASON_IP_NOT_ALLOWED] = "ip-not-allowed",
		[QFW_REASON_COUNTRY_DENIED] = "country-denied",
		[QFW_REASON_COUNTRY_NOT_ALLOWED] = "country-not-allowed",
		[QFW_REASON_ASN_DENIED] = "asn-denied",
		[QFW_REASON_ASN_NOT_ALLOWED] = "asn-not-allowed",
		[QFW_REASON_QTYPE_REFUSED] = "qtype-refused",
		[QFW_REASON_NAME_DENIED] = "name-denied",
		[QFW_REASON_RATE_LIMITED] = "rate-limited",
		[QFW_REASON_TOTAL_LIMITED] = "total-limited",
		[QFW_REASON_POLICY_UNAVAILABLE] = "policy-unavailable",
		[QFW_REASON_VIEW] = "view",
		[QFW_REASON_QUERY_RULE] = "query-rule",
		[QFW_REASON_RESPONSE_RULE] = "response-rule",
		[QFW_REASON_DYNAMIC_BLOCK] = "dynamic-block",
		[QFW_REASON_PRSD] = "prsd",
		[QFW_REASON_TUNNELING] = "tunneling",
		[QFW_REASON_OVERLOAD] = "overload",
	};
	return names[reason];
}

const char *qfw_by_name(qfw_by_t by)
{
	static const char *const names[] = {
		[QFW_BY_NONE] = "",
		[QFW_BY_VIEWS] = "views",
		[QFW_BY_EXEMPT_IF] = "exempt-if",
		[QFW_BY_QUERY_RULES] = "query-rules",
		[QFW_BY_QUERY_DEFAULT] = "query-default",
		[QFW_BY_RESPONSE_RULES] = "response-rules",
		[QFW_BY_UPSTREAM] = "upstream",
	};
	return names[by];
}

const char *qfw_fault_name(qfw_fault_t fault)
{
	static const char *const names[] = {
		[QFW_FAULT_NONE] = "",
		[QFW_FAULT_REGEX_BUDGET] = "regex-budget",
		[QFW_FAULT_TEXT_TOO_LONG] = "text-too-long",
		[QFW_FAULT_NOT_A_NUMBER] = "not-a-number",
		[QFW_FAULT_NOT_AN_ADDRESS] = "not-an-address",
		[QFW_FAULT_NOT_A_NAME] = "not-a-name",
		[QFW_FAULT_NOT_A_PATTERN] = "not-a-pattern",
		[QFW_FAULT_ENGINE_ERROR] = "engine-error",
		[QFW_FAULT_ENGINE_TIMEOUT] = "engine-timeout",
		[QFW_FAULT_ENGINE_DOWN] = "engine-down",
		[QFW_FAULT_PODS_UNKNOWN] = "pods-unknown",
		[QFW_FAULT_PODS_STALE] = "pods-stale",
		[QFW_FAULT_POD_LABELS] = "pod-labels-too-long",
	};
	return names[fault];
}
