// SPDX-License-Identifier: GPL-3.0-or-later

/*! Reading a whole file, and noticing cheaply that it has not changed since. */

#pragma once

#include <sys/stat.h>

#include "lib/base/error.h"
#include "lib/base/hash.h"

/*! Which contents a file had, and how to tell that it still has them. */
typedef struct {
	qfw_digest_t digest;
	struct stat stat;
	bool settled; /*!< Any later write will change the time stamps. */
} qfw_stamp_t;

typedef struct {
	const char *path;
	char *data; /*!< Followed by a NUL. */
	size_t size;
	qfw_stamp_t stamp;
} qfw_file_t;

/*! Says why a path could not be opened: that it is a URL, or else what the errno value means. */
const char *qfw_file_problem(const char *path, int error);

/*! Reads a regular, unpacked file of at most `limit_mib`. The caller clears `file` in any case. */
bool qfw_file_read(qfw_file_t *file, const char *path, size_t limit_mib, qfw_error_t *err);

/*! Tells if the file can still be read and is certain to hold what it held. */
bool qfw_file_unchanged(const char *path, const qfw_stamp_t *stamp);

void qfw_file_clear(qfw_file_t *file);
