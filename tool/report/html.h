// SPDX-License-Identifier: GPL-3.0-or-later

/*! The report as one page, which runs nothing and fetches nothing. */

#pragma once

#include <jansson.h>
#include <stdio.h>

/*! The caller checks the stream for errors. */
void qfw_html_write(FILE *out, const json_t *document);
