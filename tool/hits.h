// SPDX-License-Identifier: GPL-3.0-or-later

/*! The table of how often each part of a policy decided. */

#pragma once

#include <jansson.h>
#include <stdbool.h>

/*! Prints the rows that qfw_hits_json() makes. With `has_clock`, they say how long ago the last hit
 * was. */
void qfw_print_hits(const json_t *rows, bool has_clock);
