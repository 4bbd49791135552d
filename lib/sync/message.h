// SPDX-License-Identifier: GPL-3.0-or-later

/*! What servers tell each other, and its form on the wire. docs/reference/fleet.md has the format.
 */

#pragma once

#include "lib/defence/notice.h"

#define QFW_MESSAGE_VERSION 1
#define QFW_ORIGIN_SIZE 65
#define QFW_DETECTOR_SIZE 33
/*! Any JSON reader holds it exactly. */
#define QFW_MAX_STAMP (UINT64_C(1) << 53)

typedef enum {
	QFW_MESSAGE_HELLO, /*!< Asks for everything in force. It has only an origin. */
	QFW_MESSAGE_BLOCK,
	QFW_MESSAGE_MITIGATION,
	QFW_MESSAGE_UNBLOCK,
} qfw_message_type_t;

typedef struct {
	qfw_message_type_t type;
	uint64_t stamp; /*!< Orders the messages about one target, and means nothing else. */
	uint32_t seconds;
	uint8_t code; /*!< A block's qfw_action_t, or a mitigation's level. */
	qfw_target_t target;
	char origin[QFW_ORIGIN_SIZE];
	char detector[QFW_DETECTOR_SIZE];
	char comment[QFW_COMMENT_SIZE];
} qfw_message_t;

bool qfw_message_read(qfw_message_t *message, const char *text, qfw_error_t *err);

/*! Returns text to free(), or NULL. */
char *qfw_message_write(const qfw_message_t *message);

static inline bool qfw_message_is_manual(const qfw_message_t *message)
{
	return strcmp(message->detector, QFW_DETECTOR_MANUAL) == 0;
}
