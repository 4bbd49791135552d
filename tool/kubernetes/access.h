// SPDX-License-Identifier: GPL-3.0-or-later

/*! Where the API server is, and the credentials for it. */

#pragma once

#include "lib/base/arena.h"
#include "lib/base/error.h"
#include "lib/base/text.h"

/*! Zeroed, it is empty. What is not given stays NULL. */
typedef struct {
	const char *server; /*!< A URL without a final slash. */
	qfw_slice_t ca, certificate, key;
	const char *token;
	bool is_uncompressed;
	qfw_arena_t arena;
} qfw_access_t;

/*! Reads what Kubernetes gives a pod: two variables, and the files of its service account. */
bool qfw_access_of_pod(qfw_access_t *access, qfw_error_t *err);

/*! These check a value and keep a copy. No error repeats the value, which may be a secret. */
bool qfw_access_set_server(qfw_access_t *access, const char *url, qfw_error_t *err);
bool qfw_access_set_token(qfw_access_t *access, qfw_slice_t token, qfw_error_t *err);

/*! Copies a file into the arena. */
bool qfw_access_read(qfw_access_t *access, const char *path, qfw_slice_t *data, qfw_error_t *err);

void qfw_access_clear(qfw_access_t *access);
