// SPDX-License-Identifier: GPL-3.0-or-later

/*! Puts the DNS messages of TCP connections together again, in bounded memory. */

#pragma once

#include "tool/replay/message.h"

typedef struct qfw_streams qfw_streams_t;

qfw_streams_t *qfw_streams_new(qfw_sink_t *sink);

/*! Takes one segment. The `wire` of `segment` is its payload. */
void qfw_streams_add(qfw_streams_t *streams, const qfw_captured_t *segment, uint32_t sequence,
                     bool is_syn);

/*! Counts the unfinished messages as skipped. */
void qfw_streams_free(qfw_streams_t *streams);
