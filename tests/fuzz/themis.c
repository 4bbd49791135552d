// SPDX-License-Identifier: GPL-3.0-or-later

/*! A reply of Themis. It is read as it is, and again as the contents of a correct frame. */

#include <stdlib.h>

#include "lib/engine/themis_message.h"
#include "tests/fuzz/fuzz.h"

#define HEAD_SIZE 8
#define EFFECT_OFFSET 2
#define PERMIT 1

static bool allows(const uint8_t *body, size_t size)
{
	static qfw_text_t names[] = { { "group", 0 }, { "log", 0 }, { "networks", 0 } };
	static const qfw_array_t transfer = { .items = names, .count = QFW_COUNT(names) };
	qfw_themis_request_t next;
	qfw_themis_start(&next, "response");
	qfw_ruling_t ruling = qfw_themis_read(body, size, &transfer, &next);
	qfw_ruling_t plain = qfw_themis_read(body, size, NULL, NULL);
	REQUIRE(ruling.has_answered && ruling.fault == plain.fault &&
	        ruling.decision == plain.decision);
	if (ruling.fault != QFW_FAULT_NONE) {
		fuzz_check_line(ruling.cause);
		return false;
	}
	REQUIRE(qfw_themis_read(body, size - 1, NULL, NULL).fault != QFW_FAULT_NONE);
	if (next.failure == NULL) {
		size_t length = 0;
		const uint8_t *request = qfw_themis_finish(&next, &length);
		REQUIRE(request >= next.room && request + length <= next.room + sizeof(next.room));
	}
	return ruling.decision == QFW_ACTION_ALLOW;
}

void fuzz_themis(const uint8_t *data, size_t size)
{
	(void)allows(data, size);
	if (size >= 1 << 14) {
		return;
	}
	uint8_t *body = malloc(HEAD_SIZE + size);
	REQUIRE(body != NULL);
	size_t framed = size + 3;
	const uint8_t head[HEAD_SIZE] = { 0,
		                          0,
		                          0,
		                          (uint8_t)(framed >> 8),
		                          (uint8_t)framed,
		                          0x0a,
		                          (uint8_t)(size | 0x80),
		                          (uint8_t)(size >> 7) };
	memcpy(mempcpy(body, head, sizeof(head)), data, size);
	REQUIRE(!allows(body, HEAD_SIZE + size) || data[EFFECT_OFFSET] == PERMIT);
	free(body);
}
