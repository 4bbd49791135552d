// SPDX-License-Identifier: GPL-3.0-or-later

/*! The sender's command line. */

#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct {
	const char *device;
	double rate; /*!< Packets a second, with the client's. */
	double seconds;
	double client_rate;
	double skipped_seconds;
	uint32_t source; /*!< A forged source is this, with random bits in source_bits. */
	uint32_t source_bits;
	uint32_t client;
	bool has_random_names;
	bool has_edns;
	bool retries;
} rig_options_t;

/*! Ends the program on a mistake. */
rig_options_t rig_options_parse(int argc, char **argv);
