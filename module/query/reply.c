// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/query/reply.h"

#include "lib/net/ecs.h"
#include "module/query/synthetic.h"

/*
 * An RCODE has 12 bits, and knotd sends no more of the 16 that it keeps. The others mark a
 * query as stopped. That hides it from mod-dnsproxy, which forwards whatever it finds to be
 * exactly REFUSED, and tells the END hook of any instance what is left to do.
 */
#define RCODE_STOPPED 0x1000U
#define RCODE_DROP 0x2000U
#define RCODE_SYNTHETIC 0x4000U
#define RCODE_CNAME 0x8000U

/*! One stands as the name in progress, which neither a transfer nor a stopped query uses. */
static const knot_dname_t settled_marks[QFW_SETTLEMENTS] = { 0 };

/*! The scope that this worker's query in progress needs. */
static QFW_THREAD_LOCAL uint8_t needed_scope;

/*!
 * knotd would tell a sender that it refuses the zone's serial, and when the zone expires. To a
 * ZONEVERSION with data it replies FORMERR for any zone, so a hidden one `keeps_faults`.
 */
static void ignore_zone_options(knot_pkt_t *query, bool keeps_faults)
{
	static const uint16_t codes[] = { KNOT_EDNS_OPTION_EXPIRE, QFW_EDNS_ZONEVERSION };
	for (size_t i = 0; query->edns_opts != NULL && i < QFW_COUNT(codes); i++) {
		const uint8_t *option = codes[i] < QFW_COUNT(query->edns_opts->ptr) ?
		                                query->edns_opts->ptr[codes[i]] :
		                                NULL;
		if (option != NULL && !(keeps_faults && codes[i] == QFW_EDNS_ZONEVERSION &&
		                        knot_edns_opt_get_length(option) > 0)) {
			query->edns_opts->ptr[codes[i]] = NULL;
		}
	}
}

typedef struct {
	uint16_t rcode;
	uint16_t marks;
	int ede;
} reply_t;

static const reply_t replies[] = {
	[QFW_ACTION_REFUSE] = { KNOT_RCODE_REFUSED, RCODE_STOPPED, KNOT_EDNS_EDE_PROHIBITED },
	[QFW_ACTION_DROP] = { KNOT_RCODE_REFUSED, RCODE_STOPPED | RCODE_DROP, KNOT_EDNS_EDE_NONE },
	[QFW_ACTION_TRUNCATE] = { KNOT_RCODE_NOERROR, 0, KNOT_EDNS_EDE_NONE },
	[QFW_ACTION_BLOCK] = { KNOT_RCODE_NXDOMAIN, RCODE_STOPPED | RCODE_SYNTHETIC,
	                       KNOT_EDNS_EDE_BLOCKED },
	[QFW_ACTION_NODATA] = { KNOT_RCODE_NOERROR, RCODE_STOPPED | RCODE_SYNTHETIC,
	                        KNOT_EDNS_EDE_BLOCKED },
	[QFW_ACTION_CNAME] = { KNOT_RCODE_NOERROR, RCODE_STOPPED | RCODE_SYNTHETIC | RCODE_CNAME,
	                       KNOT_EDNS_EDE_PROHIBITED },
	[QFW_ACTION_SERVFAIL] = { KNOT_RCODE_SERVFAIL, RCODE_STOPPED, KNOT_EDNS_EDE_NONE },
	[QFW_ACTION_HIDE] = { KNOT_RCODE_REFUSED, RCODE_STOPPED, KNOT_EDNS_EDE_NOTAUTH },
};

uint8_t qfw_reply_codes(qfw_action_t action, int *ede)
{
	*ede = replies[action].ede;
	return (uint8_t)replies[action].rcode;
}

/*! What knotd replies if it does not have the query's zone. */
static reply_t reply_for_no_zone(const knotd_qdata_t *qdata)
{
	reply_t reply = { KNOT_RCODE_REFUSED, RCODE_STOPPED, KNOT_EDNS_EDE_NONE };
	uint16_t qclass = knot_pkt_qclass(qdata->query);
	bool is_internet = qclass == KNOT_CLASS_IN || qclass == KNOT_CLASS_ANY;
	bool is_transfer =
		qdata->type == KNOTD_QUERY_TYPE_IXFR ||
		(qdata->type == KNOTD_QUERY_TYPE_AXFR && qfw_knotd_proto(qdata) != QFW_PROTO_UDP);
	if (qdata->type == KNOTD_QUERY_TYPE_NORMAL) {
		reply.ede = is_internet ? KNOT_EDNS_EDE_NOTAUTH : KNOT_EDNS_EDE_NONE;
	} else if (is_internet || qclass == KNOT_CLASS_CH) {
		reply.rcode = is_internet && is_transfer ? KNOT_RCODE_NOTAUTH : KNOT_RCODE_NOTIMPL;
	}
	return reply;
}

