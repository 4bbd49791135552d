// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/query/synthetic.h"

#include "lib/dns/name.h"
#include "lib/query/verdict.h"

/*! The record's ECS option is only reserved until knotd writes an answer of its own. */
static bool complete_opt(knotd_qdata_t *qdata)
{
	uint8_t *ecs = knot_edns_get_option(&qdata->opt_rr, KNOT_EDNS_OPTION_CLIENT_SUBNET, NULL);
	if (ecs != NULL && qdata->ecs != NULL &&
	    knot_edns_client_subnet_write(knot_edns_opt_get_data(ecs),
	                                  knot_edns_opt_get_length(ecs), qdata->ecs) != KNOT_EOK) {
		return false;
	}

	uint8_t code[sizeof(uint16_t)];
	knot_wire_write_u16(code, (uint16_t)qdata->rcode_ede);
	return knot_edns_add_option(&qdata->opt_rr, KNOT_EDNS_OPTION_EDE, sizeof(code), code,
	                            qdata->mm) == KNOT_EOK;
}

/*! A SOA that does not fit is left out, as the reply is right without it. */
static bool put_soa(knot_pkt_t *pkt, knotd_qdata_t *qdata, uint16_t room_after)
{
	knot_rrset_t soa = knotd_qdata_zone_apex_rrset(qdata, KNOT_RRTYPE_SOA);
	if (knot_rrset_empty(&soa)) {
		return true;
	}
	knot_wire_set_aa(pkt->wire);
	if (knot_pkt_begin(pkt, KNOT_AUTHORITY) != KNOT_EOK ||
	    knot_pkt_reserve(pkt, room_after) != KNOT_EOK) {
		return false;
	}
	(void)knot_pkt_put(pkt, KNOT_COMPR_HINT_NONE, &soa, KNOT_PF_NOTRUNC | KNOT_PF_SOAMINTTL);
	return knot_pkt_reclaim(pkt, room_after) == KNOT_EOK;
}

/*!
 * The target is in the same zone, because Unbound caches a whole chain under the scope of its last
 * reply.
 */
size_t qfw_synthetic_target(const knot_dname_t *zone, const knot_dname_t *name,
                            knot_dname_storage_t target)
{
	size_t label = strlen(QFW_REFUSAL_LABEL);
	const knot_dname_t *parent = zone ?: name;
	while (label + qfw_name_size(parent) > KNOT_DNAME_MAXLEN) {
		parent = qfw_name_parent(parent);
	}
	memcpy(target, QFW_REFUSAL_LABEL, label + 1);
	memcpy(target + label, parent, qfw_name_size(parent));
	return label + qfw_name_size(parent);
}

static bool put_cname(knot_pkt_t *pkt, knotd_qdata_t *qdata)
{
	knot_dname_storage_t target;
	uint16_t size = (uint16_t)qfw_synthetic_target(knotd_qdata_zone_name(qdata),
	                                               knot_pkt_qname(qdata->query), target);
	// The packet keeps pointers into the record.
	knot_rrset_t *cname =
		knot_rrset_new(knot_pkt_qname(qdata->query), KNOT_RRTYPE_CNAME,
	                       knot_pkt_qclass(qdata->query), QFW_CNAME_TTL, qdata->mm);
	knot_wire_set_aa(pkt->wire);
	return cname != NULL && knot_rrset_add_rdata(cname, target, size, qdata->mm) == KNOT_EOK &&
	       knot_pkt_begin(pkt, KNOT_ANSWER) == KNOT_EOK &&
	       knot_pkt_put(pkt, KNOT_COMPR_HINT_QNAME, cname, 0) == KNOT_EOK;
}

/*! Without it, the size of an encrypted reply would give the verdict away. */
static bool pad(const knot_pkt_t *pkt, knotd_qdata_t *qdata)
{
	qfw_proto_t proto = qfw_knotd_proto(qdata);
	int size = proto == QFW_PROTO_TLS || proto == QFW_PROTO_QUIC ?
	                   knot_pkt_default_padding_size(pkt, &qdata->opt_rr) :
	                   -1;
	return size < 0 || knot_edns_reserve_option(&qdata->opt_rr, KNOT_EDNS_OPTION_PADDING,
	                                            (uint16_t)size, NULL, qdata->mm) == KNOT_EOK;
}

static bool put_opt(knot_pkt_t *pkt, knotd_qdata_t *qdata)
{
	return pad(pkt, qdata) &&
	       knot_pkt_put(pkt, KNOT_COMPR_HINT_NONE, &qdata->opt_rr, 0) == KNOT_EOK;
}

static bool sign(knot_pkt_t *pkt, knot_sign_context_t *ctx)
{
	uint8_t digest[QFW_MAC_SIZE];
	size_t size = sizeof(digest);
	return knot_tsig_sign(pkt->wire, &pkt->size, pkt->max_size, ctx->tsig_digest,
	                      ctx->tsig_digestlen, digest, &size, &ctx->tsig_key,
	                      KNOT_RCODE_NOERROR, 0) == KNOT_EOK;
}

bool qfw_synthetic_write(knot_pkt_t *pkt, knotd_qdata_t *qdata, bool has_cname,
                         bool is_for_upstream)
{
	bool has_opt = !knot_rrset_empty(&qdata->opt_rr);
	bool has_key = qdata->sign.tsig_key.name != NULL;
	if (knot_pkt_init_response(pkt, qdata->query) != KNOT_EOK ||
	    (has_opt && !complete_opt(qdata))) {
		return false;
	}
	knot_wire_clear_cd(pkt->wire);
	if (is_for_upstream) {
		knot_wire_set_aa(pkt->wire);
	}
	uint8_t rcode = KNOT_EDNS_RCODE_LO(qdata->rcode);
	knot_wire_set_rcode(pkt->wire, rcode);
	size_t room_after = (has_opt ? knot_edns_wire_size(&qdata->opt_rr) : 0) +
	                    knot_tsig_wire_size(&qdata->sign.tsig_key);
	return (has_cname ? put_cname(pkt, qdata) :
	                    is_for_upstream || put_soa(pkt, qdata, (uint16_t)room_after)) &&
	       knot_pkt_begin(pkt, KNOT_ADDITIONAL) == KNOT_EOK &&
	       (!has_opt || put_opt(pkt, qdata)) && (!has_key || sign(pkt, &qdata->sign));
}
