// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/sync/config.h"

#include <string.h>
#include <sys/stat.h>

#include "lib/base/text.h"

#define MAX_NAME 255

static bool is_made_of(const char *text, const char *signs)
{
	size_t length = 0;
	while (text[length] != '\0' && (qfw_is_letter(text[length]) || qfw_is_digit(text[length]) ||
	                                strchr(signs, text[length]) != NULL)) {
		length++;
	}
	return length > 0 && length <= MAX_NAME && text[length] == '\0';
}

static bool read_host(const qfw_value_t *value)
{
	// The text is not repeated: it could be a URL with a password.
	return is_made_of(value->node->text, ".-_:") ?
	               qfw_type_text.read(value) :
	               qfw_fail(value->err, "expected a bare address or host name");
}

static bool read_channel(const qfw_value_t *value)
{
	const char *text = value->node->text;
	if (!is_made_of(text, ".-_") || text[0] == '.' || text[strlen(text) - 1] == '.' ||
	    strstr(text, "..") != NULL) {
		return qfw_fail(value->err,
		                QFW_VALUE
		                " is not words of letters, digits, - and _, joined by dots",
		                text);
	}
	return qfw_type_text.read(value);
}

static const qfw_type_t type_host = { .read = read_host };
static const qfw_type_t type_channel = { .read = read_channel };

#define BROKER(key, kind, member)                                                                  \
	.name = (key), .type = &(kind), .offset = offsetof(qfw_broker_t, member)

// clang-format off
static const qfw_field_t broker_fields[] = {
	{ BROKER("host",            type_host,         host), "127.0.0.1" },
	{ BROKER("port",            qfw_type_number,   port), "4222", 1, UINT16_MAX },
	{ BROKER("username",        qfw_type_text,     username) },
	{ BROKER(QFW_SECRET_KEY,    qfw_type_text,     password) },
	{ BROKER("password-file",   qfw_type_secret,   password_file) },
	{ BROKER("tls",             qfw_type_switch,   tls), "off" },
	{ BROKER("tls-ca-file",     qfw_type_pem,      files.ca) },
	{ BROKER("tls-ca-path",     qfw_type_path,     ca_path) },
	{ BROKER("tls-certificate", qfw_type_pem,      files.certificate) },
	{ BROKER("tls-key",         qfw_type_pem,      files.key) },
	{ BROKER("tls-name",        type_host,         tls_name) },
	{ BROKER("timeout",         qfw_type_number,   timeout), "1", 1, 60 },
	{ BROKER("debug",           qfw_type_switch,   debug), "off" },
	{ NULL },
};
// clang-format on

static bool check_broker(qfw_broker_t *broker, qfw_error_t *err)
{
	struct stat info;
	if (broker->password != NULL && broker->password_file != NULL) {
		return qfw_fail(err, "set password or password-file, not both");
	}
	broker->password = broker->password ?: broker->password_file;
	if ((broker->username == NULL) != (broker->password == NULL)) {
		return qfw_fail(err, "a username and a password go together");
	}
	if (broker->ca_path != NULL &&
	    (stat(broker->ca_path, &info) != 0 || !S_ISDIR(info.st_mode))) {
		return qfw_fail(err, "tls-ca-path: %s: no such folder", broker->ca_path);
	}
	if (!broker->tls && (qfw_tls_is_set(&broker->files) || broker->ca_path != NULL ||
	                     broker->tls_name != NULL)) {
		return qfw_fail(err, "the tls-* options need 'tls: on'");
	}
	return qfw_tls_check(&broker->files, err);
}

static bool read_broker(const qfw_value_t *value)
{
	qfw_array_t *brokers = value->target;
	if (brokers->count == QFW_MAX_BROKERS) {
		qfw_error_set(value->err, "servers: over the limit of %d", QFW_MAX_BROKERS);
		return qfw_node_blame(value->node, value->err);
	}
	qfw_broker_t *broker = qfw_array_push(brokers, sizeof(*broker));
	if (broker == NULL) {
		return qfw_fail_memory(value->err);
	}
	return qfw_fields_read(broker_fields, value->node, broker, value->arena, value->err) &&
	       (check_broker(broker, value->err) || qfw_node_blame(value->node, value->err));
}

static const qfw_type_t type_brokers = { read_broker, qfw_field_clear_array, .list = true,
	                                 .nested = true };

#define SYNC(key, kind, member)                                                                    \
	.name = (key), .type = &(kind), .offset = offsetof(qfw_sync_config_t, member)

// clang-format off
static const qfw_field_t sync_fields[] = {
	{ SYNC("servers",          type_brokers,    brokers), .required = true },
	{ SYNC("channel",          type_channel,    channel),          "qfirewall.blocks" },
	{ SYNC("publish",          qfw_type_switch, publish),          "on" },
	{ SYNC("consume",          qfw_type_switch, consume),          "on" },
	{ SYNC("publish-netmasks", qfw_type_switch, publish_netmasks), "on" },
	{ SYNC("publish-suffixes", qfw_type_switch, publish_suffixes), "on" },
	{ SYNC("debug",            qfw_type_switch, debug),            "off" },
	{ NULL },
};
// clang-format on

static bool read_sync(const qfw_value_t *value)
{
	if (!QFW_WITH_NATS) {
		qfw_error_set(value->err, "sync: this module was built without libnats");
		return qfw_node_blame(value->node, value->err);
	}
	qfw_sync_config_t *sync = value->target;
	bool ok = qfw_fields_read(sync_fields, value->node, sync, value->arena, value->err);
	QFW_ARRAY_EACH(const qfw_broker_t, broker, &sync->brokers) {
		sync->debug |= broker->debug;
	}
	return ok;
}

static void clear_sync(QFW_UNUSED const qfw_field_t *field, void *target)
{
	qfw_fields_clear(sync_fields, target);
}

const qfw_type_t qfw_type_sync = { read_sync, clear_sync, .nested = true };

static qfw_digest_t add_text(qfw_digest_t digest, const char *text)
{
	return qfw_digest_add(digest, text ?: "", strlen(text ?: "") + 1);
}

qfw_digest_t qfw_sync_digest(const qfw_sync_config_t *sync, qfw_digest_t digest)
{
	QFW_ARRAY_EACH(const qfw_broker_t, broker, &sync->brokers) {
		const char *texts[] = {
			broker->host,     broker->username,          broker->password,
			broker->files.ca, broker->files.certificate, broker->files.key,
			broker->ca_path,  broker->tls_name
		};
		uint32_t numbers[] = { broker->port, broker->tls, broker->timeout };
		for (size_t i = 0; i < QFW_COUNT(texts); i++) {
			digest = add_text(digest, texts[i]);
		}
		digest = qfw_digest_add(digest, numbers, sizeof(numbers));
	}
	return add_text(digest, sync->channel);
}
