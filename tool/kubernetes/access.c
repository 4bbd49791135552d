// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/kubernetes/access.h"

#include <stdio.h>
#include <stdlib.h>

#include "lib/input/decode.h"

#define ACCOUNT_FOLDER "/var/run/secrets/kubernetes.io/serviceaccount/"
#define MAX_FILE_MIB 4

static bool is_one_word(qfw_slice_t text)
{
	for (size_t i = 0; i < text.length; i++) {
		if ((uint8_t)text.text[i] <= ' ' || (uint8_t)text.text[i] > '~') {
			return false;
		}
	}
	return text.length > 0;
}

bool qfw_access_set_server(qfw_access_t *access, const char *url, qfw_error_t *err)
{
	size_t length = strlen(url);
	if (!qfw_starts_with(url, "https://") && !qfw_starts_with(url, "http://")) {
		return qfw_fail(err, "the URL must start with https:// or http://");
	}
	const char *host = strchr(url, '/') + 2;
	if (*host == '\0' || *host == '/' || strpbrk(host, "@?#") != NULL ||
	    !is_one_word((qfw_slice_t){ url, length })) {
		return qfw_fail(err, "the URL needs a host, and can have no user, query or space");
	}
	access->server = qfw_arena_copy(&access->arena, url, length - (url[length - 1] == '/'));
	return access->server != NULL || qfw_fail_memory(err);
}

bool qfw_access_set_token(qfw_access_t *access, qfw_slice_t token, qfw_error_t *err)
{
	token = qfw_slice_trimmed(token.text, token.length);
	if (!is_one_word(token)) {
		return qfw_fail(err, "a token is one word of printable ASCII");
	}
	access->token = qfw_arena_copy(&access->arena, token.text, token.length);
	return access->token != NULL || qfw_fail_memory(err);
}

bool qfw_access_read(qfw_access_t *access, const char *path, qfw_slice_t *data, qfw_error_t *err)
{
	qfw_file_t file;
	bool ok = qfw_file_read(&file, path, MAX_FILE_MIB, err) && qfw_file_decode(&file, err);
	if (ok) {
		*data = (qfw_slice_t){ qfw_arena_copy(&access->arena, file.data, file.size),
			               file.size };
		ok = data->text != NULL || qfw_fail_memory(err);
	}
	qfw_file_clear(&file);
	return ok;
}

bool qfw_access_of_pod(qfw_access_t *access, qfw_error_t *err)
{
	const char *host = getenv("KUBERNETES_SERVICE_HOST") ?: "";
	const char *port = getenv("KUBERNETES_SERVICE_PORT") ?: "";
	if (host[0] == '\0' || port[0] == '\0') {
		return qfw_fail(err,
		                "give --kubeconfig FILE; this is not a pod, since "
		                "KUBERNETES_SERVICE_HOST or KUBERNETES_SERVICE_PORT is not set");
	}
	bool is_v6 = strchr(host, ':') != NULL;
	char url[512];
	(void)snprintf(url, sizeof(url), "https://%s%.255s%s:%.8s", is_v6 ? "[" : "", host,
	               is_v6 ? "]" : "", port);
	qfw_slice_t token;
	return (qfw_access_set_server(access, url, err) ||
	        qfw_fail_at(err, "KUBERNETES_SERVICE_HOST")) &&
	       qfw_access_read(access, ACCOUNT_FOLDER "ca.crt", &access->ca, err) &&
	       qfw_access_read(access, ACCOUNT_FOLDER "token", &token, err) &&
	       (qfw_access_set_token(access, token, err) ||
	        qfw_fail_at(err, ACCOUNT_FOLDER "token"));
}

void qfw_access_clear(qfw_access_t *access)
{
	qfw_arena_clear(&access->arena);
	*access = (qfw_access_t){ 0 };
}
