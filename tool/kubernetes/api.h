// SPDX-License-Identifier: GPL-3.0-or-later

/*! Requests for pods to the API server, one at a time, none of which blocks. */

#pragma once

#include "tool/kubernetes/access.h"

typedef struct qfw_api qfw_api_t;

/*! What has come of the request so far. */
typedef struct {
	long status; /*!< 0 before the headers. */
	bool has_ended;
	bool has_failed; /*!< It has ended before the end of the reply. */
	char *body;
	size_t size;
} qfw_progress_t;

qfw_api_t *qfw_api_new(void);

void qfw_api_free(qfw_api_t *api);

/*! These end the last request. `next_page` is empty for the first page. */
bool qfw_api_list(qfw_api_t *api, const qfw_access_t *access, const char *next_page,
                  qfw_error_t *err);
bool qfw_api_watch(qfw_api_t *api, const qfw_access_t *access, const char *version,
                   qfw_error_t *err);

/*! Waits for news, a signal or the time-out. Sets the error if the request has failed. */
qfw_progress_t qfw_api_wait(qfw_api_t *api, int milliseconds, qfw_error_t *err);

/*! Drops the start of the body. */
void qfw_api_consume(qfw_api_t *api, size_t size);

void qfw_api_end(qfw_api_t *api);
