// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * How hard knotd's UDP workers are pressed. Each tells where it can be measured, at no cost to it,
 * and the service thread asks the kernel.
 */

#pragma once

#include <stdalign.h>
#include <stdatomic.h>

#include "lib/overload/governor.h"
#include "module/knotd/api.h"

/*! knotd has no more UDP workers, and they are the first of its threads. */
#define QFW_MAX_WORKERS 256

typedef struct {
	alignas(QFW_CACHE_LINE) atomic_int socket; /*!< Its latest, or 0 before its first query. */
	_Atomic clockid_t clock;
} qfw_worker_t;

extern qfw_worker_t qfw_workers[QFW_MAX_WORKERS];

void qfw_workers_note_socket(qfw_worker_t *worker, int socket);

/*! For a worker, with each query of a policy that has `flood-defence`. */
QFW_INLINE void qfw_workers_note(const knotd_qdata_t *qdata)
{
	const knotd_qdata_params_t *params = qdata->params;
	qfw_worker_t *worker = &qfw_workers[params->thread_id % QFW_MAX_WORKERS];
	if (QFW_UNLIKELY(atomic_load_explicit(&worker->socket, memory_order_relaxed) !=
	                 params->socket) &&
	    params->proto == KNOTD_QUERY_PROTO_UDP && params->xdp_msg == NULL) {
		qfw_workers_note_socket(worker, params->socket);
	}
}

/*! For the service thread. */
qfw_strain_t qfw_workers_strain(qfw_time_t now);

/*! For the same, when it ends. */
void qfw_workers_forget(void);
