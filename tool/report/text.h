// SPDX-License-Identifier: GPL-3.0-or-later

/*! The report for a terminal. */

#pragma once

#include <jansson.h>

void qfw_report_print(const json_t *document);
