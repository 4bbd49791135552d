// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/kubernetes/api.h"

#include <curl/curl.h>
#include <stdlib.h>

/*! The pods that CoreDNS asks for. */
#define PODS                                                                                       \
	"/api/v1/pods?fieldSelector="                                                              \
	"status.phase!%3DSucceeded,status.phase!%3DFailed,status.phase!%3DUnknown"
#define MAX_BODY_MIB 1024
#define CONNECT_SECONDS 10L
#define LIST_SECONDS 70L
/*! The server ends a watch after 20 s, which is how a silent one is told from a dead one. */
#define WATCH_QUERY "&watch=true&allowWatchBookmarks=true&timeoutSeconds=20&resourceVersion="
#define WATCH_SECONDS 30L

struct qfw_api {
	CURLM *multi; /*!< It keeps the connection from one request to the next. */
	CURL *curl;
	struct curl_slist *headers;
	char *body;
	size_t size, capacity;
	char problem[CURL_ERROR_SIZE];
};

qfw_api_t *qfw_api_new(void)
{
	qfw_api_t *api = calloc(1, sizeof(*api));
	if (api == NULL || (api->multi = curl_multi_init()) == NULL) {
		free(api);
		return NULL;
	}
	return api;
}

void qfw_api_end(qfw_api_t *api)
{
	if (api->curl != NULL) {
		(void)curl_multi_remove_handle(api->multi, api->curl);
		curl_easy_cleanup(api->curl);
	}
	curl_slist_free_all(api->headers);
	free(api->body);
	*api = (qfw_api_t){ .multi = api->multi };
}

void qfw_api_free(qfw_api_t *api)
{
	if (api != NULL) {
		qfw_api_end(api);
		(void)curl_multi_cleanup(api->multi);
		free(api);
	}
}

static size_t store(char *data, size_t size, size_t count, void *ctx)
{
	qfw_api_t *api = ctx;
	size_t needed = api->size + size * count;
	if (needed >= api->capacity) {
		char *larger = needed < (size_t)MAX_BODY_MIB << 20 ?
		                       realloc(api->body, needed + needed / 2 + 1) :
		                       NULL;
		if (larger == NULL) {
			return 0;
		}
		api->body = larger;
		api->capacity = needed + needed / 2 + 1;
	}
	memcpy(api->body + api->size, data, size * count);
	api->size = needed;
	return size * count;
}

#define SET(option, value) (curl_easy_setopt(api->curl, CURLOPT_##option, value) == CURLE_OK)

static bool set_pem(qfw_api_t *api, CURLoption option, qfw_slice_t pem)
{
	struct curl_blob blob = { (void *)pem.text, pem.length, CURL_BLOB_COPY };
	return pem.text == NULL || curl_easy_setopt(api->curl, option, &blob) == CURLE_OK;
}

static bool set_credentials(qfw_api_t *api, const qfw_access_t *access)
{
	// With the cluster's own authority, no public one may vouch for the server.
	return (access->ca.text == NULL || (SET(CAINFO, NULL) && SET(CAPATH, NULL))) &&
	       set_pem(api, CURLOPT_CAINFO_BLOB, access->ca) &&
	       set_pem(api, CURLOPT_SSLCERT_BLOB, access->certificate) &&
	       set_pem(api, CURLOPT_SSLKEY_BLOB, access->key) &&
	       (access->token == NULL ||
	        (SET(XOAUTH2_BEARER, access->token) && SET(HTTPAUTH, CURLAUTH_BEARER)));
}

static bool start(qfw_api_t *api, const qfw_access_t *access, const char *query, const char *value,
                  long seconds, qfw_error_t *err)
{
	qfw_api_end(api);
	api->curl = curl_easy_init();
	api->headers = curl_slist_append(NULL, "Accept: application/json");
	char *escaped = curl_easy_escape(api->curl, value, 0);
	char *url = NULL;
	if (escaped == NULL ||
	    asprintf(&url, "%s%s%s%s", access->server, PODS, query, escaped) < 0) {
		url = NULL;
	}
	bool ok = url != NULL && api->curl != NULL && api->headers != NULL && SET(URL, url) &&
	          SET(PROTOCOLS_STR, "http,https") && SET(PROXY, "") &&
	          SET(HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1) &&
	          SET(USERAGENT, "qfirewall/" PACKAGE_VERSION) && SET(HTTPHEADER, api->headers) &&
	          (access->is_uncompressed || SET(ACCEPT_ENCODING, "gzip")) &&
	          SET(CONNECTTIMEOUT, CONNECT_SECONDS) && SET(TIMEOUT, seconds) &&
	          SET(ERRORBUFFER, api->problem) && SET(WRITEFUNCTION, store) &&
	          SET(WRITEDATA, api) && set_credentials(api, access) &&
	          curl_multi_add_handle(api->multi, api->curl) == CURLM_OK;
	curl_free(escaped);
	free(url);
	return ok || qfw_fail(err, "libcurl cannot start, perhaps for lack of memory");
}

bool qfw_api_list(qfw_api_t *api, const qfw_access_t *access, const char *next_page,
                  qfw_error_t *err)
{
	return start(api, access, next_page[0] != '\0' ? "&limit=500&continue=" : "&limit=500",
	             next_page, LIST_SECONDS, err);
}

bool qfw_api_watch(qfw_api_t *api, const qfw_access_t *access, const char *version,
                   qfw_error_t *err)
{
	return start(api, access, WATCH_QUERY, version, WATCH_SECONDS, err);
}

qfw_progress_t qfw_api_wait(qfw_api_t *api, int milliseconds, qfw_error_t *err)
{
	int count;
	qfw_progress_t progress = { 0 };
	if (curl_multi_poll(api->multi, NULL, 0, milliseconds, NULL) != CURLM_OK ||
	    curl_multi_perform(api->multi, &count) != CURLM_OK) {
		qfw_error_set(err, "libcurl has failed, perhaps for lack of memory");
		return (qfw_progress_t){ .has_ended = true, .has_failed = true };
	}
	const CURLMsg *message = curl_multi_info_read(api->multi, &count);
	progress.has_ended = message != NULL;
	progress.has_failed = message != NULL && message->data.result != CURLE_OK;
	if (progress.has_failed && message->data.result == CURLE_WRITE_ERROR) {
		qfw_error_set(err, "the reply is over %d MiB, or memory is short", MAX_BODY_MIB);
	} else if (progress.has_failed) {
		qfw_error_set(err, "%s",
		              api->problem[0] != '\0' ? api->problem :
		                                        curl_easy_strerror(message->data.result));
	}
	if (api->curl != NULL) {
		(void)curl_easy_getinfo(api->curl, CURLINFO_RESPONSE_CODE, &progress.status);
	}
	progress.body = api->body;
	progress.size = api->size;
	return progress;
}

void qfw_api_consume(qfw_api_t *api, size_t size)
{
	if (size > 0) {
		api->size -= size;
		memmove(api->body, api->body + size, api->size);
	}
}
