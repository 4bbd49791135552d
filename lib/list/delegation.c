// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/list/delegation.h"

enum { REGISTRY, COUNTRY, TYPE, START, VALUE, DATE, STATUS };

#define REGISTRIES "afrinic|apnic|arin|iana|lacnic|nro|ripencc"

static bool is_version(const qfw_row_t *row)
{
	return row->count > STATUS && qfw_is_digit(row->line.text[0]) &&
	       qfw_word_is(row->cells[1], REGISTRIES);
}

static bool is_record(const qfw_row_t *row)
{
	return row->count > DATE && qfw_word_is(row->cells[TYPE], "asn|ipv4|ipv6") &&
	       (row->count > STATUS || qfw_word_is(row->cells[DATE], "summary"));
}

bool qfw_delegation_has(const qfw_row_t *row)
{
	return is_version(row) || (is_record(row) && qfw_word_is(row->cells[REGISTRY], REGISTRIES));
}

/*! IPv4 has a count of addresses where IPv6 has a prefix length. */
static bool read_range(const qfw_row_t *row, qfw_list_entry_t *entry, qfw_error_t *err)
{
	qfw_slice_t value = row->cells[VALUE];
	if (!qfw_list_entry_parse(row->cells[START], entry, err)) {
		return false;
	}
	bool is_v4 = qfw_word_is(row->cells[TYPE], "ipv4");
	if (!entry->is_bare || qfw_addr_is_v4(entry->range.first) != is_v4) {
		return qfw_fail(err, QFW_SLICE ": not an address of the line's type",
		                QFW_SHOWN(row->cells[START]));
	}
	if (!is_v4) {
		return qfw_list_entry_join(row->cells[START], value, entry, err);
	}
	uint64_t room = (uint64_t)UINT32_MAX - (uint32_t)entry->range.first.low + 1;
	uint64_t count;
	if (!qfw_text_number(value.text, value.length, room, &count) || count == 0) {
		return qfw_fail(err, QFW_SLICE ": not a count of addresses that can start there",
		                QFW_SHOWN(value));
	}
	entry->range.last.low += count - 1;
	return true;
}

bool qfw_delegation_read(qfw_columns_t *columns, qfw_list_reading_t *reading, const qfw_row_t *row)
{
	const qfw_pick_t *pick = &reading->pick;
	for (size_t i = 0; i < pick->column_count; i++) {
		if (pick->selectors[i].number != START + 1 + i) {
			return qfw_fail(reading->err, "a delegation file has its networks in "
			                              "columns 4 and 5; leave 'column' out");
		}
	}
	if (is_version(row)) {
		return true;
	}
	if (!is_record(row)) {
		return qfw_fail(reading->err, QFW_SLICE ": not a whole line of a delegation file",
		                QFW_SHOWN(row->line));
	}
	if (qfw_word_is(row->cells[TYPE], "asn") || qfw_word_is(row->cells[DATE], "summary")) {
		return true;
	}
	qfw_line_result_t result = qfw_columns_filter(columns, reading, row);
	if (result != QFW_LINE_OTHER) {
		return result == QFW_LINE_READ;
	}
	qfw_list_entry_t entry;
	return read_range(row, &entry, reading->err) && qfw_reading_add(reading, entry.range);
}
