// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Themis's requests and replies, as the bodies of gRPC calls.
 *
 * A body is gRPC's frame, around a protobuf message with one field, around Themis's own format.
 */

#pragma once

#include "lib/engine/driver.h"

#define QFW_THEMIS_MAX_REQUEST 16384

/*! Zeroed, it has no attribute. */
typedef struct {
	size_t size; /*!< Of the attributes. */
	uint16_t count;
	const char *failure; /*!< Why an attribute could not be added, or NULL. Static text. */
	uint8_t room[QFW_THEMIS_MAX_REQUEST];
} qfw_themis_request_t;

/*! Empties the request, and gives it the attribute `type`. */
void qfw_themis_start(qfw_themis_request_t *request, const char *type);

/*! Adds an attribute, given the text of its value. `name` has up to 255 bytes. */
void qfw_themis_add(qfw_themis_request_t *request, const char *name, qfw_attribute_type_t type,
                    const char *text, size_t length);

/*! Returns the body, which is inside the request. There must have been no failure. */
const uint8_t *qfw_themis_finish(qfw_themis_request_t *request, size_t *size);

/*!
 * Reads any bytes as a reply.
 *
 * If it permits, the obligations named in `transfer`, an array of qfw_text_t, are added to `next`.
 * Both may be NULL.
 */
qfw_ruling_t qfw_themis_read(const uint8_t *body, size_t size, const qfw_array_t *transfer,
                             qfw_themis_request_t *next);
