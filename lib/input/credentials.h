// SPDX-License-Identifier: GPL-3.0-or-later

/*! Options for credentials: passwords in files of their own, and the files of TLS. */

#pragma once

#include "lib/input/field.h"

/*! The value under this key is never shown or recorded. */
#define QFW_SECRET_KEY "password"

/*! Paths, each NULL if it is not set. */
typedef struct {
	const char *ca;
	const char *certificate;
	const char *key;
} qfw_tls_t;

/*! const char *: the one line in the file at the given path. */
extern const qfw_type_t qfw_type_secret;

/*! const char *: the path of a file that is seen to hold PEM. */
extern const qfw_type_t qfw_type_pem;

static inline bool qfw_tls_is_set(const qfw_tls_t *tls)
{
	return tls->ca != NULL || tls->certificate != NULL || tls->key != NULL;
}

bool qfw_tls_check(const qfw_tls_t *tls, qfw_error_t *err);
