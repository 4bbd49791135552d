// SPDX-License-Identifier: GPL-3.0-or-later

/*! The report as JSON. Text and HTML are made from it, so that the three cannot disagree. */

#pragma once

#include "tool/report/summary.h"

#define QFW_ENTRY_TEXT 1280

/*! An entry of the audit trail or of the blocks, worded for a person. */
typedef struct {
	char when[32];
	char who[QFW_ENTRY_TEXT]; /*!< Empty but in the audit trail. */
	char what[QFW_ENTRY_TEXT];
	bool is_manual; /*!< Of a block. */
} qfw_entry_text_t;

typedef struct {
	char text[32];
} qfw_span_text_t;

/*! Returns NULL when out of memory. */
json_t *qfw_document_new(const qfw_summary_t *summary, size_t limit);

qfw_entry_text_t qfw_document_entry(const json_t *entry);

/*! Words a number of seconds, like "5 min". */
qfw_span_text_t qfw_document_span(json_int_t seconds);
