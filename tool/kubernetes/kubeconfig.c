// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/kubernetes/kubeconfig.h"

#include <errno.h>
#include <unistd.h>

#include "lib/input/decode.h"
#include "lib/input/field.h"
#include "lib/input/yaml.h"

#define MAX_MIB 8

/*! A cluster, a user and a context, as they are written. */
typedef struct {
	const char *cluster, *user, *namespace;
	const char *server;
	const char *ca, *ca_data;
	const char *certificate, *certificate_data;
	const char *key, *key_data;
	const char *token, *token_file;
	bool is_insecure, is_uncompressed;
} written_t;

#define KEY(key, kind, member)                                                                     \
	.name = (key), .type = &qfw_type_##kind, .offset = offsetof(written_t, member)

static const qfw_field_t context_fields[] = {
	{ KEY("cluster", text, cluster), .required = true },
	{ KEY("user", text, user) },
	{ KEY("namespace", text, namespace) }, // Only kubectl's default.
	{ NULL },
};

static const qfw_field_t cluster_fields[] = {
	{ KEY("server", text, server), .required = true },
	{ KEY("certificate-authority", path, ca) },
	{ KEY("certificate-authority-data", text, ca_data) },
	{ KEY("insecure-skip-tls-verify", switch, is_insecure) },
	{ KEY("disable-compression", switch, is_uncompressed) },
	{ NULL },
};

static const qfw_field_t user_fields[] = {
	{ KEY("token", text, token) },
	{ KEY("tokenFile", path, token_file) },
	{ KEY("client-certificate", path, certificate) },
	{ KEY("client-certificate-data", text, certificate_data) },
	{ KEY("client-key", path, key) },
	{ KEY("client-key-data", text, key_data) },
	{ NULL },
};

#define USE_A_TOKEN "give the user a token, a tokenFile or a client certificate"
#define USE_ITS_OWN "use the credentials of that identity itself"

static const struct {
	const char *key, *advice;
} unsupported[] = {
	{ "exec", USE_A_TOKEN },
	{ "auth-provider", USE_A_TOKEN },
	{ "username", USE_A_TOKEN },
	{ "password", USE_A_TOKEN },
	{ "as", USE_ITS_OWN },
	{ "as-uid", USE_ITS_OWN },
	{ "as-groups", USE_ITS_OWN },
	{ "as-user-extra", USE_ITS_OWN },
	{ "proxy-url", "the API server must be reached directly" },
	{ "tls-server-name", "give 'server' a name or an address that its certificate has" },
};

typedef struct {
	qfw_access_t *access;
	const qfw_node_t *root;
	written_t written;
	qfw_error_t *err;
} reader_t;

static bool is_blank(const qfw_node_t *node)
{
	return node->kind == QFW_NODE_TEXT ? node->text[0] == '\0' : node->first == NULL;
}

static const char *text_of(const qfw_node_t *map, const char *key)
{
	const qfw_node_t *member = map->kind == QFW_NODE_MAP ? qfw_node_get(map, key) : NULL;
	return member != NULL && member->kind == QFW_NODE_TEXT ? member->text : "";
}

/*! Puts the key and its line in front of the error. Returns false. */
static bool blame(const reader_t *reader, const qfw_node_t *map, const char *key)
{
	qfw_error_locate(reader->err, "%s", key);
	return qfw_node_blame(qfw_node_get(map, key) ?: map, reader->err);
}

/*! Leaves out what is empty, which means that it is not set, and the data of other programs. */
static const qfw_node_t *copy_settings(reader_t *reader, const qfw_node_t *map)
{
	qfw_node_t *copy = qfw_node_add(&reader->access->arena, NULL, QFW_NODE_MAP);
	(void)qfw_fail_memory(reader->err);
	if (copy == NULL) {
		return NULL;
	}
	copy->file = map->file;
	copy->line = map->line;
	QFW_NODE_EACH(member, map) {
		if (is_blank(member) || strcmp(member->key, "extensions") == 0) {
			continue;
		}
		for (size_t i = 0; i < QFW_COUNT(unsupported); i++) {
			if (strcmp(member->key, unsupported[i].key) == 0) {
				qfw_error_set(reader->err, "'%s' is not supported; %s", member->key,
				              unsupported[i].advice);
				(void)qfw_node_blame(member, reader->err);
				return NULL;
			}
		}
		if (qfw_node_copy(&reader->access->arena, copy, member) == NULL) {
			return NULL;
		}
	}
	return copy;
}

