// SPDX-License-Identifier: GPL-3.0-or-later

/*! One file that `qfirewall update` keeps fresh. */

#pragma once

#include "lib/policy/policy.h"

typedef struct {
	unsigned seconds; /*!< For one download. */
	unsigned mib;     /*!< For one file, packed or not. */
	bool is_forced;   /*!< Asks without conditions, and takes a file that has shrunk. */
} qfw_update_limits_t;

typedef struct {
	const char *name; /*!< Of the list, or the database's option. */
	const char *path;
	const char *url; /*!< It can hold a password or a licence key, so it is never printed. */
	bool is_database;
	uid_t author;     /*!< A user other than root who can change the configuration, or 0. */
	qfw_array_t uses; /*!< Of const qfw_input_t *: every way in which a policy reads it. */
} qfw_download_t;

typedef enum { QFW_UPDATE_FAILED, QFW_UPDATE_UNCHANGED, QFW_UPDATE_DONE } qfw_update_outcome_t;

typedef struct {
	qfw_update_outcome_t outcome;
	size_t bytes, entries; /*!< Of a new file. */
	qfw_error_t err;
} qfw_update_result_t;
