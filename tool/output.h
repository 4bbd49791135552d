// SPDX-License-Identifier: GPL-3.0-or-later

/*! Writing for a person or a program. Text from outside never reaches a terminal as it is. */

#pragma once

#include <jansson.h>

#include "lib/base/macros.h"

typedef enum { QFW_PLAIN, QFW_BOLD, QFW_DIM, QFW_RED, QFW_GREEN, QFW_YELLOW } qfw_style_t;

/*! Prints with control characters replaced, and in a style if that goes to a terminal. */
void qfw_print(qfw_style_t style, const char *fmt, ...) QFW_PRINTF(2, 3);

void qfw_newline(void);

/*! Prints "error: ..." on standard error, and returns `status`. */
int qfw_complain(int status, const char *fmt, ...) QFW_PRINTF(2, 3);

/*! Prints "warning: ..." on standard error. */
void qfw_warn(const char *fmt, ...) QFW_PRINTF(1, 2);

void qfw_print_json(const json_t *value);

typedef struct {
	char text[32];
} qfw_duration_text_t;

/*! Writes a time in its two largest units, such as "2h05m". */
qfw_duration_text_t qfw_duration_text(json_int_t seconds);

/*! Prints an array of {"value", "count"} under a title, with each one's share of a total. */
void qfw_print_ranking(const char *title, const json_t *rows, json_int_t total);

/*! Ends a line with the state of `flood-defence`. */
void qfw_print_overload(const json_t *defence);

/*! Prints an array of numbers as a graph on one line. */
void qfw_print_graph(const json_t *numbers);
