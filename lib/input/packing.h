// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <stddef.h>

/*! How many bytes qfw_file_packing() needs from the start of a file. */
#define QFW_FILE_HEAD 264

/*! If the bytes start a compressed file or an archive, returns words like "compressed with xz". */
const char *qfw_file_packing(const char *data, size_t size);
