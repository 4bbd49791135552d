// SPDX-License-Identifier: GPL-3.0-or-later

/*! Calls of one gRPC method, each with one message each way. Only in a build with libcurl. */

#pragma once

#include "lib/engine/http.h"

/*! One thread uses it at a time. It must not move while it is open. */
typedef struct {
	qfw_http_t http;
	bool is_cleartext;
	bool is_connected; /*!< The last call left a connection that is fit for the next. */
	bool may_connect;
	int status;   /*!< The last call's grpc-status, or negative. */
	long left_us; /*!< For all further calls together. The caller sets it. */
} qfw_grpc_t;

/*! Like qfw_http_check(). The endpoint may have no path. */
bool qfw_grpc_check(const qfw_engine_config_t *config, const char *example, qfw_error_t *err);

/*! Fills a zeroed client. Returns false without memory. Close its `http` in any case. */
bool qfw_grpc_open(qfw_grpc_t *grpc, const qfw_engine_config_t *config, const char *method);

/*!
 * Sends a framed message. Without a fault, `http.reply` holds the framed reply.
 *
 * The message may arrive twice, so the method must change nothing.
 */
qfw_ruling_t qfw_grpc_call(qfw_grpc_t *grpc, const void *message, size_t size);
