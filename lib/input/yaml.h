// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "lib/input/file.h"
#include "lib/input/node.h"

#define QFW_YAML_MAX_DEPTH 16
#define QFW_YAML_MAX_VALUES 2000000 /*!< With every alias written out. */
#define QFW_YAML_MAX_TEXT_MIB 64    /*!< Likewise. */
#define QFW_YAML_MAX_ANCHORS 1000
#define QFW_YAML_MAX_DIRECTIVES 100

/*!
 * Reads the one YAML or JSON document of a decoded file.
 *
 * Every scalar stays text, so `NO` is not false and `010` is not eight. The nodes live in the
 * arena and point to the file's path.
 */
qfw_node_t *qfw_yaml_read(const qfw_file_t *file, qfw_arena_t *arena, qfw_error_t *err);
