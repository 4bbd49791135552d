// SPDX-License-Identifier: GPL-3.0-or-later

/*! A message from another server. Whatever is accepted can be passed on unchanged. */

#include "lib/sync/message.h"

#include <stdlib.h>

#include "lib/sync/link.h"
#include "tests/fuzz/fuzz.h"

static bool same_target(const qfw_target_t *a, const qfw_target_t *b)
{
	return qfw_target_same(a, b) && a->port == b->port && a->port_bits == b->port_bits &&
	       a->unverified_only == b->unverified_only && a->unserved_only == b->unserved_only;
}

static void check_round_trip(const qfw_message_t *message)
{
	char *text = qfw_message_write(message);
	REQUIRE(text != NULL && strlen(text) < QFW_MAX_MESSAGE);
	fuzz_check_line(text);
	qfw_message_t again;
	qfw_error_t err;
	REQUIRE(qfw_message_read(&again, text, &err));
	REQUIRE(again.type == message->type && strcmp(again.origin, message->origin) == 0);
	if (message->type != QFW_MESSAGE_HELLO) {
		REQUIRE(again.stamp == message->stamp && again.seconds == message->seconds);
		REQUIRE(again.code == message->code &&
		        same_target(&again.target, &message->target));
		REQUIRE(strcmp(again.detector, message->detector) == 0);
		REQUIRE(strcmp(again.comment, message->comment) == 0);
	}
	free(text);
}

void fuzz_message(const uint8_t *data, size_t size)
{
	char *text = fuzz_text(data, size);
	qfw_message_t message;
	qfw_error_t err = { "" };
	if (qfw_message_read(&message, text, &err)) {
		check_round_trip(&message);
	} else {
		fuzz_check_line(err.text);
	}
	free(text);
}
