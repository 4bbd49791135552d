// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/unit/mmdb.h"

#include <libknot/wire.h>

#include "tests/unit/support.h"

#define METADATA_MARK "\xab\xcd\xefMaxMind.com"
#define SEPARATOR_SIZE 16
#define RECORD_ROOM 128
#define METADATA_ROOM 512

enum { STRING = 2, UINT16 = 5, UINT32 = 6, MAP = 7, UINT64 = 9, ARRAY = 11 };

static uint8_t *put_head(uint8_t *out, unsigned type, size_t size)
{
	EXPECT(size < 29, "too long for a one-byte size");
	*out++ = (uint8_t)((type <= MAP ? type << 5 : 0) | size);
	if (type > MAP) {
		*out++ = (uint8_t)(type - MAP);
	}
	return out;
}

static uint8_t *put_text(uint8_t *out, const char *text)
{
	return mempcpy(put_head(out, STRING, strlen(text)), text, strlen(text));
}

static uint8_t *put_pair(uint8_t *out, const char *key, const char *text)
{
	return put_text(put_text(out, key), text);
}

static uint8_t *put_number(uint8_t *out, const char *key, unsigned type, uint32_t number)
{
	size_t size = type == UINT16 ? 2 : 4;
	number = htobe32(number);
	return mempcpy(put_head(put_text(out, key), type, size), (uint8_t *)&number + 4 - size,
	               size);
}

static uint8_t *put_country(uint8_t *out, const char *key, const char *country)
{
	return put_pair(put_head(put_text(out, key), MAP, 1), "iso_code", country);
}

test_mmdb_t *test_mmdb_new(unsigned ip_version)
{
	test_mmdb_t *db = test_alloc(sizeof(*db));
	db->ip_version = ip_version;
	test_mmdb_node(db);
	return db;
}

uint32_t test_mmdb_record(test_mmdb_t *db, test_mmdb_schema_t schema, const char *country)
{
	size_t offset = db->data_size;
	EXPECT(offset + RECORD_ROOM <= sizeof(db->data), "too many records");
	uint8_t *out = db->data + offset;
	switch (schema) {
	case TEST_MMDB_MAXMIND:
		out = put_country(put_head(out, MAP, 2), "registered_country", "AQ");
		out = put_country(out, "country", country);
		break;
	case TEST_MMDB_REGISTERED:
		out = put_country(put_head(out, MAP, 1), "registered_country", country);
		break;
	case TEST_MMDB_CODE:
		out = put_pair(put_head(out, MAP, 2), "country", "Australia");
		out = put_pair(out, "country_code", country);
		break;
	case TEST_MMDB_FLAT:
		out = put_pair(put_head(out, MAP, 1), "country", country);
		break;
	default:
		out = put_number(put_head(out, MAP, 1), "asn", UINT32, 64496);
	}
	db->data_size = (size_t)(out - db->data);
	return TEST_MMDB_DATA | (uint32_t)offset;
}

uint32_t test_mmdb_node(test_mmdb_t *db)
{
	EXPECT(db->node_count < QFW_COUNT(db->nodes), "too many nodes");
	db->nodes[db->node_count][0] = db->nodes[db->node_count][1] = TEST_MMDB_EMPTY;
	return db->node_count++;
}

uint32_t *test_mmdb_branch(test_mmdb_t *db, qfw_net_t net)
{
	if (qfw_addr_is_v4(net.addr)) {
		net.addr.low &= UINT32_MAX;
	}
	uint32_t node = 0;
	for (unsigned i = db->ip_version == 4 ? QFW_V4_OFFSET : 0;; i++) {
		uint64_t half = i < 64 ? net.addr.high : net.addr.low;
		uint32_t *branch = &db->nodes[node][half >> (63 - i % 64) & 1];
		if (i + 1 >= net.length) {
			return branch;
		}
		if (*branch & TEST_MMDB_DATA) {
			uint32_t split = test_mmdb_node(db);
			db->nodes[split][0] = db->nodes[split][1] = *branch;
			*branch = split;
		}
		node = *branch;
	}
}

void test_mmdb_add(test_mmdb_t *db, const char *net, const char *country)
{
	*test_mmdb_branch(db, test_net(net)) = test_mmdb_record(db, TEST_MMDB_MAXMIND, country);
}

static uint8_t *put_metadata(uint8_t *out, const test_mmdb_t *db)
{
	out = put_head(mempcpy(out, METADATA_MARK, strlen(METADATA_MARK)), MAP, 9);
	out = put_head(put_text(out, "languages"), ARRAY, 0);
	out = put_head(put_text(out, "description"), MAP, 0);
	out = put_pair(out, "database_type", "Test");
	out = put_number(out, "binary_format_major_version", UINT16, 2);
	out = put_number(out, "binary_format_minor_version", UINT16, 0);
	out = put_number(out, "build_epoch", UINT64, 1);
	out = put_number(out, "ip_version", UINT16, db->ip_version);
	out = put_number(out, "record_size", UINT16, 32);
	return put_number(out, "node_count", UINT32, db->node_count);
}

const char *test_mmdb_save(const test_mmdb_t *db, const char *name)
{
	uint8_t *file = test_alloc(db->node_count * sizeof(db->nodes[0]) + SEPARATOR_SIZE +
	                           db->data_size + METADATA_ROOM);
	uint8_t *out = file;
	for (uint32_t i = 0; i < db->node_count * 2; i++, out += sizeof(uint32_t)) {
		uint32_t branch = db->nodes[i / 2][i % 2];
		if (branch == TEST_MMDB_EMPTY) {
			branch = db->node_count;
		} else if (branch & TEST_MMDB_DATA) {
			branch = branch - TEST_MMDB_DATA + db->node_count + SEPARATOR_SIZE;
		}
		knot_wire_write_u32(out, branch);
	}
	out = put_metadata(mempcpy(out + SEPARATOR_SIZE, db->data, db->data_size), db);
	return test_write(name, file, (size_t)(out - file));
}
