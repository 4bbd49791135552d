// SPDX-License-Identifier: GPL-3.0-or-later

/*! The policy decision point (PDP) of Themis, asked as CoreDNS's plugin asks it. */

#include "lib/engine/driver.h"

#if QFW_WITH_CURL

#include <stdlib.h>

#include "lib/engine/grpc.h"
#include "lib/engine/themis_message.h"

typedef struct {
	const qfw_engine_config_t *config;
	qfw_grpc_t grpc;
	qfw_themis_request_t about_query;
	qfw_themis_request_t about_response;
} client_t;

static bool check(const qfw_engine_config_t *config, qfw_error_t *err)
{
	return qfw_grpc_check(config, "http://127.0.0.1:5555", err);
}

static void close_client(void *object)
{
	client_t *client = object;
	qfw_http_close(&client->grpc.http);
	free(client);
}

static void *open_client(const qfw_engine_config_t *config)
{
	client_t *client = calloc(1, sizeof(*client));
	if (client == NULL) {
		return NULL;
	}
	client->config = config;
	if (!qfw_grpc_open(&client->grpc, config, "/service.PDP/Validate")) {
		close_client(client);
		return NULL;
	}
	return client;
}

static void add(qfw_themis_request_t *request, const qfw_attribute_t *attribute,
                const json_t *input)
{
	const json_t *value = json_object_get(input, attribute->name);
	if (value != NULL) {
		qfw_themis_add(request, attribute->name, attribute->type, json_string_value(value),
		               json_string_length(value));
	}
}

/*! If there is a `next` request, it gets the obligations to transfer. */
static qfw_ruling_t validate(client_t *client, qfw_themis_request_t *request,
                             qfw_themis_request_t *next)
{
	if (request->failure != NULL) {
		return (qfw_ruling_t){ .fault = QFW_FAULT_ENGINE_ERROR,
			               .cause = request->failure,
			               .is_unsent = true };
	}
	size_t size = 0;
	const uint8_t *body = qfw_themis_finish(request, &size);
	qfw_ruling_t ruling = qfw_grpc_call(&client->grpc, body, size);
	const qfw_http_t *http = &client->grpc.http;
	return ruling.fault != QFW_FAULT_NONE ?
	               ruling :
	               qfw_themis_read((const uint8_t *)http->reply, http->size,
	                               next != NULL ? &client->config->transfer : NULL, next);
}

static qfw_ruling_t ask_about_query(client_t *client, const json_t *input,
                                    qfw_themis_request_t *next)
{
	qfw_themis_request_t *request = &client->about_query;
	qfw_themis_start(request, "query");
	for (size_t i = 0; i < QFW_COUNT(qfw_query_attributes); i++) {
		add(request, &qfw_query_attributes[i], input);
	}
	QFW_ARRAY_EACH(const qfw_attribute_t, attribute, &client->config->attributes) {
		if (!qfw_attribute_is_source(attribute)) {
			add(request, attribute, input);
		}
	}
	return validate(client, request, next);
}

static qfw_ruling_t ask(void *object, json_t *input)
{
	client_t *client = object;
	client->grpc.left_us = client->config->timeout_ms * 1000L;
	if (json_object_get(input, qfw_response_attribute.name) == NULL) {
		return ask_about_query(client, input, NULL);
	}
	qfw_themis_request_t *request = &client->about_response;
	qfw_themis_start(request, "response");
	add(request, &qfw_response_attribute, input);
	// The cache keeps no obligations, so those of the query are asked for again.
	if (client->config->transfer.count > 0) {
		qfw_ruling_t ruling = ask_about_query(client, input, request);
		if (ruling.fault != QFW_FAULT_NONE) {
			return ruling;
		}
	}
	return validate(client, request, NULL);
}

const qfw_driver_t qfw_driver_themis = { check, open_client, ask, close_client };

#endif
