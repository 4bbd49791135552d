// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/overload_report.h"

#include <math.h>

static const char *const standing_names[] = {
	[QFW_STANDING_TRUSTED] = "proven",
	[QFW_STANDING_REGULAR] = "regular",
	[QFW_STANDING_EXCESS] = "over-allowance",
	[QFW_STANDING_UNKNOWN] = "unknown",
};

static json_t *shares_json(qfw_shares_t shares)
{
	int answered = (int)lround(100.0 * (shares >> 16) / QFW_WHOLE_SHARE);
	int kept = (int)lround(100.0 * (shares & 0xffff) / QFW_WHOLE_SHARE);
	return json_pack("{si si si}", "answered", answered, "truncated", kept - answered,
	                 "dropped", 100 - kept);
}

json_t *qfw_overload_json(const qfw_state_t *state, qfw_time_t now)
{
	const qfw_overload_t *overload = state->overload;
	if (overload == NULL) {
		return NULL;
	}
	const qfw_governor_t *governor = &overload->governor;
	json_t *result = json_pack("{sb sI sI sI}", "overload", governor->is_overloaded, "qps",
	                           (json_int_t)governor->arriving, "capacity",
	                           (json_int_t)governor->capacity, "known",
	                           (json_int_t)overload->trust.known);
	if (governor->is_overloaded) {
		json_t *shares = json_object();
		for (unsigned standing = 0; standing < QFW_STANDINGS; standing++) {
			json_object_set_new(shares, standing_names[standing],
			                    shares_json(qfw_overload_shares(overload, standing)));
		}
		json_object_set_new(result, "percent", shares);
		json_object_set_new(
			result, "seconds",
			json_integer(
				(json_int_t)((now - QFW_MIN(governor->since, now)) / QFW_SECOND)));
	}
	return result;
}

static qfw_error_t reason_for(const qfw_client_t *client)
{
	qfw_error_t why;
	if (!client->is_known && client->periods == 0) {
		qfw_error_set(&why,
		              "unknown: not seen in calm, and no query over TCP or with a cookie");
	} else if (!client->is_known) {
		qfw_error_set(
			&why,
			"unknown: seen in only %u of the %u five-minute periods that make it known",
			client->periods, QFW_REGULAR_PERIODS);
	} else {
		qfw_error_set(&why, "known by %s, %s its allowance of %u queries a second",
		              client->is_proven ? "TCP or a cookie" : "its history",
		              client->rate < client->allowance ? "within" : "but over",
		              client->allowance);
	}
	return why;
}

json_t *qfw_trust_json(const qfw_overload_t *overload, qfw_addr_t source)
{
	qfw_client_t client = qfw_trust_look_up(&overload->trust, source);
	return json_pack("{ss sb sb sI sI sI ss}", "standing", standing_names[client.standing],
	                 "known", client.is_known, "proven", client.is_proven, "periods",
	                 (json_int_t)client.periods, "usual_qps", (json_int_t)client.usual,
	                 "allowance_qps", (json_int_t)client.allowance, "why",
	                 reason_for(&client).text);
}

void qfw_trust_annotate(json_t *rows, const qfw_overload_t *overload)
{
	for (size_t i = 0; i < json_array_size(rows); i++) {
		json_t *row = json_array_get(rows, i);
		const char *text = qfw_json_text(row, "value");
		qfw_addr_t source;
		if (qfw_addr_parse(text, strlen(text), &source)) {
			json_object_set_new(row, "trust", qfw_trust_json(overload, source));
		}
	}
}