knotd_state_t qfw_reply_stop(knotd_qdata_t *qdata, qfw_action_t action)
{
	// Without a scope, a resolver would give the CNAME to all its clients.
	if (action == QFW_ACTION_CNAME && qdata->ecs == NULL) {
		action = QFW_ACTION_REFUSE;
	}
	reply_t reply = action == QFW_ACTION_HIDE ? reply_for_no_zone(qdata) : replies[action];
	qdata->rcode = reply.rcode | reply.marks;
	qdata->rcode_ede = reply.ede;
	qdata->err_truncated = action == QFW_ACTION_TRUNCATE;
	// mod-stats and mod-probe prefer this code. Only a signed reply would carry it.
	if (qdata->query->tsig_rr == NULL) {
		qdata->rcode_tsig = reply.rcode;
	}
	if (!(reply.marks & RCODE_SYNTHETIC)) {
		ignore_zone_options(qdata->query, action == QFW_ACTION_HIDE);
	}
	// An option that knotd cannot answer would make it FORMERR, without the marks.
	if (action == QFW_ACTION_DROP) {
		knot_rrset_clear(&qdata->opt_rr, qdata->mm);
	}
	// Even a drop starts as a failure, since nothing else skips the other BEGIN hooks.
	return KNOTD_STATE_FAIL;
}

void qfw_reply_keep_mac(const knotd_qdata_t *qdata, qfw_request_mac_t *mac)
{
	const knot_rrset_t *tsig = qdata->query->tsig_rr;
	if (tsig != NULL) {
		memcpy(mac->bytes, knot_tsig_rdata_mac(tsig),
		       QFW_MIN(knot_tsig_rdata_mac_length(tsig), sizeof(mac->bytes)));
	}
}

bool qfw_reply_is_answer(knotd_state_t state, const knot_pkt_t *pkt, const knotd_qdata_t *qdata)
{
	// mod-rrl sets the flag in a dry run too, and then the whole answer goes out.
	bool is_slip = qdata->err_truncated && knot_wire_get_tc(pkt->wire) &&
	               knot_wire_get_ancount(pkt->wire) == 0;
	return state != KNOTD_STATE_NOOP && !(qdata->rcode & RCODE_STOPPED) && !is_slip &&
	       qdata->rcode_tsig == KNOT_RCODE_NOERROR;
}

bool qfw_reply_is_dropped(knotd_state_t state, const knotd_qdata_t *qdata)
{
	return state == KNOTD_STATE_NOOP || (qdata->rcode & RCODE_DROP);
}

/*! knotd adds these as it writes a reply. They would stand twice, and tell of the first. */
static void strip_late_options(knot_rrset_t *opt)
{
	if (knot_rrset_empty(opt)) {
		return;
	}
	knot_rdata_t *rdata = opt->rrs.rdata;
	uint8_t *kept = rdata->data;
	for (uint8_t *option = rdata->data; option < rdata->data + rdata->len;) {
		uint16_t code = knot_edns_opt_get_code(option);
		size_t size = KNOT_EDNS_OPTION_HDRLEN + knot_edns_opt_get_length(option);
		if (code != KNOT_EDNS_OPTION_EDE && code != KNOT_EDNS_OPTION_EXPIRE &&
		    code != KNOT_EDNS_OPTION_PADDING && code != QFW_EDNS_ZONEVERSION) {
			kept = (uint8_t *)memmove(kept, option, size) + size;
		}
		option += size;
	}
	rdata->len = (uint16_t)(kept - rdata->data);
	opt->rrs.size = (uint32_t)knot_rdata_size(rdata->len);
}