/*! Finds the item of a list such as "users" that `referrer` names. */
static const qfw_node_t *find_item(reader_t *reader, const char *list, const qfw_node_t *referrer)
{
	const qfw_node_t *found = NULL;
	QFW_NODE_EACH_ITEM(item, qfw_node_get(reader->root, list)) {
		if (strcmp(text_of(item, "name"), referrer->text) != 0) {
			continue;
		}
		if (found != NULL) {
			qfw_error_set(reader->err, "%s: " QFW_VALUE " is also on line %u", list,
			              referrer->text, found->line);
			(void)qfw_node_blame(item, reader->err);
			return NULL;
		}
		found = item;
	}
	if (found == NULL) {
		qfw_error_set(reader->err, "%s: '%s' has no item with the name " QFW_VALUE,
		              referrer->key, list, referrer->text);
		(void)qfw_node_blame(referrer, reader->err);
	}
	return found;
}

/*! Reads that item's settings, which are under `key`, and returns them. */
static const qfw_node_t *read_item(reader_t *reader, const char *list, const char *key,
                                   const qfw_node_t *referrer, const qfw_field_t *fields)
{
	const qfw_node_t *item = find_item(reader, list, referrer);
	if (item == NULL) {
		return NULL;
	}
	const qfw_node_t *map = qfw_node_get(item, key);
	if (map == NULL || (map->kind != QFW_NODE_MAP && map->kind != QFW_NODE_NULL)) {
		qfw_error_set(reader->err, "expected keys with values");
		(void)blame(reader, item, key);
		return NULL;
	}
	map = copy_settings(reader, map);
	return map != NULL && qfw_fields_read(fields, map, &reader->written, &reader->access->arena,
	                                      reader->err) ?
	               map :
	               NULL;
}

static bool decode(reader_t *reader, const char *text, qfw_slice_t *data)
{
	static const char digits[] =
		"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
	char *out = qfw_arena_alloc(&reader->access->arena, strlen(text) + 1);
	if (out == NULL) {
		return qfw_fail_memory(reader->err);
	}
	*data = (qfw_slice_t){ out, 0 };
	for (unsigned bits = 0, count = 0; *text != '\0' && *text != '='; text++) {
		const char *digit = strchr(digits, *text);
		if (digit == NULL && !qfw_is_space(*text)) {
			break;
		}
		if (digit != NULL) {
			bits = (bits << 6 | (unsigned)(digit - digits)) & 0xffff;
			count += 6;
		}
		if (count >= 8) {
			count -= 8;
			out[data->length++] = (char)(bits >> count);
		}
	}
	return text[strspn(text, "= \n")] == '\0' || qfw_fail(reader->err, "this is not base64");
}

/*! The error leaves the path out: it could be a secret that stands under the wrong key. */
static bool read_file(reader_t *reader, const char *path, qfw_slice_t *data)
{
	bool ok = qfw_access_read(reader->access, path, data, reader->err);
	if (!ok && access(path, R_OK) != 0) {
		qfw_error_set(reader->err, "cannot open the file that it names (%s)",
		              strerror(errno));
	}
	return ok;
}

/*! Takes PEM from a file, or from the key that has "-data" after `key`. */
static bool read_pem(reader_t *reader, const qfw_node_t *map, const char *key, const char *path,
                     const char *encoded, qfw_slice_t *pem)
{
	qfw_error_t name;
	qfw_error_set(&name, "%s%s", key, encoded != NULL ? "-data" : "");
	if (path == NULL && encoded == NULL) {
		return true;
	}
	if (path != NULL && encoded != NULL) {
		qfw_error_set(reader->err, "'%s' is set too, keep one of them", key);
	} else if (path != NULL ? read_file(reader, path, pem) : decode(reader, encoded, pem)) {
		if (strstr(pem->text, "-----BEGIN ") != NULL) {
			return true;
		}
		qfw_error_set(reader->err, "it holds no PEM, which starts with '-----BEGIN'");
	}
	return blame(reader, map, name.text);
}

