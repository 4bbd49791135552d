// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/tunneling.h"

#include "lib/defence/shared_limit.h"

QFW_NOINLINE bool qfw_tunneling_judge(const qfw_defence_config_t *config, qfw_limiter_t *limiter,
                                      const qfw_query_t *query, qfw_time_t now,
                                      qfw_verdict_t *verdict)
{
	const qfw_tunneling_t *tunneling = &config->tunneling;
	bool objects = tunneling->block_null && query->qtype == KNOT_RRTYPE_NULL;
	if (!objects && (query->qclass == KNOT_CLASS_NONE || query->qclass == KNOT_CLASS_ANY)) {
		bool any = query->qclass == KNOT_CLASS_ANY;
		bool stream = qfw_query_is_stream(query);
		uint32_t qps = tunneling->qps[any][stream];
		objects = qps != QFW_NO_LIMIT &&
		          !qfw_shared_limit_admits(
				  limiter, query, tunneling->per_client ? config->mask : NULL,
				  any * 2U + stream, (qfw_ask_t){ !verdict->read_only, qps }, now);
	}
	return objects &&
	       qfw_verdict_apply(verdict, query, tunneling->action, QFW_REASON_TUNNELING);
}
