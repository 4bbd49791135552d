// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/query/describe.h"

#include "module/knotd/keys.h"
#include "module/knotd/private.h"

static QFW_THREAD_LOCAL uint64_t draws;

static void describe_sender(knotd_qdata_t *qdata, qfw_query_t *query)
{
	query->source = qfw_addr_from_socket(qfw_knotd_remote(qdata), &query->port);
	query->proto = qfw_knotd_proto(qdata);
	query->cookie = qfw_knotd_has_cookie(qdata);
	query->early = qfw_knotd_is_early(qdata);
}

void qfw_describe(knotd_qdata_t *qdata, qfw_query_t *query)
{
	describe_sender(qdata, query);
	qfw_query_read_question(query, qdata->query);
}

void qfw_describe_message(knotd_qdata_t *qdata, qfw_query_t *query)
{
	*query = (qfw_query_t){ .name = (const knot_dname_t *)"" };
	describe_sender(qdata, query);
	if (qdata->query->qname_size > 0) {
		qfw_query_read_question(query, qdata->query);
	}
}

bool qfw_describe_details(knotd_qdata_t *qdata, const qfw_instance_t *instance,
                          const qfw_loaded_policy_t *loaded, qfw_query_t *query)
{
	query->packet = qdata->query;
	query->qclass = knot_pkt_qclass(qdata->query);
	query->zone = knotd_qdata_zone_name(qdata);
	query->random = loaded->seed + (++draws << 16) + qdata->params->thread_id;
	query->has_exempt_key =
		QFW_UNLIKELY(qdata->query->tsig_rr != NULL) &&
		qfw_keys_have_signed(instance->mod, &loaded->policy->settings.exempt_keys,
	                             qdata->query);
	if (!loaded->policy->needs_local) {
		return true;
	}
	struct sockaddr_storage buffer;
	const struct sockaddr_storage *local = qfw_knotd_local(qdata, &buffer);
	if (local != NULL) {
		query->local = qfw_addr_from_socket(local, &query->local_port);
	}
	return local != NULL;
}

void qfw_describe_any(knotd_qdata_t *qdata, const qfw_instance_t *instance,
                      const qfw_loaded_policy_t *loaded, qfw_query_t *query)
{
	qfw_describe_message(qdata, query);
	// The reply is an error already, so the other checks may as well go on without the address.
	(void)qfw_describe_details(qdata, instance, loaded, query);
}

qfw_response_t qfw_describe_response(const knot_pkt_t *pkt, const knotd_qdata_t *qdata,
                                     const qfw_instance_t *instance,
                                     const qfw_loaded_policy_t *loaded)
{
	qfw_response_t response = { .packet = pkt, .rcode = qdata->rcode };
	// From Knot 3.3.3 on, a proxy that gets no answer lets knotd's own go out, not a SERVFAIL.
	response.timed_out = QFW_UNLIKELY(instance->forwarded != 0) && pkt->parsed == 0 &&
	                     instance->forwarded >> KNOT_EDNS_RCODE_LO(qdata->rcode) & 1;
	response.is_in_zone = pkt->sections[KNOT_ANSWER].count == 0 &&
	                      qdata->rcode == KNOT_RCODE_NOERROR && pkt->parsed == 0 &&
	                      loaded->state.defence.prsd_stats != NULL &&
	                      qfw_knotd_zone_has_qname(qdata);
	return response;
}
