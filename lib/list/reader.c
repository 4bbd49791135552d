// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/list/reader.h"

#include "lib/input/decode.h"
#include "lib/list/domain.h"
#include "lib/list/reading.h"
#include "lib/net/ranges.h"

bool qfw_reading_add(qfw_list_reading_t *reading, qfw_range_t range)
{
	qfw_list_sink_t *sink = reading->networks;
	reading->count++;
	if (sink->ranges != NULL) {
		return qfw_ranges_add(sink->ranges, range, reading->err);
	}
	sink->has_found = qfw_range_has(range, *sink->sought);
	sink->found = range;
	return !sink->has_found || qfw_fail(reading->err, "found");
}

bool qfw_reading_add_text(qfw_list_reading_t *reading, qfw_slice_t text)
{
	if (reading->names == NULL) {
		qfw_list_entry_t entry;
		return qfw_list_entry_unwrap(text, &entry, reading->err) &&
		       qfw_reading_add(reading, entry.range);
	}
	knot_dname_storage_t name;
	if (!qfw_domain_parse(text, name, reading->err)) {
		return false;
	}
	reading->count++;
	return reading->names->add(name, reading->names->ctx, reading->err);
}

bool qfw_reading_doubt(qfw_list_reading_t *reading, qfw_slice_t line, const char *readings)
{
	return qfw_fail(reading->err, QFW_SLICE " could be %s", QFW_SHOWN(line), readings);
}

bool qfw_reading_opposite(qfw_list_reading_t *reading, qfw_slice_t line)
{
	return qfw_fail(reading->err,
	                QFW_SLICE " has the opposite sense, and a list cannot hold exceptions; "
	                          "remove it, or put '#' before a comment",
	                QFW_SHOWN(line));
}

bool qfw_reading_check_length(qfw_list_reading_t *reading, qfw_slice_t line)
{
	return line.length <= (size_t)QFW_LIST_LINE_MAX_KIB << 10 ||
	       qfw_fail(reading->err, QFW_SLICE ": not %s, and over the limit of %d KiB for a line",
	                QFW_SHOWN(line),
	                reading->names != NULL ? "a domain name" : "an address, network or range",
	                QFW_LIST_LINE_MAX_KIB);
}

/*! An IPv6 address and the title of an Adblock list start with a bracket too. */
static bool is_json(const char *text)
{
	text += strspn(text, " \t\n");
	if (*text != '[') {
		return *text == '{';
	}
	qfw_slice_t word = { text + 1, strcspn(text + 1, "]\"[{, \t\n") };
	return !qfw_word_is_like_address(word) && !qfw_word_is(word, "adblock*");
}

static bool read_file(qfw_list_reading_t *reading, qfw_file_t *file, const qfw_list_part_t *part,
                      size_t *line)
{
	qfw_error_t *err = reading->err;
	if (!qfw_pick_init(&reading->pick, part, err) || !qfw_file_decode(file, err)) {
		return false;
	}
	reading->file = file;
	bool ok = is_json(file->data)    ? qfw_list_read_json(reading) :
	          reading->names != NULL ? qfw_list_read_name_lines(reading) :
	                                   qfw_list_read_lines(reading);
	if (ok && reading->count == 0 && reading->pick.condition_count > 0) {
		reading->at = NULL;
		ok = qfw_pick_fail_unmatched(&reading->pick, err);
	}
	if (ok || reading->at == NULL) {
		return ok || qfw_fail_at(err, "%s", file->path);
	}
	*line = qfw_file_line(file, (size_t)(reading->at - file->data));
	return qfw_fail_at(err, "%s:%zu", file->path, *line);
}

bool qfw_list_read(qfw_file_t *file, qfw_list_sink_t *sink, qfw_error_t *err)
{
	qfw_list_reading_t reading = { .networks = sink, .err = err };
	bool ok = read_file(&reading, file, &sink->part, &sink->line);
	sink->count += reading.count;
	return ok;
}

bool qfw_list_read_names(qfw_file_t *file, qfw_name_sink_t *sink, qfw_error_t *err)
{
	qfw_list_reading_t reading = { .names = sink, .err = err };
	bool ok = read_file(&reading, file, &sink->part, &sink->line);
	sink->count += reading.count;
	return ok;
}
