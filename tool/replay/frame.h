// SPDX-License-Identifier: GPL-3.0-or-later

/*! Finds the DNS in a captured frame: past the link, IP, and UDP or TCP headers. */

#pragma once

#include "tool/replay/streams.h"

typedef struct {
	int link; /*!< One of libpcap's DLT_ numbers. */
	qfw_time_t time;
	const uint8_t *data;
	size_t size;
	bool is_cut_short;
} qfw_frame_t;

bool qfw_frame_link_is_known(int link);

void qfw_frame_read(const qfw_frame_t *frame, qfw_sink_t *sink, qfw_streams_t *streams);
