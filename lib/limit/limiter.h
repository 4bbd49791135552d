// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Sliding windows for many sources in fixed memory. Any thread may ask.
 *
 * A keyed hash gives a source one cache line of eight heads. A newcomer takes the place of the
 * lightest, so forged sources push out each other while heavy senders stay.
 */

#pragma once

#include "lib/base/hash.h"
#include "lib/limit/window.h"
#include "lib/net/addr.h"

#define QFW_LIMITER_WAYS 8U

typedef struct qfw_limiter qfw_limiter_t;

/*! Has room for `size` sources, rounded up to whole lines, at 72 bytes each. */
qfw_limiter_t *qfw_limiter_new(size_t size, const qfw_secret_t *secret);

void qfw_limiter_free(void *object);

/*! Does without vector instructions, so that tests can compare the two ways. */
void qfw_limiter_use_portable(qfw_limiter_t *limiter);

/*! Hashes a source and starts to fetch its line, so do other work before asking. */
uint64_t qfw_limiter_locate(const qfw_limiter_t *limiter, qfw_addr_t source);

/*! Tells if the located source is admitted, and if so charges it. */
bool qfw_limiter_ask(qfw_limiter_t *limiter, uint64_t hash, qfw_ask_t ask, qfw_time_t now);

/*! The same for one window that all sources share. */
bool qfw_limiter_ask_total(qfw_limiter_t *limiter, qfw_ask_t ask, qfw_time_t now);

/*! Forgets a share of the expired windows. One thread calls it about once a second. */
void qfw_limiter_sweep(qfw_limiter_t *limiter, qfw_time_t now);
