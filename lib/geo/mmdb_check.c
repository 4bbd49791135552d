// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/geo/mmdb_check.h"

#include <string.h>

/*! Records may overlap, so their cost has a limit too. A city takes under 100 values. */
#define VALUES_PER_BYTE 32
#define MAX_DEPTH 32
/*! On the way to a country, only a record and its members are searched. */
#define RECORD_LEVELS 2

#define METADATA_MARK "\xab\xcd\xefMaxMind.com"
#define METADATA_MAX_SIZE ((size_t)128 << 10)
#define METADATA_MAX_VALUES 10000

/*! Appends `count` bytes to a number. */
static bool take_bytes(const qfw_mmdb_section_t *section, size_t *at, size_t count, size_t *number)
{
	for (; count > 0 && *at < section->size; count--) {
		*number = *number << 8 | section->bytes[(*at)++];
	}
	return count == 0;
}

/*! Reads a value's type and its size, which for a pointer is the place that it points to. */
static bool take_head(const qfw_mmdb_section_t *section, size_t *at, size_t *type, size_t *size)
{
	static const size_t pointer_bases[] = { 0, 2048, 526336, 0 };
	static const size_t size_bases[] = { 29, 285, 65821 };
	size_t control = 0;
	size_t extension = 0;
	bool ok = take_bytes(section, at, 1, &control) &&
	          take_bytes(section, at, control >> 5 == MMDB_DATA_TYPE_EXTENDED, &extension);
	*type = control >> 5 != MMDB_DATA_TYPE_EXTENDED ? control >> 5 :
	                                                  MMDB_DATA_TYPE_MAP + extension;
	*size = control & 0x1f;
	if (*type == MMDB_DATA_TYPE_POINTER) {
		size_t form = QFW_MIN(*size >> 3, QFW_COUNT(pointer_bases) - 1);
		*size = form < 3 ? *size & 7 : 0;
		ok = ok && take_bytes(section, at, form + 1, size);
		*size += pointer_bases[form];
	} else if (*size >= size_bases[0]) {
		size_t form = *size - size_bases[0];
		*size = 0;
		ok = ok && take_bytes(section, at, form + 1, size);
		*size += size_bases[form];
	}
	return ok;
}

/*!
 * Steps over a value, if libmaxminddb can safely be given it. That recurses without a limit as it
 * skips a value, and in the metadata it copies whatever a pointer leads to, each time.
 */
static bool check(qfw_mmdb_section_t *section, size_t *at, unsigned depth, bool is_key)
{
	size_t type, size, target;
	if (depth >= MAX_DEPTH || --section->values_left < 0 ||
	    !take_head(section, at, &type, &size)) {
		return false;
	}
	if (type == MMDB_DATA_TYPE_POINTER) {
		if (depth >= section->levels) {
			return true;
		}
		target = size;
		at = &target;
		if (!take_head(section, at, &type, &size) || type == MMDB_DATA_TYPE_POINTER) {
			return false;
		}
	}
	if (is_key && type != MMDB_DATA_TYPE_UTF8_STRING) {
		return false;
	}
	if (type != MMDB_DATA_TYPE_MAP && type != MMDB_DATA_TYPE_ARRAY) {
		*at += type != MMDB_DATA_TYPE_BOOLEAN ? size : 0;
		return *at <= section->size;
	}
	bool ok = true;
	for (; ok && size > 0; size--) {
		ok = (type != MMDB_DATA_TYPE_MAP || check(section, at, depth + 1, true)) &&
		     check(section, at, depth + 1, false);
	}
	return ok;
}

/*! It follows the last mark near the end of the file. */
bool qfw_mmdb_check_metadata(const qfw_file_t *file)
{
	const char *end = file->data + file->size;
	const char *start = NULL;
	for (const char *mark = end - QFW_MIN(file->size, METADATA_MAX_SIZE);
	     (mark = memmem(mark, (size_t)(end - mark), METADATA_MARK, strlen(METADATA_MARK))) !=
	     NULL;) {
		start = mark += strlen(METADATA_MARK);
	}
	return start != NULL &&
	       check(&(qfw_mmdb_section_t){ (const uint8_t *)start, (size_t)(end - start),
	                                    MAX_DEPTH, METADATA_MAX_VALUES },
	             &(size_t){ 0 }, 0, false);
}

qfw_mmdb_section_t qfw_mmdb_records(const MMDB_s *db)
{
	return (qfw_mmdb_section_t){ db->data_section, db->data_section_size, RECORD_LEVELS,
		                     (int64_t)db->file_size * VALUES_PER_BYTE };
}

bool qfw_mmdb_check_record(qfw_mmdb_section_t *records, size_t offset)
{
	return check(records, &offset, 0, false);
}
