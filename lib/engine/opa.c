// SPDX-License-Identifier: GPL-3.0-or-later

/*! Open Policy Agent, through its Data API. */

#include "lib/engine/driver.h"

#if QFW_WITH_CURL

#include <stdlib.h>

#include "lib/base/json.h"
#include "lib/engine/http.h"

typedef struct {
	const qfw_engine_config_t *config;
	qfw_http_t http;
} client_t;

static bool check(const qfw_engine_config_t *config, qfw_error_t *err)
{
	return qfw_http_check(config, "http://127.0.0.1:8181/v1/data/dns/action", err);
}

static void close_client(void *object)
{
	client_t *client = object;
	qfw_http_close(&client->http);
	free(client);
}

static void *open_client(const qfw_engine_config_t *config)
{
	client_t *client = calloc(1, sizeof(*client));
	if (client == NULL) {
		return NULL;
	}
	client->config = config;
	if (!qfw_http_open(&client->http, config, "application/json") ||
	    !QFW_HTTP_SET(&client->http, HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1)) {
		close_client(client);
		return NULL;
	}
	return client;
}

static qfw_ruling_t read_reply(const qfw_http_t *http)
{
	static const knot_lookup_t results[] = {
		{ QFW_ACTION_ALLOW, "allow" },
		{ QFW_ACTION_REFUSE, "refuse" },
		{ QFW_ACTION_BLOCK, "block" },
		{ QFW_ACTION_DROP, "drop" },
		{ 0, NULL },
	};
	json_t *root = qfw_json_load(http->reply, http->size, JSON_REJECT_DUPLICATES, NULL);
	const json_t *result = json_object_get(root, "result");
	const knot_lookup_t *known = knot_lookup_by_name(results, json_string_value(result) ?: "");
	qfw_ruling_t ruling = { .decision = known != NULL ? (unsigned)known->id : QFW_DECISION_NEXT,
		                .has_answered = true };
	if (!json_is_object(root)) {
		ruling = qfw_ruling_bad_reply("the reply is not a JSON object");
	} else if (result != NULL && known == NULL) {
		ruling = qfw_ruling_bad_reply("the result is not allow, refuse, block or drop");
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
	CURLcode code = body != NULL ? qfw_http_post(&client->http, body, strlen(body),
	                                             client->config->timeout_ms) :
	                               CURLE_OUT_OF_MEMORY;
	free(body);
	qfw_ruling_t ruling = qfw_http_outcome(&client->http, code);
	return ruling.fault == QFW_FAULT_NONE ? read_reply(&client->http) : ruling;
}

const qfw_driver_t qfw_driver_opa = { check, open_client, ask, close_client };

#endif
