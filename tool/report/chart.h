// SPDX-License-Identifier: GPL-3.0-or-later

/*! The timeline as SVG, with its legend. */

#pragma once

#include <jansson.h>
#include <stdio.h>

/*! The n-th of the document's reasons gets the class "cN", for the page to colour. */
void qfw_chart_write(FILE *out, const json_t *document);
