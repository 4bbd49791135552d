// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/sync/message.h"

#include <inttypes.h>

#include "lib/base/json.h"
#include "lib/defence/flood.h"

#define PORT_BITS 16

static const knot_lookup_t types[] = {
	{ QFW_MESSAGE_HELLO, "hello" },
	{ QFW_MESSAGE_BLOCK, "block" },
	{ QFW_MESSAGE_MITIGATION, "mitigation" },
	{ QFW_MESSAGE_UNBLOCK, "unblock" },
	{ 0, NULL },
};

/*! The members of a message as they came. */
typedef struct {
	json_int_t stamp, seconds, level, port, port_bits;
	int unverified_only, unserved_only;
	const char *type, *origin, *target, *action, *detector, *comment;
} members_t;

static bool in_range(const char *name, json_int_t number, uint64_t min, uint64_t max,
                     qfw_error_t *err)
{
	return (number >= 0 && (uint64_t)number >= min && (uint64_t)number <= max) ||
	       qfw_fail(err, "%s: expected a number from %" PRIu64 " to %" PRIu64, name, min, max);
}

static bool copy_text(const char *name, const char *text, char *out, size_t size, qfw_error_t *err)
{
	if (!qfw_comment_check(text, err) || strlen(text) >= size) {
		return qfw_fail(err,
		                "%s: expected one line of under %zu bytes, without double quotes",
		                name, size);
	}
	memcpy(out, text, strlen(text) + 1);
	return true;
}

static bool read_block(qfw_message_t *message, const members_t *members, qfw_error_t *err)
{
	qfw_target_t *target = &message->target;
	unsigned action = 0;
	if (!qfw_choice_parse(qfw_block_actions, members->action, &action, err)) {
		return qfw_fail_at(err, "action");
	}
	message->code = (uint8_t)action;
	if (target->is_suffix) {
		return true;
	}
	if (!in_range("port", members->port, 0, UINT16_MAX, err) ||
	    !in_range("port_bits", members->port_bits, 0, PORT_BITS, err)) {
		return false;
	}
	target->port_bits = (uint8_t)members->port_bits;
	target->port = (uint16_t)(members->port & ~(UINT16_MAX >> target->port_bits));
	target->unverified_only = members->unverified_only;
	return true;
}

static bool read_mitigation(qfw_message_t *message, const members_t *members, qfw_error_t *err)
{
	message->code = (uint8_t)members->level;
	message->target.unserved_only = members->unserved_only;
	return (message->target.is_suffix || qfw_fail(err, "target: a mitigation needs a name")) &&
	       in_range("level", members->level, QFW_LEVEL_EXISTENCE, QFW_LEVEL_REGULAR, err);
}

static bool read_members(qfw_message_t *message, const members_t *members, qfw_error_t *err)
{
	unsigned type = 0;
	if (!qfw_choice_parse(types, members->type, &type, err)) {
		return qfw_fail_at(err, "type");
	}
	*message = (qfw_message_t){ .type = type,
		                    .stamp = (uint64_t)members->stamp,
		                    .seconds = (uint32_t)members->seconds };
	if (!copy_text("origin", members->origin, message->origin, sizeof(message->origin), err)) {
		return false;
	}
	return type == QFW_MESSAGE_HELLO ||
	       (in_range("stamp", members->stamp, 1, QFW_MAX_STAMP, err) &&
	        in_range("seconds", members->seconds, 1, QFW_MAX_DURATION, err) &&
	        (qfw_target_parse(members->target, &message->target, err) ||
	         qfw_fail_at(err, "target")) &&
	        copy_text("detector", members->detector, message->detector,
	                  sizeof(message->detector), err) &&
	        copy_text("comment", members->comment, message->comment, sizeof(message->comment),
	                  err) &&
	        (type != QFW_MESSAGE_BLOCK || read_block(message, members, err)) &&
	        (type != QFW_MESSAGE_MITIGATION || read_mitigation(message, members, err)));
}

bool qfw_message_read(qfw_message_t *message, const char *text, qfw_error_t *err)
{
	json_error_t error;
	members_t m = { .target = "", .action = "", .detector = "", .comment = "" };
	json_t *root = qfw_json_load(text, strlen(text), JSON_REJECT_DUPLICATES, &error);
	bool ok = (json_is_object(root) || qfw_fail(err, "not a JSON object")) &&
	          (qfw_json_integer(root, "version") == QFW_MESSAGE_VERSION ||
	           qfw_fail(err, "not of version %d", QFW_MESSAGE_VERSION)) &&
	          (json_unpack_ex(root, &error, 0,
	                          "{ss ss s?I s?I s?s s?s s?s s?s s?I s?I s?I s?b s?b}", "type",
	                          &m.type, "origin", &m.origin, "stamp", &m.stamp, "seconds",
	                          &m.seconds, "target", &m.target, "action", &m.action, "detector",
	                          &m.detector, "comment", &m.comment, "level", &m.level, "port",
	                          &m.port, "port_bits", &m.port_bits, "unverified_only",
	                          &m.unverified_only, "unserved_only", &m.unserved_only) == 0 ||
	           qfw_fail(err, "%s", error.text)) &&
	          read_members(message, &m, err);
	json_decref(root);
	return ok;
}

static json_t *details(const qfw_message_t *message)
{
	const qfw_target_t *target = &message->target;
	switch (message->type) {
	case QFW_MESSAGE_BLOCK:
		return json_pack("{ss si si sb}", "action", qfw_action_name(message->code), "port",
		                 target->port, "port_bits", target->port_bits, "unverified_only",
		                 target->unverified_only);
	case QFW_MESSAGE_MITIGATION:
		return json_pack("{si sb}", "level", message->code, "unserved_only",
		                 target->unserved_only);
	default:
		return json_object();
	}
}

char *qfw_message_write(const qfw_message_t *message)
{
	json_t *root = json_pack("{si ss so}", "version", QFW_MESSAGE_VERSION, "type",
	                         knot_lookup_by_id(types, message->type)->name, "origin",
	                         qfw_json_string(message->origin));
	bool ok = message->type == QFW_MESSAGE_HELLO ||
	          (json_object_update_new(
			   root, json_pack("{sI sI so}", "stamp", (json_int_t)message->stamp,
	                                   "seconds", (json_int_t)message->seconds, "target",
	                                   qfw_target_json(&message->target))) == 0 &&
	           json_object_update_new(root, details(message)) == 0);
	qfw_json_set_text(root, "detector", message->detector);
	qfw_json_set_text(root, "comment", message->comment);
	char *text = ok ? qfw_json_dump(root, JSON_COMPACT) : NULL;
	json_decref(root);
	return text;
}
