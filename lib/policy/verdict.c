// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/policy/verdict.h"

const char *qfw_action_name(qfw_action_t action)
{
	static const char *const names[] = {
		[QFW_ACTION_ALLOW] = "allow",
		[QFW_ACTION_REFUSE] = "refuse",
		[QFW_ACTION_DROP] = "drop",
		[QFW_ACTION_TRUNCATE] = "truncate",
	};
	return names[action];
}

const char *qfw_reason_name(qfw_reason_t reason)
{
	static const char *const names[QFW_REASON_COUNT] = {
		[QFW_REASON_IP_DENIED] = "ip-denied",
		[QFW_REASON_IP_NOT_ALLOWED] = "ip-not-allowed",
		[QFW_REASON_COUNTRY_DENIED] = "country-denied",
		[QFW_REASON_COUNTRY_NOT_ALLOWED] = "country-not-allowed",
		[QFW_REASON_QTYPE_REFUSED] = "qtype-refused",
		[QFW_REASON_RATE_LIMITED] = "rate-limited",
		[QFW_REASON_TOTAL_LIMITED] = "total-limited",
		[QFW_REASON_POLICY_UNAVAILABLE] = "policy-unavailable",
	};
	return names[reason];
}
