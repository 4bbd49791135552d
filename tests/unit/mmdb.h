// SPDX-License-Identifier: GPL-3.0-or-later

/*! Writes small MaxMind DB files, broken ones too. A database lives until the test ends. */

#pragma once

#include "lib/net/addr.h"

/*! A branch of the tree is empty, a node's number, or this flag with a record's offset. */
#define TEST_MMDB_DATA (UINT32_C(1) << 31)
#define TEST_MMDB_EMPTY UINT32_MAX

typedef enum {
	TEST_MMDB_MAXMIND,    /*!< Also has a registered country, AQ, which must lose. */
	TEST_MMDB_REGISTERED, /*!< Has only a registered country. */
	TEST_MMDB_CODE,       /*!< `country_code`, beside a `country` that is a name. */
	TEST_MMDB_FLAT,       /*!< A two-letter `country`. */
	TEST_MMDB_NO_COUNTRY,
	TEST_MMDB_SCHEMAS,
} test_mmdb_schema_t;

typedef struct {
	unsigned ip_version;
	uint32_t node_count;
	uint32_t nodes[65536][2];
	size_t data_size;
	uint8_t data[65536];
} test_mmdb_t;

test_mmdb_t *test_mmdb_new(unsigned ip_version);

/*! These add a record or an empty node, and return a branch that leads to it. */
uint32_t test_mmdb_record(test_mmdb_t *db, test_mmdb_schema_t schema, const char *country);
uint32_t test_mmdb_node(test_mmdb_t *db);

/*! Returns the branch of a network, to be set. IPv4 goes under ::/96 in an IPv6 database. */
uint32_t *test_mmdb_branch(test_mmdb_t *db, qfw_net_t net);

/*! Gives a network a record in MaxMind's schema. */
void test_mmdb_add(test_mmdb_t *db, const char *net, const char *country);

/*! Writes a file in the test's folder, and returns its path. */
const char *test_mmdb_save(const test_mmdb_t *db, const char *name);
