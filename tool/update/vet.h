// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "tool/update/download.h"

/*!
 * Tells if the file at `new_path` may replace the download's own: it must load in every way in
 * which that is used, and be a likely successor. Gives its number of entries.
 */
bool qfw_download_vet(const qfw_download_t *download, const char *new_path, bool is_forced,
                      size_t *entries, qfw_error_t *err);
