// SPDX-License-Identifier: GPL-3.0-or-later

/*! The result of a replay, for a person. */

#pragma once

#include <jansson.h>

void qfw_print_replay(const json_t *result, size_t limit);
