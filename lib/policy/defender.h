// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The layout of dnsdist Defender's files.
 *
 * Such a file is one list. Most of its entries are detectors, and the rest hold what a policy file
 * has in `defence` and `sync`. Nodes keep their lines when they move, so errors name the right
 * ones.
 */

#pragma once

#include "lib/input/node.h"

/*! Rearranges a file that is such a list, or has one in `defence.detectors`. Leaves others alone.
 */
bool qfw_defender_rearrange(qfw_node_t *root, qfw_arena_t *arena, qfw_error_t *err);
