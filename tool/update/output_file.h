// SPDX-License-Identifier: GPL-3.0-or-later

/*! A new file that cannot grow past a limit. */

#pragma once

#include <stddef.h>

#include "lib/base/error.h"

typedef struct {
	int fd;
	size_t size;
	unsigned limit_mib;
} qfw_output_file_t;

/*! Makes the file anew, in place of whatever has that name. Everyone may read it. */
bool qfw_output_file_open(qfw_output_file_t *file, const char *path, unsigned limit_mib,
                          qfw_error_t *err);

bool qfw_output_file_write(qfw_output_file_t *file, const void *data, size_t size,
                           qfw_error_t *err);
