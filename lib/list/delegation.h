// SPDX-License-Identifier: GPL-3.0-or-later

/*! The files in which the regional Internet registries list what they have handed out. */

#pragma once

#include "lib/list/columns.h"

#define QFW_DELEGATION_COLUMNS "registry country|cc type start value date status id|opaque-id"

/*! Tells if a row, split at '|', is from such a file. */
bool qfw_delegation_has(const qfw_row_t *row);

bool qfw_delegation_read(qfw_columns_t *columns, qfw_list_reading_t *reading, const qfw_row_t *row);
