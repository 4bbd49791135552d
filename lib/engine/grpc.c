// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/engine/driver.h"

#if QFW_WITH_CURL

#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/socket.h>

#include "lib/base/text.h"
#include "lib/engine/grpc.h"

#define STATUS_HEADER "grpc-status:"
#define CURL_8 0x080000

enum {
	NO_STATUS = -1,
	STATUS_OK = 0,
	STATUS_UNKNOWN = 2,
	STATUS_DEADLINE_EXCEEDED = 4,
	STATUS_PERMISSION_DENIED = 7,
	STATUS_UNIMPLEMENTED = 12,
	STATUS_UNAVAILABLE = 14,
	STATUS_UNAUTHENTICATED = 16,
};

#define SET(option, value) QFW_HTTP_SET(&grpc->http, option, value)

/*! Returns the length of the scheme, the host and the port in a valid URL. */
static size_t origin_length(const char *url)
{
	size_t length = strcspn(url, "/");
	length += strspn(url + length, "/");
	return length + strcspn(url + length, "/?#");
}

bool qfw_grpc_check(const qfw_engine_config_t *config, const char *example, qfw_error_t *err)
{
	if (!qfw_http_check(config, example, err)) {
		return false;
	}
	const char *rest = config->endpoint + origin_length(config->endpoint);
	if (rest[0] != '\0' && strcmp(rest, "/") != 0) {
		return qfw_fail(err, "endpoint: expected nothing after the port, as in %s",
		                example);
	}
	return (curl_version_info(CURLVERSION_NOW)->features & CURL_VERSION_HTTP2) ||
	       qfw_fail(err, "gRPC needs HTTP/2, which this system's libcurl lacks");
}

/*! Trailers come here too. No later line can take back a failure. */
static size_t read_header(const char *line, QFW_UNUSED size_t one, size_t size, void *object)
{
	qfw_grpc_t *grpc = object;
	size_t start = strlen(STATUS_HEADER), end = size;
	if (size < start || strncasecmp(line, STATUS_HEADER, start) != 0 ||
	    grpc->status > STATUS_OK) {
		return size;
	}
	while (start < end && line[start] == ' ') {
		start++;
	}
	while (end > start && (line[end - 1] == '\n' || line[end - 1] == '\r')) {
		end--;
	}
	uint64_t status = 0;
	grpc->status = qfw_text_number(line + start, end - start, UINT8_MAX, &status) ?
	                       (int)status :
	                       STATUS_UNKNOWN;
	return size;
}

static curl_socket_t open_socket(void *object, QFW_UNUSED curlsocktype purpose,
                                 struct curl_sockaddr *address)
{
	const qfw_grpc_t *grpc = object;
	return grpc->may_connect ? socket(address->family, address->socktype | SOCK_CLOEXEC,
	                                  address->protocol) :
	                           CURL_SOCKET_BAD;
}

bool qfw_grpc_open(qfw_grpc_t *grpc, const qfw_engine_config_t *config, const char *method)
{
	char *url = NULL;
	if (asprintf(&url, "%.*s%s", (int)origin_length(config->endpoint), config->endpoint,
	             method) < 0) {
		return false;
	}
	grpc->is_cleartext = strncasecmp(url, "http:", strlen("http:")) == 0;
	bool ok = qfw_http_open(&grpc->http, config, "application/grpc") &&
	          qfw_http_add_header(&grpc->http, "TE: trailers") && SET(URL, url) &&
	          SET(MAXCONNECTS, 1L) && SET(HEADERFUNCTION, read_header) &&
	          SET(HEADERDATA, grpc) && SET(OPENSOCKETFUNCTION, open_socket) &&
	          SET(OPENSOCKETDATA, grpc);
	free(url);
	return ok;
}

/*!
 * Told to speak HTTP/2 from the first byte, libcurl 7.88 starts it anew on a connection that speaks
 * it already, and fails. Told to use HTTP/2 only with TLS, it reuses that connection well, but
 * would speak HTTP/1.1 on a new one. So it may then make none, and the caller tries again.
 */
static bool choose_connection(qfw_grpc_t *grpc)
{
	bool avoids_fault = grpc->is_cleartext && grpc->is_connected &&
	                    curl_version_info(CURLVERSION_NOW)->version_num < CURL_8;
	long version = grpc->is_cleartext && !avoids_fault ? CURL_HTTP_VERSION_2_PRIOR_KNOWLEDGE :
	                                                     CURL_HTTP_VERSION_2TLS;
	grpc->may_connect = !avoids_fault;
	return SET(HTTP_VERSION, version) && SET(FRESH_CONNECT, (long)!grpc->is_connected);
}

static CURLcode post(qfw_grpc_t *grpc, const void *message, size_t size)
{
	grpc->status = NO_STATUS;
	CURLcode code = choose_connection(grpc) ?
	                        qfw_http_post(&grpc->http, message, size, grpc->left_us / 1000) :
	                        CURLE_OUT_OF_MEMORY;
	curl_off_t spent_us = 0;
	(void)curl_easy_getinfo(grpc->http.curl, CURLINFO_TOTAL_TIME_T, &spent_us);
	grpc->left_us -= (long)spent_us;
	// A time-out ends only the stream. libcurl would keep a connection whose peer has vanished.
	grpc->is_connected = code == CURLE_OK;
	return code;
}

static const char *status_cause(int status)
{
	switch (status) {
	case NO_STATUS:
		return "the reply has no gRPC status";
	case STATUS_DEADLINE_EXCEEDED:
	case STATUS_UNAVAILABLE:
		return "the gRPC service is unavailable";
	case STATUS_PERMISSION_DENIED:
	case STATUS_UNAUTHENTICATED:
		return "not authorised";
	case STATUS_UNIMPLEMENTED:
		return "no such gRPC service at the endpoint";
	default:
		return "the gRPC status is an error";
	}
}

qfw_ruling_t qfw_grpc_call(qfw_grpc_t *grpc, const void *message, size_t size)
{
	bool was_connected = grpc->is_connected;
	CURLcode code = post(grpc, message, size);
	// The server may have closed the connection since the last call.
	if (was_connected && code != CURLE_OK && code != CURLE_OPERATION_TIMEDOUT &&
	    code != CURLE_WRITE_ERROR) {
		code = post(grpc, message, size);
	}
	qfw_ruling_t ruling = qfw_http_outcome(&grpc->http, code);
	return ruling.fault != QFW_FAULT_NONE || grpc->status == STATUS_OK ?
	               ruling :
	               qfw_ruling_bad_reply(status_cause(grpc->status));
}

#endif
