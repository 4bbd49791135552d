// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/list/list.h"

#include <stdlib.h>

#include "lib/dns/name.h"
#include "lib/input/file_table.h"
#include "lib/net/ranges.h"

typedef struct {
	qfw_list_form_t form;
	qfw_array_t *items;
	const qfw_list_file_t *files;
	qfw_digest_t key;
} order_t;

static void list_free(void *object)
{
	qfw_list_t *list = object;
	qfw_map_free(list->set);
	qfw_array_clear(&list->ranges);
	qfw_name_set_clear(&list->names);
	free(list);
}

static bool fill_addresses(qfw_list_t *list, const order_t *order, qfw_file_t *files, size_t count,
                           qfw_error_t *err)
{
	for (size_t i = 0; i < count; i++) {
		qfw_list_sink_t sink = { .part = order->files[i].part, .ranges = order->items };
		if (!qfw_list_read(&files[i], &sink, err)) {
			return false;
		}
		list->entries[i] = sink.count;
		qfw_file_clear(&files[i]);
	}
	if (order->form == QFW_LIST_RANGES) {
		list->ranges = *order->items;
		*order->items = (qfw_array_t){ 0 };
		return true;
	}
	list->set = qfw_ranges_use_up(order->items);
	return list->set != NULL || qfw_fail_memory(err);
}

static bool add_name(const knot_dname_t *name, void *set, qfw_error_t *err)
{
	return qfw_name_set_add(set, name, err);
}

/*! Whoever does not know the whole list does not know the hash's key either. */
static bool fill_names(qfw_list_t *list, const order_t *order, qfw_file_t *files, size_t count,
                       qfw_error_t *err)
{
	qfw_digest_t key = order->key;
	for (size_t i = 0; i < count; i++) {
		key = qfw_digest_add(key, &files[i].stamp.digest, sizeof(key));
	}
	list->names.key = (qfw_mix_key_t){ { key.low64, key.high64 } };
	QFW_ARRAY_EACH(const knot_dname_t *, name, order->items) {
		if (!qfw_name_set_add(&list->names, *name, err)) {
			return false;
		}
	}
	for (size_t i = 0; i < count; i++) {
		qfw_name_sink_t sink = { .part = order->files[i].part,
			                 .add = add_name,
			                 .ctx = &list->names };
		if (!qfw_list_read_names(&files[i], &sink, err)) {
			return false;
		}
		list->entries[i] = sink.count;
		qfw_file_clear(&files[i]);
	}
	return qfw_name_set_freeze(&list->names) || qfw_fail_memory(err);
}

static void *build(qfw_file_t *files, size_t count, void *ctx, qfw_error_t *err)
{
	const order_t *order = ctx;
	qfw_list_t *list = calloc(1, sizeof(*list) + count * sizeof(list->entries[0]));
	if (list == NULL) {
		(void)qfw_fail_memory(err);
	} else if (!(order->form == QFW_LIST_NAMES ? fill_names : fill_addresses)(
			   list, order, files, count, err)) {
		list_free(list);
		list = NULL;
	}
	return list;
}

static qfw_digest_t key_of(const order_t *order, size_t count)
{
	qfw_digest_t key = qfw_digest_add(qfw_digest_of("list"), &order->form, sizeof(order->form));
	if (order->form != QFW_LIST_NAMES) {
		key = qfw_digest_add(key, order->items->items,
		                     order->items->count * sizeof(qfw_range_t));
	} else {
		QFW_ARRAY_EACH(const knot_dname_t *, name, order->items) {
			key = qfw_digest_add(key, *name, qfw_name_size(*name));
		}
	}
	const qfw_node_t none = { 0 };
	for (size_t i = 0; i < count; i++) {
		qfw_digest_t parts[] = { qfw_node_digest(order->files[i].part.column ?: &none),
			                 qfw_node_digest(order->files[i].part.where ?: &none) };
		key = qfw_digest_add(key, parts, sizeof(parts));
	}
	return key;
}

const qfw_list_t *qfw_list_load(qfw_holder_t *holder, qfw_list_form_t form, qfw_array_t *items,
                                const qfw_list_file_t *files, size_t count, qfw_error_t *err)
{
	order_t order = { .form = form, .items = items, .files = files };
	order.key = key_of(&order, count);
	const char **paths = calloc(count + 1, sizeof(const char *));
	for (size_t i = 0; paths != NULL && i < count; i++) {
		paths[i] = files[i].path;
	}
	qfw_file_table_spec_t spec = {
		.key = order.key,
		.paths = paths,
		.path_count = count,
		.limit_mib = QFW_LIST_MAX_MIB,
		.build = build,
		.destroy = list_free,
		.ctx = &order,
	};
	const qfw_list_t *list = paths != NULL || qfw_fail_memory(err) ?
	                                 qfw_file_table_get(holder, &spec, err) :
	                                 NULL;
	free(paths);
	qfw_array_clear(items);
	return list;
}
