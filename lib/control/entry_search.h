// SPDX-License-Identifier: GPL-3.0-or-later

/*! Finding the line of a list file that has decided a query. */

#pragma once

#include "lib/base/json.h"

/*!
 * Completes an entry of entry.h by reading its files, or gives it a "note" that says why not.
 *
 * That may take seconds, so the server leaves it to whoever has asked.
 */
void qfw_entry_search(json_t *entry);
