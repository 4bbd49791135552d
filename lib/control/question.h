// SPDX-License-Identifier: GPL-3.0-or-later

/*! A query that somebody asks about, made up so that the evaluator cannot tell it from a real one.
 */

#pragma once

#include "lib/base/json.h"
#include "lib/query/query.h"

typedef struct {
	qfw_query_t query; /*!< It points into the rest. */
	knot_pkt_t *packet;
	knot_dname_storage_t zone;
	uint8_t ecs[4 + sizeof(struct in6_addr)];
} qfw_question_t;

/*! Reads "source", "name", and maybe "type", "ecs", "proto", "destination" and "zone". Clear it in
 * any case. */
bool qfw_question_read(qfw_question_t *question, const json_t *request, qfw_error_t *err);

void qfw_question_clear(qfw_question_t *question);
