// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/list/list.h"

#include <stdlib.h>

#include "lib/input/file_table.h"
#include "lib/net/ranges.h"

static void list_free(void *object)
{
	qfw_list_t *list = object;
	qfw_map_free(list->set);
	free(list);
}

static void *build(qfw_file_t *files, size_t count, void *ctx, qfw_error_t *err)
{
	qfw_array_t *ranges = ctx;
	qfw_list_t *list = calloc(1, sizeof(*list) + count * sizeof(list->entries[0]));
	for (size_t i = 0; list != NULL && i < count; i++) {
		qfw_list_sink_t sink = { .ranges = ranges };
		if (!qfw_list_read(&files[i], &sink, err)) {
			free(list);
			return NULL;
		}
		list->entries[i] = sink.count;
		qfw_file_clear(&files[i]);
	}
	if (list != NULL) {
		list->set = qfw_ranges_use_up(ranges);
	}
	if (list == NULL || list->set == NULL) {
		free(list);
		(void)qfw_fail_memory(err);
		return NULL;
	}
	return list;
}

const qfw_list_t *qfw_list_load(qfw_holder_t *holder, qfw_array_t *ranges, const qfw_array_t *paths,
                                qfw_error_t *err)
{
	qfw_file_table_spec_t spec = {
		.key = qfw_digest_add(qfw_digest_of("list"), ranges->items,
		                      ranges->count * sizeof(qfw_range_t)),
		.paths = paths->items,
		.path_count = paths->count,
		.limit_mib = QFW_LIST_MAX_MIB,
		.build = build,
		.destroy = list_free,
		.ctx = ranges,
	};
	const qfw_list_t *list = qfw_file_table_get(holder, &spec, err);
	qfw_array_clear(ranges);
	return list;
}
