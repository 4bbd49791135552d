// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Pods by address, in memory of a fixed size.
 *
 * One thread writes. Any thread may call qfw_pod_table_find() meanwhile, which takes no lock and
 * never waits for the writer. A new list is built aside as a draft, and shown whole.
 */

#pragma once

#include "lib/base/hash.h"
#include "lib/kubernetes/pod.h"
#include "lib/net/addr.h"

typedef struct qfw_pod_table qfw_pod_table_t;

typedef struct {
	size_t addresses;
	double fullness; /*!< From 0 to 1. */
} qfw_pod_usage_t;

/*! `bytes` is at least 64 KiB. Returns NULL without memory. */
qfw_pod_table_t *qfw_pod_table_new(size_t bytes, const qfw_secret_t *secret);

void qfw_pod_table_free(qfw_pod_table_t *table);

/*! Copies the pod at an address, or else no pod. Returns false before the first list. */
bool qfw_pod_table_find(const qfw_pod_table_t *table, qfw_addr_t addr, bool with_labels,
                        qfw_pod_t *pod);

/*! Starts an empty draft. */
void qfw_pod_table_begin(qfw_pod_table_t *table);

/*! Adds to the draft. Returns false if it is full. */
bool qfw_pod_table_add(qfw_pod_table_t *table, qfw_addr_t addr, const qfw_pod_t *pod);

/*! Shows the draft in place of the last list, unless it has another number of addresses. */
bool qfw_pod_table_commit(qfw_pod_table_t *table, size_t addresses);

/*!
 * Changes the list that is shown, and may spoil a draft. A NULL pod frees the address.
 *
 * Returns false if the table is full. The address then keeps the pod that it had.
 */
bool qfw_pod_table_change(qfw_pod_table_t *table, qfw_addr_t addr, const qfw_pod_t *pod);

/*! Of the list that is shown. For the thread that writes, like the next. */
qfw_pod_usage_t qfw_pod_table_usage(const qfw_pod_table_t *table);

bool qfw_pod_table_has_list(const qfw_pod_table_t *table);