static bool read_cluster(reader_t *reader, const qfw_node_t *referrer)
{
	const written_t *written = &reader->written;
	const qfw_node_t *map = read_item(reader, "clusters", "cluster", referrer, cluster_fields);
	if (map == NULL) {
		return false;
	}
	if (written->is_insecure) {
		qfw_error_set(reader->err, "this is not supported, since anyone on the path could "
		                           "forge the pods; give certificate-authority");
		return blame(reader, map, "insecure-skip-tls-verify");
	}
	reader->access->is_uncompressed = written->is_uncompressed;
	return (qfw_access_set_server(reader->access, written->server, reader->err) ||
	        blame(reader, map, "server")) &&
	       read_pem(reader, map, "certificate-authority", written->ca, written->ca_data,
	                &reader->access->ca);
}

static bool read_token(reader_t *reader, const qfw_node_t *map)
{
	const written_t *written = &reader->written;
	qfw_slice_t token = { written->token, strlen(written->token ?: "") };
	// As for kubectl, the file wins.
	if (written->token_file != NULL) {
		return (read_file(reader, written->token_file, &token) &&
		        qfw_access_set_token(reader->access, token, reader->err)) ||
		       blame(reader, map, "tokenFile");
	}
	return token.text == NULL || qfw_access_set_token(reader->access, token, reader->err) ||
	       blame(reader, map, "token");
}

static bool read_user(reader_t *reader, const qfw_node_t *referrer)
{
	const written_t *written = &reader->written;
	qfw_access_t *access = reader->access;
	const qfw_node_t *map = read_item(reader, "users", "user", referrer, user_fields);
	if (map == NULL || !read_token(reader, map) ||
	    !read_pem(reader, map, "client-certificate", written->certificate,
	              written->certificate_data, &access->certificate) ||
	    !read_pem(reader, map, "client-key", written->key, written->key_data, &access->key)) {
		return false;
	}
	if ((access->certificate.text == NULL) != (access->key.text == NULL)) {
		qfw_error_set(reader->err, "client-certificate and client-key go together");
	} else if (map->first != NULL && !qfw_starts_with(access->server, "https:")) {
		qfw_error_set(reader->err, "credentials are sent only to an https:// server");
	} else {
		return true;
	}
	return qfw_node_blame(map, reader->err);
}

static bool read_root(reader_t *reader)
{
	const qfw_node_t *root = reader->root;
	if (text_of(root, "current-context")[0] == '\0') {
		qfw_error_set(reader->err, "a kubeconfig needs 'current-context', which "
		                           "'kubectl config use-context' sets");
		return qfw_node_blame(root, reader->err);
	}
	QFW_NODE_EACH(member, root) {
		if (qfw_node_get(root, member->key) != member) {
			qfw_error_set(reader->err, QFW_VALUE " is repeated", member->key);
			return qfw_node_blame(member, reader->err);
		}
	}
	const qfw_node_t *context =
		read_item(reader, "contexts", "context", qfw_node_get(root, "current-context"),
	                  context_fields);
	return context != NULL && read_cluster(reader, qfw_node_get(context, "cluster")) &&
	       (reader->written.user == NULL || read_user(reader, qfw_node_get(context, "user")));
}

bool qfw_kubeconfig_read(qfw_access_t *access, const char *path, qfw_error_t *err)
{
	qfw_file_t file;
	reader_t reader = { .access = access, .err = err };
	if (qfw_file_read(&file, path, MAX_MIB, err) && qfw_file_decode(&file, err)) {
		reader.root = qfw_yaml_read(&file, &access->arena, err);
	}
	qfw_file_clear(&file);
	return reader.root != NULL && read_root(&reader);
}
