// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/update/http.h"

#include <curl/curl.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define MAX_REDIRECTS 10L
#define HTTP_OK 200
#define HTTP_NOT_MODIFIED 304

typedef struct {
	CURL *curl;
	struct curl_slist *headers;
	qfw_output_file_t *file;
	qfw_error_t *err;
	char problem[CURL_ERROR_SIZE];
} request_t;

static size_t store(char *data, size_t size, size_t count, void *ctx)
{
	request_t *request = ctx;
	return qfw_output_file_write(request->file, data, size * count, request->err) ?
	               size * count :
	               0;
}

static bool add_condition(request_t *request, const char *name, const char *value)
{
	char line[sizeof(qfw_validators_t)];
	if (value[0] == '\0') {
		return true;
	}
	(void)snprintf(line, sizeof(line), "%s: %s", name, value);
	struct curl_slist *longer = curl_slist_append(request->headers, line);
	request->headers = longer ?: request->headers;
	return longer != NULL;
}

#define SET(option, value) (curl_easy_setopt(request->curl, CURLOPT_##option, value) == CURLE_OK)

static bool prepare(request_t *request, const char *url, unsigned seconds,
                    const qfw_validators_t *validators)
{
	bool is_secure = strncasecmp(url, "https:", strlen("https:")) == 0;
	const char *authorities = getenv("SSL_CERT_FILE");
	return request->curl != NULL && add_condition(request, "If-None-Match", validators->etag) &&
	       add_condition(request, "If-Modified-Since", validators->last_modified) &&
	       SET(URL, url) && SET(PROTOCOLS_STR, is_secure ? "https" : "http,https") &&
	       SET(FOLLOWLOCATION, 1L) && SET(MAXREDIRS, MAX_REDIRECTS) &&
	       (authorities == NULL || SET(CAINFO, authorities)) &&
	       SET(USERAGENT, "qfirewall/" PACKAGE_VERSION) && SET(ACCEPT_ENCODING, "") &&
	       SET(HTTPHEADER, request->headers) && SET(TIMEOUT, (long)seconds) &&
	       SET(FAILONERROR, 1L) && SET(ERRORBUFFER, request->problem) &&
	       SET(WRITEFUNCTION, store) && SET(WRITEDATA, request);
}

static const char *header(const request_t *request, const char *name)
{
	struct curl_header *found = NULL;
	return curl_easy_header(request->curl, name, 0, CURLH_HEADER, -1, &found) == CURLHE_OK ?
	               found->value :
	               "";
}

static qfw_update_outcome_t perform(request_t *request, unsigned seconds,
                                    qfw_validators_t *validators)
{
	CURLcode code = curl_easy_perform(request->curl);
	long status = 0;
	(void)curl_easy_getinfo(request->curl, CURLINFO_RESPONSE_CODE, &status);
	if (code == CURLE_OK && status == HTTP_OK) {
		qfw_validator_set(validators->etag, sizeof(validators->etag),
		                  header(request, "ETag"));
		qfw_validator_set(validators->last_modified, sizeof(validators->last_modified),
		                  header(request, "Last-Modified"));
		return QFW_UPDATE_DONE;
	}
	if (code == CURLE_OK && status == HTTP_NOT_MODIFIED && request->headers != NULL) {
		return QFW_UPDATE_UNCHANGED;
	}
	if (code == CURLE_OK || code == CURLE_HTTP_RETURNED_ERROR) {
		qfw_error_set(request->err, "the server answered with HTTP status %ld", status);
	} else if (code == CURLE_OPERATION_TIMEDOUT) {
		qfw_error_set(request->err, "the download took over %u s, see --timeout", seconds);
	} else if (code == CURLE_UNSUPPORTED_PROTOCOL && status != 0) {
		qfw_error_set(request->err, "the server redirects to a URL that is not https://");
	} else if (request->err->text[0] == '\0') {
		qfw_error_set(request->err, "cannot download (%s)",
		              request->problem[0] != '\0' ? request->problem :
		                                            curl_easy_strerror(code));
	}
	return QFW_UPDATE_FAILED;
}

qfw_update_outcome_t qfw_http_get(const char *url, unsigned seconds, qfw_validators_t *validators,
                                  qfw_output_file_t *file, qfw_error_t *err)
{
	request_t request = { .curl = curl_easy_init(), .file = file, .err = err };
	qfw_update_outcome_t outcome = QFW_UPDATE_FAILED;
	err->text[0] = '\0';
	if (prepare(&request, url, seconds, validators)) {
		outcome = perform(&request, seconds, validators);
	} else {
		qfw_error_set(err, "libcurl cannot start, perhaps for lack of memory");
	}
	curl_easy_cleanup(request.curl);
	curl_slist_free_all(request.headers);
	return outcome;
}
