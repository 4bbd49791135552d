// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/geo/geoip.h"

#include <maxminddb.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/geo/mmdb_check.h"
#include "lib/input/file_table.h"

/*!
 * Nodes may be shared, so a small file can describe a tree without practical end. No real
 * database comes near this many visits for each of its nodes.
 */
#define VISITS_PER_NODE 64
#define MAX_VISITS 100000000
#define DECODED_SLOTS 65536

typedef struct {
	MMDB_s db;
	qfw_map_builder_t builder;
	qfw_mmdb_section_t records;
	uint64_t visits_left;
	uint32_t v4_root; /*!< Past the last node if there is none. */
	bool in_v4;
	qfw_geoip_kind_t kind;
	bool has_value;
	struct {
		uint64_t record;
		uint32_t value;
	} decoded[DECODED_SLOTS];
	qfw_error_t *err;
} walk_t;

static bool corrupt(walk_t *walk, int status)
{
	return qfw_fail(walk->err, "not a valid mmdb database (%s)", MMDB_strerror(status));
}

static uint32_t value_of(qfw_geoip_kind_t kind, const MMDB_entry_data_s *data)
{
	bool is_text = data->type == MMDB_DATA_TYPE_UTF8_STRING;
	if (kind == QFW_GEOIP_COUNTRIES) {
		return is_text ? qfw_country_from_letters(data->utf8_string, data->data_size) :
		                 QFW_COUNTRY_UNKNOWN;
	}
	uint32_t asn = data->type == MMDB_DATA_TYPE_UINT32 ? data->uint32 :
	               data->type == MMDB_DATA_TYPE_UINT16 ? data->uint16 :
	                                                     QFW_ASN_UNKNOWN;
	qfw_error_t ignored;
	(void)(is_text && qfw_asn_parse(data->utf8_string, data->data_size, &asn, &ignored));
	return qfw_geoip_is_alias(asn) ? QFW_ASN_UNKNOWN : asn;
}

static bool decode(walk_t *walk, MMDB_entry_s *entry, uint32_t *value)
{
	static const char *const paths[][4][3] = {
		[QFW_GEOIP_COUNTRIES] = {
			{ "country", "iso_code" },            // MaxMind, DB-IP
			{ "registered_country", "iso_code" }, // MaxMind, for anycast networks
			{ "country_code" },                   // IPinfo Lite, ip-location-db
			{ "country" },                        // IPinfo's older format
		},
		[QFW_GEOIP_ASNS] = {
			{ "autonomous_system_number" },           // MaxMind, DB-IP, ip-location-db
			{ "traits", "autonomous_system_number" }, // MaxMind's Enterprise
			{ "asn" },                                // IPinfo
		},
	};
	if (!qfw_mmdb_check_record(&walk->records, entry->offset)) {
		return corrupt(walk, MMDB_INVALID_DATA_ERROR);
	}
	*value = 0;
	for (size_t i = 0;
	     i < QFW_COUNT(paths[0]) && paths[walk->kind][i][0] != NULL && *value == 0; i++) {
		MMDB_entry_data_s data;
		int status = MMDB_aget_value(entry, &data, paths[walk->kind][i]);
		if (status == MMDB_LOOKUP_PATH_DOES_NOT_MATCH_DATA_ERROR ||
		    status == MMDB_INVALID_LOOKUP_PATH_ERROR) {
			continue;
		}
		if (status != MMDB_SUCCESS) {
			return corrupt(walk, status);
		}
		*value = data.has_data ? value_of(walk->kind, &data) : 0;
	}
	return true;
}

static bool add(walk_t *walk, qfw_net_t net, uint32_t value)
{
	qfw_range_t range = qfw_net_range(net);
	// What the IPv6 tree says of mapped addresses is never asked.
	if (qfw_range_is_v4(range) != walk->in_v4) {
		return true;
	}
	return qfw_map_add(&walk->builder, range, value) || qfw_fail_memory(walk->err);
}

static bool add_record(walk_t *walk, qfw_net_t net, uint64_t record, MMDB_entry_s *entry)
{
	__auto_type slot = &walk->decoded[record % DECODED_SLOTS];
	if (slot->record != record && !decode(walk, entry, &slot->value)) {
		return false;
	}
	slot->record = record;
	walk->has_value |= slot->value != 0;
	return add(walk, net, slot->value);
}

static bool walk_node(walk_t *walk, qfw_net_t net, uint32_t number);

static bool walk_branch(walk_t *walk, qfw_net_t net, uint8_t type, uint64_t record,
                        MMDB_entry_s *entry)
{
	switch (type) {
	case MMDB_RECORD_TYPE_SEARCH_NODE:
		if (!walk->in_v4 && record == walk->v4_root && net.length <= QFW_V4_OFFSET) {
			return add(walk, net, QFW_GEOIP_ALIAS + net.length);
		}
		return walk_node(walk, net, (uint32_t)record);
	case MMDB_RECORD_TYPE_DATA:
		return add_record(walk, net, record, entry);
	case MMDB_RECORD_TYPE_EMPTY:
		return true;
	default:
		return corrupt(walk, MMDB_CORRUPT_SEARCH_TREE_ERROR);
	}
}

