// SPDX-License-Identifier: GPL-3.0-or-later

/*! The statements of other filters that are understood. */

#pragma once

#include "lib/list/tokens.h"

typedef struct {
	const char *at;      /*!< Where it ends. */
	const char *entries; /*!< Where they start, or NULL. */
	const char *entries_end;
	qfw_slice_t set; /*!< The name that it gives, if any. */
	bool opens_block;
} qfw_statement_t;

/*! `hint` starts as 0, and keeps the last form, which the next statement is likely to share. */
bool qfw_statement_match(const char *at, bool is_in_block, size_t *hint, qfw_statement_t *match);
