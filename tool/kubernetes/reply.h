// SPDX-License-Identifier: GPL-3.0-or-later

/*! What the API server sends: pages of a list, the events of a watch, and refusals. */

#pragma once

#include "tool/kubernetes/cluster.h"

/*! Where to go on. */
typedef struct {
	char version[128];
	char next_page[4096]; /*!< Empty after the last page. */
} qfw_position_t;

/*! Each of these may change the text. After a failure, only a new list helps. */
bool qfw_reply_read_page(qfw_cluster_t *cluster, qfw_position_t *position, char *text, size_t size,
                         qfw_error_t *err);
bool qfw_reply_read_event(qfw_cluster_t *cluster, qfw_position_t *position, char *text, size_t size,
                          qfw_error_t *err);

/*! Describes a reply whose HTTP status is not 200. */
void qfw_reply_read_refusal(long status, char *text, size_t size, qfw_error_t *err);
