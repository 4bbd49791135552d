// SPDX-License-Identifier: GPL-3.0-or-later

/*! knotd's module interface, with what differs between its versions. */

#pragma once

#include <knot/module.h>
#include <libknot/version.h>
#include <string.h>

/*! Knot has this header from 3.3 on, if it is built with QUIC. */
#if __has_include(<libknot/quic/quic_conn.h>)
#include <libknot/quic/quic_conn.h>
#define QFW_KNOTD_SHOWS_QUIC 1
#else
#define QFW_KNOTD_SHOWS_QUIC 0
#endif

#include "lib/control/knot_conf.h"
#include "lib/query/query.h"

/*! knotd cuts a log line here, prefixes included. */
#define QFW_KNOTD_LINE 512

/*! The longest MAC of a TSIG algorithm. */
#define QFW_MAC_SIZE 64

/*! Whether a UDP query to a wildcard listener has the wildcard as its local address. */
#define QFW_KNOTD_HIDES_LOCAL (KNOTD_MOD_ABI_VERSION < 500)

/*! Whether a commit replaces the zones one at a time, and not all in one step. */
#define QFW_KNOTD_SWITCHES_SINGLY (KNOT_VERSION_HEX >= 0x030500)

/*!
 * Whether control commands run on threads of their own, which leaves the main one to signals.
 * A connection then stays open for a while after its client has gone.
 */
#define QFW_KNOTD_CONTROL_THREADS (KNOT_VERSION_HEX >= 0x030400)

/*! Whether a module can look a name up in a zone. */
#define QFW_KNOTD_SHOWS_NODES (KNOT_VERSION_HEX >= 0x030305)

/*! Whether mod-rrl goes by the response, and so cannot limit one that is sent later. */
#define QFW_KNOTD_RRL_NEEDS_RESPONSE (KNOT_VERSION_HEX < 0x030400)

/*! Whether knotd serves DNS over TLS. */
#define QFW_KNOTD_HAS_TLS (KNOT_VERSION_HEX >= 0x030400)

/*! The EDNS option of RFC 9660, which libknot names only from 3.4 on. */
#define QFW_EDNS_ZONEVERSION 19

/*! Costs a system call on Knot 3.2. Returns NULL if that fails. */
static inline const struct sockaddr_storage *
qfw_knotd_local(knotd_qdata_t *qdata, QFW_UNUSED struct sockaddr_storage *buffer)
{
#if KNOTD_MOD_ABI_VERSION < 500
	return knotd_qdata_local_addr(qdata, buffer);
#else
	return knotd_qdata_local_addr(qdata);
#endif
}

/*! Spares a call, except with XDP, where Knot 3.2 keeps the address elsewhere. */
static inline const struct sockaddr_storage *qfw_knotd_remote(knotd_qdata_t *qdata)
{
	return QFW_LIKELY(qdata->params->xdp_msg == NULL) ? qdata->params->remote :
	                                                    knotd_qdata_remote_addr(qdata);
}

/*! With XDP, the flag that one query has earned stays set for the rest of its batch. */
static inline bool qfw_knotd_has_cookie(const knotd_qdata_t *qdata)
{
	return QFW_UNLIKELY(qdata->params->flags & KNOTD_QUERY_FLAG_COOKIE) &&
	       knot_pkt_edns_option(qdata->query, KNOT_EDNS_OPTION_COOKIE) != NULL;
}

static inline bool qfw_knotd_is_notify_or_update(const knotd_qdata_t *qdata)
{
	return qdata->type == KNOTD_QUERY_TYPE_NOTIFY || qdata->type == KNOTD_QUERY_TYPE_UPDATE;
}

static inline qfw_proto_t qfw_knotd_proto(const knotd_qdata_t *qdata)
{
	switch (qdata->params->proto) {
	case KNOTD_QUERY_PROTO_UDP:
		return QFW_PROTO_UDP;
	case KNOTD_QUERY_PROTO_QUIC:
		return QFW_PROTO_QUIC;
	case KNOTD_QUERY_PROTO_TCP:
		return QFW_PROTO_TCP;
	default:
		return QFW_PROTO_TLS;
	}
}

/*! Knot 3.2, which has QUIC only with XDP, does not tell. */
static inline bool qfw_knotd_is_early(QFW_UNUSED const knotd_qdata_t *qdata)
{
#if QFW_KNOTD_SHOWS_QUIC
	const knotd_qdata_params_t *params = qdata->params;
	return QFW_UNLIKELY(params->proto == KNOTD_QUERY_PROTO_QUIC) &&
	       (params->quic_conn == NULL ||
	        !(params->quic_conn->flags & KNOT_QUIC_CONN_HANDSHAKE_DONE));
#else
	return false;
#endif
}
