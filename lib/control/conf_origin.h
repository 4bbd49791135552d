// SPDX-License-Identifier: GPL-3.0-or-later

/*! Where a knotd takes its configuration from. */

#pragma once

#include <limits.h>
#include <sys/types.h>

#include "lib/base/error.h"

typedef struct {
	char path[PATH_MAX]; /*!< If it is relative, then to that knotd's working folder. */
	bool is_database;
} qfw_conf_origin_t;

/*! What knotd chooses when its command line names nothing. */
void qfw_conf_origin_default(qfw_conf_origin_t *origin);

/*! Reads the command line of a running knotd, or for 0 of this process. It uses getopt(), so it is
 * not for two threads, nor for a program that is still reading its arguments. */
bool qfw_conf_origin_of(qfw_conf_origin_t *origin, pid_t pid, qfw_error_t *err);
