// SPDX-License-Identifier: GPL-3.0-or-later

/*! The `engines` section of a policy file, checked and typed. */

#pragma once

#include "lib/engine/attributes.h"
#include "lib/input/credentials.h"
#include "lib/query/verdict.h"

#define QFW_MAX_ENGINES 16
#define QFW_MAX_ENGINE_FIELDS 64

/*! Beside the qfw_action_t: the engine has no opinion, and the next rule is tried. */
#define QFW_DECISION_NEXT (QFW_ACTION_LOG + 1U)

typedef struct {
	const char *name;
	unsigned type; /*!< In qfw_engine_types. */
	const char *endpoint;
	const char *address; /*!< To connect to in place of the endpoint's host, or NULL. */
	const char *token;   /*!< Or NULL. */
	qfw_tls_t tls;
	qfw_array_t fields; /*!< Of qfw_text_t. Empty for the default. */
	bool send_empty_fields;
	qfw_array_t attributes; /*!< Of qfw_attribute_t. */
	qfw_array_t transfer;   /*!< Of qfw_text_t. */
	uint32_t timeout_ms;
	uint32_t cache_ttl;
	uint32_t cache_size;
	unsigned on_error; /*!< A decision. */
} qfw_engine_config_t;

enum { QFW_ENGINE_OPA, QFW_ENGINE_THEMIS, QFW_ENGINE_TYPES };

/*! The kinds of engine, by the word that is their `type` and starts their rules. */
extern const knot_lookup_t qfw_engine_types[];

/*! Reads the section into a qfw_array_t of qfw_engine_config_t. */
extern const qfw_type_t qfw_type_engines;
