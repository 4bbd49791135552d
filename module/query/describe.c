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
	const knot_pkt_t *packet = qdata->query;
	query->qtype =
		knot_wire_read_u16(packet->wire + KNOT_WIRE_HEADER_SIZE + packet->qname_size);
	query->name = packet->lower_qname;

	// knotd parses the option only if it is to echo it.
	uint8_t *ecs = knot_pkt_edns_option(packet, KNOT_EDNS_OPTION_CLIENT_SUBNET);
	query->ecs = NULL;
	if (ecs != NULL) {
		query->ecs = knot_edns_opt_get_data(ecs);
		query->ecs_size = knot_edns_opt_get_length(ecs);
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
	*query = (qfw_query_t){ .name = (const knot_dname_t *)"" };
	if (qdata->query->qname_size > 0) {
		qfw_describe(qdata, query);
	} else {
		describe_sender(qdata, query);
	}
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
