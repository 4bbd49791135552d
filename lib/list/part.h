// SPDX-License-Identifier: GPL-3.0-or-later

/*! A list's `column` and `where`, in the form that the readers use. */

#pragma once

#include "lib/list/reader.h"
#include "lib/list/words.h"

/*! The most names in `column`, and the most keys in `where`. */
#define QFW_PICK_MAX 32
#define QFW_LIST_MAX_COLUMNS 256

/*! Names one column or member. */
typedef struct {
	qfw_slice_t name;
	size_t number;            /*!< From 1. For a name, 0 until a header gives it one. */
	bool is_seen;             /*!< Some JSON object has had it. */
	const qfw_node_t *values; /*!< In `where`. */
} qfw_selector_t;

typedef struct {
	qfw_selector_t selectors[2 * QFW_PICK_MAX]; /*!< The columns, then the conditions. */
	size_t column_count;
	size_t condition_count;
} qfw_pick_t;

/*! The names that a file has, as many as an error has room for. Zeroed, it is empty. */
typedef struct {
	char text[160];
	bool is_full;
} qfw_labels_t;

bool qfw_pick_init(qfw_pick_t *pick, const qfw_list_part_t *part, qfw_error_t *err);

static inline size_t qfw_pick_count(const qfw_pick_t *pick)
{
	return pick->column_count + pick->condition_count;
}

/*! Tells if a value is one of those that a condition asks for. */
bool qfw_selector_accepts(const qfw_selector_t *condition, qfw_slice_t value);

void qfw_labels_add(qfw_labels_t *labels, qfw_slice_t label);

/*! These set an error and return false. `noun` is "column" or "member". */
bool qfw_selector_fail_missing(const qfw_selector_t *selector, const char *noun,
                               const qfw_labels_t *labels, qfw_error_t *err);
bool qfw_pick_fail_unmatched(const qfw_pick_t *pick, qfw_error_t *err);
