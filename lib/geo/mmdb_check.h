// SPDX-License-Identifier: GPL-3.0-or-later

/*! Tells if libmaxminddb can safely be given a value of a database that may be damaged. */

#pragma once

#include <maxminddb.h>

#include "lib/input/file.h"

/*! The records or the metadata. */
typedef struct {
	const uint8_t *bytes;
	size_t size;
	unsigned levels; /*!< Those at which libmaxminddb goes into what a pointer leads to. */
	int64_t values_left;
} qfw_mmdb_section_t;

/*! Call it before MMDB_open(). */
bool qfw_mmdb_check_metadata(const qfw_file_t *file);

qfw_mmdb_section_t qfw_mmdb_records(const MMDB_s *db);

/*! All the records that are checked share one budget. */
bool qfw_mmdb_check_record(qfw_mmdb_section_t *records, size_t offset);