knotd_state_t qfw_reply_replace(knotd_qdata_t *qdata, qfw_action_t action,
                                const qfw_request_mac_t *mac)
{
	strip_late_options(&qdata->opt_rr);
	if (qdata->sign.pkt_count > 0) {
		memcpy(qdata->sign.tsig_digest, mac->bytes,
		       QFW_MIN(qdata->sign.tsig_digestlen, sizeof(mac->bytes)));
		qdata->sign.pkt_count = 0;
	}
	return qfw_reply_stop(qdata, action);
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

uint8_t qfw_reply_needed_scope(const knotd_qdata_t *qdata)
{
	if (needed_scope == 0 || qdata->ecs == NULL) {
		return 0;
	}
	bool mapped =
		qdata->ecs->family == QFW_ECS_FAMILY_V6 &&
		qfw_addr_is_v4(qfw_addr_from_bytes(qdata->ecs->address, sizeof(struct in6_addr)));
	return mapped && needed_scope > QFW_V4_OFFSET ? needed_scope - QFW_V4_OFFSET : needed_scope;
}

/*! Returns the data of the ECS option in a reply's wire, or NULL. */
static uint8_t *find_ecs(const knot_pkt_t *pkt)
{
	const knot_rrset_t *opt = pkt->rrset_count > 0 ? &pkt->rr[pkt->rrset_count - 1] : NULL;
	if (opt == NULL || opt->type != KNOT_RRTYPE_OPT) {
		return NULL;
	}
	uint8_t *option = knot_edns_get_option(opt, KNOT_EDNS_OPTION_CLIENT_SUBNET, NULL);
	if (option == NULL || knot_edns_opt_get_length(option) <= QFW_ECS_SCOPE_OFFSET) {
		return NULL;
	}
	uint8_t *rdata = pkt->wire + pkt->rr_info[pkt->rrset_count - 1].pos + KNOT_EDNS_MIN_SIZE;
	return rdata + (knot_edns_opt_get_data(option) - opt->rrs.rdata->data);
}

/*! mod-geoip and an upstream server set scopes of their own, after ours. */
QFW_NOINLINE static knotd_state_t restore_scope(knotd_state_t state, knot_pkt_t *pkt,
                                                const knotd_qdata_t *qdata, bool is_last)
{
	uint8_t *ecs = needed_scope > 0 && qdata->query->tsig_rr == NULL ? find_ecs(pkt) : NULL;
	if (ecs != NULL) {
		ecs[QFW_ECS_SCOPE_OFFSET] = QFW_MAX(ecs[QFW_ECS_SCOPE_OFFSET], needed_scope);
	}
	needed_scope = is_last ? 0 : needed_scope;
	return state;
}

QFW_NOINLINE static knotd_state_t finish_marked(knotd_state_t state, knot_pkt_t *pkt,
                                                knotd_qdata_t *qdata, bool is_last)
{
	if (qdata->rcode & RCODE_DROP) {
		// Before 3.4, mod-rrl slips at the END stage, even if there is no reply. knotd then
		// writes one if it has the room, and sends it if it is not empty.
		pkt->size = pkt->max_size = 0;
		state = KNOTD_STATE_NOOP;
	} else if (state != KNOTD_STATE_NOOP &&
	           !qdata->err_truncated) { // Unless mod-rrl has stepped in.
		qdata->rcode &= ~RCODE_SYNTHETIC;
		strip_late_options(&qdata->opt_rr);
		state = qfw_synthetic_write(pkt, qdata, qdata->rcode & RCODE_CNAME,
		                            qdata->name ==
		                                    &settled_marks[QFW_SETTLED_FOR_UPSTREAM]) ?
		                KNOTD_STATE_DONE :
		                KNOTD_STATE_FAIL;
		// knotd then writes a reply with no records, which for a CNAME would pass for "no
		// data".
		if (state == KNOTD_STATE_FAIL) {
			strip_late_options(&qdata->opt_rr);
			qdata->err_truncated =
				KNOT_EDNS_RCODE_LO(qdata->rcode) == KNOT_RCODE_NOERROR;
		}
	}
	return restore_scope(state, pkt, qdata, is_last);
}

knotd_state_t qfw_reply_finish(knotd_state_t state, knot_pkt_t *pkt, knotd_qdata_t *qdata,
                               bool is_last)
{
	if ((qdata->type == KNOTD_QUERY_TYPE_AXFR || qdata->type == KNOTD_QUERY_TYPE_IXFR) &&
	    state != KNOTD_STATE_DONE) {
		qfw_reply_settle(qdata, QFW_SETTLED);
	}
	if (qdata->rcode & (RCODE_DROP | RCODE_SYNTHETIC)) {
		return finish_marked(state, pkt, qdata, is_last);
	}
	return qdata->ecs != NULL ? restore_scope(state, pkt, qdata, is_last) : state;
}

void qfw_reply_settle(knotd_qdata_t *qdata, qfw_settlement_t how)
{
	qdata->name = &settled_marks[how];
}

knotd_state_t qfw_reply_put_off(knotd_qdata_t *qdata)
{
	qfw_reply_settle(qdata, QFW_SETTLED_LATE);
	(void)qfw_reply_stop(qdata, QFW_ACTION_DROP);
	return KNOTD_STATE_NOOP;
}

bool qfw_reply_is_put_off(const knotd_qdata_t *qdata)
{
	return qdata->name == &settled_marks[QFW_SETTLED_LATE];
}

bool qfw_reply_is_settled(const knotd_qdata_t *qdata)
{
	return (uintptr_t)qdata->name - (uintptr_t)settled_marks < sizeof(settled_marks);
}
