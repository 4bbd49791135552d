// SPDX-License-Identifier: GPL-3.0-or-later

/*! Regular expressions whose matching has a bounded cost and uses no heap. */

#pragma once

#include "lib/rule/datum.h"

/*! PCRE2's count of steps, for each place where a match may start. */
#define QFW_REGEX_BUDGET 50000

/*! For a pattern that is known only at query time. */
#define QFW_REGEX_MAX_LATE_SIZE 256

typedef struct qfw_regex qfw_regex_t;

typedef enum {
	QFW_REGEX_DIFFERS,
	QFW_REGEX_MATCHES,
	QFW_REGEX_GAVE_UP,
	QFW_REGEX_INVALID,
} qfw_regex_result_t;

/*! On failure, `offset` is the place in the pattern. */
qfw_regex_t *qfw_regex_compile(const char *pattern, size_t *offset, qfw_error_t *err);

void qfw_regex_free(qfw_regex_t *regex);

/*! Any thread may call it. */
qfw_regex_result_t qfw_regex_match(const qfw_regex_t *regex, qfw_bytes_t subject);

/*! Compiles and matches on the stack. The budget is for all places together. */
qfw_regex_result_t qfw_regex_match_once(qfw_bytes_t pattern, qfw_bytes_t subject);
