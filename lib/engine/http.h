// SPDX-License-Identifier: GPL-3.0-or-later

/*! The HTTP client under every kind of engine. It exists only in a build with libcurl. */

#pragma once

#include <curl/curl.h>

#include "lib/engine/driver.h"

#define QFW_HTTP_MAX_REPLY 16384

/*! One thread uses it at a time. It must not move while it is open. */
typedef struct {
	CURL *curl;
	struct curl_slist *headers;
	struct curl_slist *route;
	size_t size;
	char reply[QFW_HTTP_MAX_REPLY];
} qfw_http_t;

#define QFW_HTTP_SET(http, option, value)                                                          \
	(curl_easy_setopt((http)->curl, CURLOPT_##option, value) == CURLE_OK)

/*! Starts libcurl, and checks the endpoint and its options. An error may show `example`. */
bool qfw_http_check(const qfw_engine_config_t *config, const char *example, qfw_error_t *err);

/*! Fills a zeroed client. Returns false without memory. Close it in any case. */
bool qfw_http_open(qfw_http_t *http, const qfw_engine_config_t *config, const char *content_type);

/*! Adds a line to every request. Returns false without memory. */
bool qfw_http_add_header(qfw_http_t *http, const char *line);

CURLcode qfw_http_post(qfw_http_t *http, const void *body, size_t size, long timeout_ms);

/*! Judges what the last request returned. Without a fault, `reply` holds a whole body. */
qfw_ruling_t qfw_http_outcome(const qfw_http_t *http, CURLcode code);

void qfw_http_close(qfw_http_t *http);