static bool walk_node(walk_t *walk, qfw_net_t net, uint32_t number)
{
	if (net.length == QFW_ADDR_BITS || walk->visits_left-- == 0) {
		return corrupt(walk, MMDB_CORRUPT_SEARCH_TREE_ERROR);
	}
	MMDB_search_node_s node;
	int status = MMDB_read_node(&walk->db, number, &node);
	if (status != MMDB_SUCCESS) {
		return corrupt(walk, status);
	}
	qfw_net_t left = { net.addr, net.length + 1 };
	qfw_net_t right = { qfw_addr_next(qfw_net_range(left).last), left.length };
	return walk_branch(walk, left, node.left_record_type, node.left_record,
	                   &node.left_record_entry) &&
	       walk_branch(walk, right, node.right_record_type, node.right_record,
	                   &node.right_record_entry);
}

/*! In an IPv6 database, IPv4 is whatever ::/96 holds. */
static bool walk_v4(walk_t *walk)
{
	qfw_net_t all = { qfw_addr_v4(0), QFW_V4_OFFSET };
	uint32_t number = 0;
	for (unsigned i = 0; walk->db.metadata.ip_version == 6 && i < QFW_V4_OFFSET; i++) {
		MMDB_search_node_s node;
		int status = MMDB_read_node(&walk->db, number, &node);
		if (status != MMDB_SUCCESS) {
			return corrupt(walk, status);
		}
		if (node.left_record_type != MMDB_RECORD_TYPE_SEARCH_NODE) {
			return walk_branch(walk, all, node.left_record_type, node.left_record,
			                   &node.left_record_entry);
		}
		number = (uint32_t)node.left_record;
	}
	walk->v4_root = number;
	return walk_node(walk, all, number);
}

static bool walk_all(walk_t *walk)
{
	uint64_t nodes = walk->db.metadata.node_count;
	walk->visits_left = QFW_MIN(nodes * VISITS_PER_NODE, MAX_VISITS);
	walk->records = qfw_mmdb_records(&walk->db);
	walk->v4_root = UINT32_MAX;
	walk->in_v4 = true;
	if (!walk_v4(walk)) {
		return false;
	}
	walk->in_v4 = false;
	if (walk->db.metadata.ip_version == 6 && !walk_node(walk, (qfw_net_t){ { 0, 0 }, 0 }, 0)) {
		return false;
	}
	return walk->has_value ||
	       qfw_fail(walk->err, "the database holds no %s",
	                walk->kind == QFW_GEOIP_ASNS ? "AS numbers" : "countries");
}

/*!
 * libmaxminddb maps its file, and a mapped file that an updater truncates kills the process.
 * So it gets a private copy, unless the system has no way to name one.
 */
static bool open_copy(walk_t *walk, qfw_file_t *file)
{
	if (!qfw_mmdb_check_metadata(file)) {
		return corrupt(walk, MMDB_INVALID_METADATA_ERROR);
	}
	char copy[32];
	int fd = memfd_create("geoip", MFD_CLOEXEC);
	(void)snprintf(copy, sizeof(copy), "/proc/self/fd/%d", fd);
	bool named = fd >= 0 && access(copy, R_OK) == 0;
	size_t done = 0;
	for (ssize_t sent = 1; named && sent > 0 && done < file->size;) {
		sent = write(fd, file->data + done, file->size - done);
		done += (size_t)QFW_MAX(sent, 0);
	}
	int status = MMDB_OUT_OF_MEMORY_ERROR;
	if (!named || done == file->size) {
		qfw_file_clear(file);
		status = MMDB_open(named ? copy : file->path, MMDB_MODE_MMAP, &walk->db);
	}
	if (fd >= 0) {
		close(fd);
	}
	return status == MMDB_SUCCESS || corrupt(walk, status);
}

static void *flatten(qfw_file_t *file, QFW_UNUSED size_t count, void *kind, qfw_error_t *err)
{
	qfw_map_t *table = NULL;
	(void)qfw_fail_memory(err);
	walk_t *walk = calloc(1, sizeof(*walk));
	if (walk != NULL) {
		walk->err = err;
		walk->kind = *(const qfw_geoip_kind_t *)kind;
		if (open_copy(walk, file)) {
			table = walk_all(walk) ? qfw_map_freeze(&walk->builder) : NULL;
			MMDB_close(&walk->db);
		}
		qfw_map_builder_clear(&walk->builder);
		free(walk);
	}
	if (table == NULL) {
		qfw_error_locate(err, "%s", file->path);
	}
	return table;
}

const qfw_map_t *qfw_geoip_load(qfw_holder_t *holder, const char *path, qfw_geoip_kind_t kind,
                                qfw_error_t *err)
{
	qfw_file_table_spec_t spec = {
		.key = qfw_digest_add(qfw_digest_of("geoip"), &kind, sizeof(kind)),
		.paths = &path,
		.path_count = 1,
		.limit_mib = QFW_GEOIP_MAX_MIB,
		.build = flatten,
		.destroy = qfw_map_free,
		.ctx = &kind,
	};
	return qfw_file_table_get(holder, &spec, err);
}

static bool is_known(uint32_t value)
{
	return value != 0 && !qfw_geoip_is_alias(value);
}

bool qfw_geoip_has_family(const qfw_map_t *table, bool v4)
{
	return qfw_map_any(table, v4, is_known);
}

uint32_t qfw_geoip_get_net(const qfw_map_t *table, qfw_addr_t addr, unsigned *length)
{
	uint32_t value = qfw_map_get_net(table, addr, length);
	if (qfw_geoip_is_alias(value)) {
		unsigned start = value - QFW_GEOIP_ALIAS;
		value = qfw_map_get_net(table, qfw_addr_embedded_v4(addr, start), length);
		*length = *length - QFW_V4_OFFSET + start;
	}
	return value;
}
