// SPDX-License-Identifier: GPL-3.0-or-later

/*! The process's open descriptors: listing them, and passing them over a UNIX socket. */

#pragma once

#include <dirent.h>
#include <stdbool.h>
#include <sys/types.h>

#define QFW_MAX_DESCRIPTORS 253

/*! send(), with descriptors. It neither waits nor raises SIGPIPE. */
ssize_t qfw_descriptors_send(int socket, const void *data, size_t size, const int *fds,
                             size_t count);

/*! recv(), which also appends descriptors to `fds` until it holds `room`. It closes any more. */
ssize_t qfw_descriptors_receive(int socket, void *data, size_t size, int *fds, size_t *count,
                                size_t room);

/*! Closes them, but for those that are -1, and sets the count to 0. */
void qfw_descriptors_close(const int *fds, size_t *count);

/*! Returns NULL on failure. Close it with closedir(). */
DIR *qfw_descriptors_list(void);

/*! Returns -1 after the last. */
int qfw_descriptors_next(DIR *folder);
