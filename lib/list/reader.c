// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/list/reader.h"

#include "lib/input/decode.h"
#include "lib/list/formats.h"
#include "lib/net/ranges.h"

bool qfw_list_sink_add(qfw_list_sink_t *sink, qfw_range_t range, qfw_error_t *err)
{
	sink->count++;
	if (sink->ranges != NULL) {
		return qfw_ranges_add(sink->ranges, range, err);
	}
	sink->has_found = qfw_range_has(range, *sink->sought);
	sink->found = range;
	return !sink->has_found || qfw_fail(err, "found");
}

bool qfw_list_read(qfw_file_t *file, qfw_list_sink_t *sink, qfw_error_t *err)
{
	if (!qfw_file_decode(file, err)) {
		return false;
	}
	char first = file->data[strspn(file->data, " \t\n")];
	return (first == '{' || first == '[' ? qfw_list_read_json : qfw_list_read_lines)(file, sink,
	                                                                                 err);
}
