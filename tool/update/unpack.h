// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "tool/update/output_file.h"

/*!
 * If the file is compressed or an archive, puts what it holds in its place at `path`.
 *
 * That is an archive's only file, or for a database its only one that ends in ".mmdb".
 */
bool qfw_unpack(qfw_output_file_t *file, const char *path, bool is_database, qfw_error_t *err);
