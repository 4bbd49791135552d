// SPDX-License-Identifier: GPL-3.0-or-later

/*! The report as one page, which runs nothing and fetches nothing. */

#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

/*! The caller checks the stream for errors. */
void qfw_html_write(FILE *out, const json_t *document);

/*! How much of a file qfw_html_is_report() needs. */
#define QFW_HTML_HEAD 1024

/*! Tells if a text is the start of such a page, of this or an earlier version. */
bool qfw_html_is_report(const char *head);
