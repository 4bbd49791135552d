// SPDX-License-Identifier: GPL-3.0-or-later

/*! One running `qfirewall xdp`, as the module sees it: the program's memory, and the helper's line.
 */

#pragma once

#include "lib/kernel/harvest.h"
#include "lib/kernel/mirror.h"
#include "module/service/socket.h"

typedef struct {
	int line;
	json_t *devices;
	qfw_error_t names; /*!< Of the devices, for the log. */
	qfw_mirror_t mirror;
	qfw_harvest_t harvest;

	/*! What the mirror holds that is up to date. */
	bool has_policy;
	bool has_server;

	/*! Why the program passes everything up, or empty, as the helper was last told. */
	qfw_error_t news;
	bool has_news;
	qfw_digest_t news_digest;
} qfw_xdp_link_t;

/*! Takes what the request "xdp" offers. */
qfw_xdp_link_t *qfw_xdp_link_new(qfw_request_t *request, qfw_error_t *err);

/*! Tells if the helper has ended. */
bool qfw_xdp_link_is_over(const qfw_xdp_link_t *link);

/*! Sends the message that protocol.h describes. It never waits, so it can fail. */
bool qfw_xdp_link_tell(qfw_xdp_link_t *link, const qfw_error_t *news, const int *listeners,
                       size_t count);

json_t *qfw_xdp_link_json(const qfw_xdp_link_t *link, qfw_time_t now);

/*! Pauses the program and hangs up. */
void qfw_xdp_link_free(qfw_xdp_link_t *link);
