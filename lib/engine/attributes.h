// SPDX-License-Identifier: GPL-3.0-or-later

/*! What a Themis engine is told: the attributes that it always gets, and the options for more. */

#pragma once

#include <string.h>

#include "lib/input/field.h"

#define QFW_MAX_ATTRIBUTES 64

typedef enum {
	QFW_ATTRIBUTE_STRING,
	QFW_ATTRIBUTE_ADDRESS,
	QFW_ATTRIBUTE_DOMAIN,
	QFW_ATTRIBUTE_QTYPE, /*!< A string with the type's number in hexadecimal. */
} qfw_attribute_type_t;

typedef struct {
	const char *name;
	const char *variable;
	unsigned type; /*!< A qfw_attribute_type_t. */
} qfw_attribute_t;

extern const qfw_attribute_t qfw_query_attributes[3];
extern const qfw_attribute_t qfw_response_attribute;

/*! Reads `attributes` into a qfw_array_t of qfw_attribute_t. */
extern const qfw_type_t qfw_type_attributes;

/*! Reads `transfer` into a qfw_array_t of qfw_text_t. */
extern const qfw_type_t qfw_type_transfer;

/*! This one of the query's attributes can be given another variable. */
static inline bool qfw_attribute_is_source(const qfw_attribute_t *attribute)
{
	return strcmp(attribute->name, "source_ip") == 0;
}
