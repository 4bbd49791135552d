// SPDX-License-Identifier: GPL-3.0-or-later

/*! Open Policy Agent, through its Data API. */

#include "lib/engine/driver.h"

#if QFW_WITH_CURL

#include <curl/curl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/json.h"

#define MAX_REPLY 16384
#define HTTP_OK 200

typedef struct {
	CURL *curl;
	struct curl_slist *headers;
	struct curl_slist *route;
	size_t size;
	char reply[MAX_REPLY];
} client_t;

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
static bool check(const qfw_engine_config_t *config, qfw_error_t *err)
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
		qfw_error_set(err, "endpoint: expected a URL without a user, such as "
		                   "http://127.0.0.1:8181/v1/data/dns/action");
	}
	curl_free(scheme);
	curl_free(host);
	curl_url_cleanup(url);
	return ok;
}

static size_t collect(const char *data, QFW_UNUSED size_t one, size_t size, void *object)
{
	client_t *client = object;
	if (size > sizeof(client->reply) - client->size) {
		return 0;
	}
	memcpy(client->reply + client->size, data, size);
	client->size += size;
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

static void close_client(void *object)
{
	client_t *client = object;
	curl_easy_cleanup(client->curl);
	curl_slist_free_all(client->headers);
	curl_slist_free_all(client->route);
	free(client);
}

#define SET(option, value) (curl_easy_setopt(client->curl, CURLOPT_##option, value) == CURLE_OK)

static void *open_client(const qfw_engine_config_t *config)
{
	client_t *client = calloc(1, sizeof(*client));
	if (client == NULL) {
		return NULL;
	}
	const qfw_tls_t *tls = &config->tls;
	bool is_v6 = config->address != NULL && strchr(config->address, ':') != NULL;
	client->curl = curl_easy_init();
	bool ok = client->curl != NULL &&
	          append(&client->headers, "Content-Type: ", "application/json", "") &&
	          append(&client->headers, "Expect:", "", "") &&
	          (config->token == NULL ||
	           append(&client->headers, "Authorization: Bearer ", config->token, "")) &&
	          (config->address == NULL || append(&client->route, is_v6 ? "::[" : "::",
	                                             config->address, is_v6 ? "]:" : ":")) &&
	          SET(URL, config->endpoint) && SET(HTTPHEADER, client->headers) &&
	          SET(CONNECT_TO, client->route) && SET(PROXY, "") && SET(NOSIGNAL, 1L) &&
	          SET(TIMEOUT_MS, (long)config->timeout_ms) &&
	          SET(HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1) && SET(WRITEFUNCTION, collect) &&
	          SET(WRITEDATA, client) &&
	          (tls->ca == NULL || (SET(CAINFO, tls->ca) && SET(CAPATH, NULL))) &&
	          (tls->key == NULL || (SET(SSLCERT, tls->certificate) && SET(SSLKEY, tls->key)));
	if (!ok) {
		close_client(client);
		return NULL;
	}
	return client;
}

static qfw_ruling_t bad_reply(const char *cause)
{
	return (qfw_ruling_t){ .fault = QFW_FAULT_ENGINE_ERROR,
		               .cause = cause,
		               .has_answered = true };
}

static qfw_ruling_t read_reply(const client_t *client)
{
	static const knot_lookup_t results[] = {
		{ QFW_ACTION_ALLOW, "allow" },
		{ QFW_ACTION_REFUSE, "refuse" },
		{ QFW_ACTION_BLOCK, "block" },
		{ QFW_ACTION_DROP, "drop" },
		{ 0, NULL },
	};
	long status = 0;
	(void)curl_easy_getinfo(client->curl, CURLINFO_RESPONSE_CODE, &status);
	if (status != HTTP_OK) {
		return bad_reply(status == 401 || status == 403 ? "not authorised" :
		                 status == 404                  ? "no such endpoint" :
		                 status >= 500 ? "the engine could not evaluate its policy" :
		                                 "the request was not accepted");
	}
	json_t *root = qfw_json_load(client->reply, client->size, JSON_REJECT_DUPLICATES, NULL);
	const json_t *result = json_object_get(root, "result");
	const knot_lookup_t *known = knot_lookup_by_name(results, json_string_value(result) ?: "");
	qfw_ruling_t ruling = { .decision = known != NULL ? (unsigned)known->id : QFW_DECISION_NEXT,
		                .has_answered = true };
	if (!json_is_object(root)) {
		ruling = bad_reply("the reply is not a JSON object");
	} else if (result != NULL && known == NULL) {
		ruling = bad_reply("the result is not allow, refuse, block or drop");
	}
	json_decref(root);
	return ruling;
}

static qfw_ruling_t ask(void *object, json_t *input)
{
	client_t *client = object;
	json_t *request = json_pack("{sO}", "input", input);
	char *body = qfw_json_dump(request, JSON_COMPACT);
	json_decref(request);
	client->size = 0;
	CURLcode code = body != NULL && SET(POSTFIELDS, body) ? curl_easy_perform(client->curl) :
	                                                        CURLE_OUT_OF_MEMORY;
	free(body);
	if (code == CURLE_OK || code == CURLE_WRITE_ERROR) {
		return code == CURLE_OK ? read_reply(client) :
		                          bad_reply("the reply is over 16 KiB");
	}
	return (qfw_ruling_t){
		.fault = code == CURLE_OPERATION_TIMEDOUT ? QFW_FAULT_ENGINE_TIMEOUT :
		                                            QFW_FAULT_ENGINE_ERROR,
		.cause = curl_easy_strerror(code),
	};
}

const qfw_driver_t qfw_driver_opa = { check, open_client, ask, close_client };

#else

static bool check(QFW_UNUSED const qfw_engine_config_t *config, qfw_error_t *err)
{
	return qfw_fail(err, "this module was built without libcurl");
}

const qfw_driver_t qfw_driver_opa = { .check = check };

#endif
