// SPDX-License-Identifier: GPL-3.0-or-later

/*! EDNS options that the policy file names, for rules to read as [metadata_edns0/NAME]. */

#pragma once

#include "lib/input/field.h"

typedef enum { QFW_EDNS_BYTES, QFW_EDNS_HEX, QFW_EDNS_ADDRESS } qfw_edns_encoding_t;

typedef struct {
	const char *name;
	uint32_t code;
	unsigned encoding; /*!< A qfw_edns_encoding_t. */
} qfw_edns_option_t;

/*! Reads them into a qfw_array_t of qfw_edns_option_t. */
extern const qfw_type_t qfw_type_edns_options;
