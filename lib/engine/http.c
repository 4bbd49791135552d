// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/engine/driver.h"

#if QFW_WITH_CURL

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/engine/http.h"

#define HTTP_OK 200

/*! A failure is not for good: the next load tries again. */
static bool start_library(qfw_error_t *err)
{
	static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
	static bool has_started;
	pthread_mutex_lock(&lock);
	bool ok = has_started = has_started || curl_global_init(CURL_GLOBAL_DEFAULT) == CURLE_OK;
	pthread_mutex_unlock(&lock);
	return ok || qfw_fail(err, "libcurl cannot start, perhaps for lack of memory");
}

/*! A name lookup cannot be cut short, and it might come to this very server. */
static bool needs_lookup(const char *host)
{
	qfw_addr_t addr;
	return host[0] != '[' && strcasecmp(host, "localhost") != 0 &&
	       !qfw_addr_parse(host, strlen(host), &addr);
}

static bool check_parts(const qfw_engine_config_t *config, const char *scheme, const char *host,
                        qfw_error_t *err)
{
	if (strcmp(scheme, "http") != 0 && strcmp(scheme, "https") != 0) {
		return qfw_fail(err, "endpoint: expected http:// or https://");
	}
	if (strcmp(scheme, "http") == 0 && qfw_tls_is_set(&config->tls)) {
		return qfw_fail(err, "the tls-* options need an https:// endpoint");
	}
	return config->address != NULL || !needs_lookup(host) ||
	       qfw_fail(err,
	                "endpoint: " QFW_VALUE
	                " is never looked up, give its IP address in 'address'",
	                host);
}

/*! An error does not repeat the URL, which could hold a password. */
bool qfw_http_check(const qfw_engine_config_t *config, const char *example, qfw_error_t *err)
{
	if (!start_library(err)) {
		return false;
	}
	CURLU *url = curl_url();
	char *scheme = NULL, *host = NULL;
	CURLUcode code = url != NULL ? curl_url_set(url, CURLUPART_URL, config->endpoint,
	                                            CURLU_DISALLOW_USER) :
	                               CURLUE_OUT_OF_MEMORY;
	code = code ?: curl_url_get(url, CURLUPART_SCHEME, &scheme, 0);
	code = code ?: curl_url_get(url, CURLUPART_HOST, &host, 0);
	bool ok = code == CURLUE_OK && check_parts(config, scheme, host, err);
	if (code == CURLUE_OUT_OF_MEMORY) {
		(void)qfw_fail_memory(err);
	} else if (code != CURLUE_OK) {
		qfw_error_set(err, "endpoint: expected a URL without a user, such as %s", example);
	}
	curl_free(scheme);
	curl_free(host);
	curl_url_cleanup(url);
	return ok;
}

static size_t collect(const char *data, QFW_UNUSED size_t one, size_t size, void *object)
{
	qfw_http_t *http = object;
	if (size > sizeof(http->reply) - http->size) {
		return 0;
	}
	memcpy(http->reply + http->size, data, size);
	http->size += size;
	return size;
}

static bool append(struct curl_slist **list, const char *before, const char *text,
                   const char *after)
{
	char *line = NULL;
	if (asprintf(&line, "%s%s%s", before, text, after) < 0) {
		return false;
	}
	struct curl_slist *longer = curl_slist_append(*list, line);
	free(line);
	*list = longer ?: *list;
	return longer != NULL;
}

#define SET(option, value) QFW_HTTP_SET(http, option, value)

bool qfw_http_open(qfw_http_t *http, const qfw_engine_config_t *config, const char *content_type)
{
	const qfw_tls_t *tls = &config->tls;
	bool is_v6 = config->address != NULL && strchr(config->address, ':') != NULL;
	http->curl = curl_easy_init();
	return http->curl != NULL && append(&http->headers, "Content-Type: ", content_type, "") &&
	       (config->token == NULL ||
	        append(&http->headers, "Authorization: Bearer ", config->token, "")) &&
	       qfw_http_add_header(http, "Expect:") &&
	       (config->address == NULL ||
	        append(&http->route, is_v6 ? "::[" : "::", config->address, is_v6 ? "]:" : ":")) &&
	       SET(URL, config->endpoint) && SET(CONNECT_TO, http->route) && SET(PROXY, "") &&
	       SET(NOSIGNAL, 1L) && SET(WRITEFUNCTION, collect) && SET(WRITEDATA, http) &&
	       (tls->ca == NULL || (SET(CAINFO, tls->ca) && SET(CAPATH, NULL))) &&
	       (tls->key == NULL || (SET(SSLCERT, tls->certificate) && SET(SSLKEY, tls->key)));
}

bool qfw_http_add_header(qfw_http_t *http, const char *line)
{
	return append(&http->headers, line, "", "") && SET(HTTPHEADER, http->headers);
}

CURLcode qfw_http_post(qfw_http_t *http, const void *body, size_t size, long timeout_ms)
{
	http->size = 0;
	// To libcurl, a time-out of 0 is none at all.
	if (timeout_ms <= 0) {
		return CURLE_OPERATION_TIMEDOUT;
	}
	return SET(TIMEOUT_MS, timeout_ms) && SET(POSTFIELDSIZE, (long)size) &&
	                       SET(POSTFIELDS, body) ?
	               curl_easy_perform(http->curl) :
	               CURLE_OUT_OF_MEMORY;
}

qfw_ruling_t qfw_http_outcome(const qfw_http_t *http, CURLcode code)
{
	if (code == CURLE_WRITE_ERROR) {
		return qfw_ruling_bad_reply("the reply is over 16 KiB");
	}
	if (code != CURLE_OK) {
		return (qfw_ruling_t){
			.fault = code == CURLE_OPERATION_TIMEDOUT ? QFW_FAULT_ENGINE_TIMEOUT :
			                                            QFW_FAULT_ENGINE_ERROR,
			.cause = curl_easy_strerror(code),
		};
	}
	long status = 0;
	(void)curl_easy_getinfo(http->curl, CURLINFO_RESPONSE_CODE, &status);
	if (status != HTTP_OK) {
		return qfw_ruling_bad_reply(
			status == 401 || status == 403 ? "not authorised" :
			status == 404                  ? "no such endpoint" :
			status >= 500 ? "the engine could not evaluate its policy" :
					"the request was not accepted");
	}
	return (qfw_ruling_t){ .has_answered = true };
}

void qfw_http_close(qfw_http_t *http)
{
	curl_easy_cleanup(http->curl);
	curl_slist_free_all(http->headers);
	curl_slist_free_all(http->route);
}

#endif
