// SPDX-License-Identifier: GPL-3.0-or-later

/*! The `sync` section of a policy file, checked and typed. */

#pragma once

#include "lib/base/hash.h"
#include "lib/input/credentials.h"
#include "lib/input/field.h"

#define QFW_MAX_BROKERS 16

/*! A NATS server. A text that is not set is NULL. */
typedef struct {
	const char *host;
	uint32_t port;
	const char *username;
	const char *password;
	const char *password_file;
	bool tls;
	qfw_tls_t files;
	const char *ca_path;
	const char *tls_name;
	uint32_t timeout; /*!< In seconds. */
	bool debug;       /*!< Turns on that of the section. */
} qfw_broker_t;

typedef struct {
	qfw_array_t brokers; /*!< Empty if the policy has no `sync`. */
	const char *channel;
	bool publish;
	bool consume;
	bool publish_netmasks;
	bool publish_suffixes;
	bool debug;
} qfw_sync_config_t;

/*! Reads the section into a qfw_sync_config_t. */
extern const qfw_type_t qfw_type_sync;

/*! Is the same for sections that make the same connections. */
qfw_digest_t qfw_sync_digest(const qfw_sync_config_t *sync, qfw_digest_t digest);
