// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/reply.h"

/*
 * An RCODE has 12 bits, and knotd sends no more of the 16 that it keeps. The others mark a
 * query as stopped. That hides it from mod-dnsproxy, which forwards whatever it finds to be
 * exactly REFUSED, and tells the END hook of any instance what is left to do.
 */
#define RCODE_STOPPED 0x1000U
#define RCODE_DROP 0x2000U

#define ECS_SCOPE_OFFSET 3

/*! Stands as the name in progress, which a transfer does not use, from its first message on. */
static const knot_dname_t transfer_mark[] = "";

/*! The scope that this worker's query in progress needs. */
static __thread uint8_t needed_scope;

knotd_state_t qfw_reply_stop(knotd_qdata_t *qdata, qfw_action_t action)
{
	uint16_t rcode = KNOT_RCODE_REFUSED;
	if (action == QFW_ACTION_TRUNCATE) {
		rcode = KNOT_RCODE_NOERROR;
		qdata->err_truncated = true;
	} else {
		qdata->rcode_ede = KNOT_EDNS_EDE_PROHIBITED;
	}
	qdata->rcode = rcode;
	if (rcode != KNOT_RCODE_NOERROR) {
		qdata->rcode |= RCODE_STOPPED | (action == QFW_ACTION_DROP ? RCODE_DROP : 0);
	}
	// mod-stats and mod-probe report this one in preference. Only a signed reply would carry
	// it.
	if (qdata->query->tsig_rr == NULL) {
		qdata->rcode_tsig = rcode;
	}
	// Even a drop starts as a failure, since nothing else skips the other BEGIN hooks.
	return KNOTD_STATE_FAIL;
}

void qfw_reply_scope(knotd_qdata_t *qdata, uint8_t scope)
{
	if (qdata->ecs != NULL) {
		// An IPv4-mapped subnet is judged as IPv4, but echoed as it came.
		bool mapped = scope < qdata->ecs->source_len;
		needed_scope = QFW_MAX(needed_scope, mapped ? scope + QFW_V4_OFFSET : scope);
		qdata->ecs->scope_len = QFW_MAX(qdata->ecs->scope_len, needed_scope);
	}
}

/*! Returns the data of the ECS option in a reply's wire, or NULL. */
static uint8_t *find_ecs(const knot_pkt_t *pkt)
{
	const knot_rrset_t *opt = pkt->rrset_count > 0 ? &pkt->rr[pkt->rrset_count - 1] : NULL;
	if (opt == NULL || opt->type != KNOT_RRTYPE_OPT) {
		return NULL;
	}
	uint8_t *option = knot_edns_get_option(opt, KNOT_EDNS_OPTION_CLIENT_SUBNET, NULL);
	if (option == NULL || knot_edns_opt_get_length(option) <= ECS_SCOPE_OFFSET) {
		return NULL;
	}
	uint8_t *rdata = pkt->wire + pkt->rr_info[pkt->rrset_count - 1].pos + KNOT_EDNS_MIN_SIZE;
	return rdata + (knot_edns_opt_get_data(option) - opt->rrs.rdata->data);
}

/*! mod-geoip and an upstream server set scopes of their own, after ours. */
QFW_NOINLINE static knotd_state_t restore_scope(knotd_state_t state, knot_pkt_t *pkt,
                                                const knotd_qdata_t *qdata)
{
	uint8_t *ecs = needed_scope > 0 && qdata->query->tsig_rr == NULL ? find_ecs(pkt) : NULL;
	if (ecs != NULL) {
		ecs[ECS_SCOPE_OFFSET] = QFW_MAX(ecs[ECS_SCOPE_OFFSET], needed_scope);
	}
	needed_scope = 0;
	return state;
}

knotd_state_t qfw_reply_finish(knotd_state_t state, knot_pkt_t *pkt, knotd_qdata_t *qdata)
{
	if (qdata->type == KNOTD_QUERY_TYPE_AXFR || qdata->type == KNOTD_QUERY_TYPE_IXFR) {
		qdata->name = transfer_mark;
	}
	if (qdata->rcode & RCODE_DROP) {
		state = KNOTD_STATE_NOOP;
	}
	return qdata->ecs != NULL ? restore_scope(state, pkt, qdata) : state;
}

bool qfw_reply_continues(const knotd_qdata_t *qdata)
{
	return qdata->name == transfer_mark;
}
