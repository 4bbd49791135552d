// SPDX-License-Identifier: GPL-3.0-or-later

/*! The pods of a cluster as the API server has described them, and which one holds each address. */

#pragma once

#include "lib/base/array.h"
#include "lib/base/json.h"
#include "lib/net/addr.h"

/*! Zeroed, it is empty. */
typedef struct {
	void *pods;
	void *addresses;
	size_t address_count;
	/*! After the list: a pod that gets an address from now on is its newest holder. */
	bool is_watched;
	uint64_t claims;
	qfw_array_t changed; /*!< Of qfw_addr_t, while it is watched. Its reader empties it. */
} qfw_cluster_t;

/*! Adds, changes or removes a pod. After a failure, the cluster is good only for clearing. */
bool qfw_cluster_update(qfw_cluster_t *cluster, const json_t *pod, bool is_deleted,
                        qfw_error_t *err);

/*! Returns an address with its pod, or as free, in the form of lib/kubernetes/feed.h. */
json_t *qfw_cluster_row(const qfw_cluster_t *cluster, qfw_addr_t addr);

/*! Calls `visit` for each address that a pod holds. */
void qfw_cluster_each(const qfw_cluster_t *cluster, void (*visit)(qfw_addr_t addr, void *ctx),
                      void *ctx);

void qfw_cluster_clear(qfw_cluster_t *cluster);
