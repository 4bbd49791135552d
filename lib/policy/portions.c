// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/policy/portions.h"

#include <stdlib.h>

typedef struct {
	qfw_policy_t *policy;
	qfw_list_form_t form;
	qfw_array_t inputs; /*!< The option's, within the policy's array. */
	qfw_array_t *portions;
	qfw_error_t *err;
} option_t;

static bool reads(const qfw_portion_t *portion, const qfw_input_t *input)
{
	return portion->list != NULL ? input->list == portion->list->name :
	                               input->list == NULL && input->file.path == portion->path;
}

static const qfw_node_t *entries_of(const qfw_portion_t *portion)
{
	return portion->list != NULL ? portion->list->entries :
	       portion->path == NULL ? portion->written :
	                               NULL;
}

/*! Leaves the option's own entries out if it has none. */
static bool add(const option_t *option, qfw_portion_t portion)
{
	QFW_NODE_EACH_ITEM(entry, entries_of(&portion)) {
		portion.entries += !qfw_is_list_reference(entry->text);
	}
	QFW_ARRAY_EACH(const qfw_input_t, input, &option->inputs) {
		portion.entries += reads(&portion, input) ? input->entries : 0;
	}
	if (portion.entries == 0 && portion.list == NULL && portion.path == NULL) {
		return true;
	}
	qfw_portion_t *added = qfw_array_push(option->portions, sizeof(portion));
	if (added != NULL) {
		*added = portion;
	}
	return added != NULL || qfw_fail_memory(option->err);
}

static bool load(const option_t *option, qfw_portion_t *portion)
{
	qfw_array_t items = { 0 };
	qfw_array_t files = { 0 };
	bool ok = qfw_named_list_entries(
		&(qfw_named_list_t){ .name = "", .entries = entries_of(portion) },
		option->form == QFW_LIST_NAMES ? &qfw_type_names : &qfw_type_sources, &items,
		&option->policy->settings.arena, option->err);
	QFW_ARRAY_EACH(const qfw_input_t, input, &option->inputs) {
		if (ok && reads(portion, input)) {
			qfw_list_file_t *file = qfw_array_push(&files, sizeof(*file));
			ok = file != NULL ? (*file = input->file, true) :
			                    qfw_fail_memory(option->err);
		}
	}
	portion->table = ok ? qfw_list_load(&option->policy->holder, option->form, &items,
	                                    files.items, files.count, option->err) :
	                      NULL;
	qfw_array_clear(&items);
	qfw_array_clear(&files);
	return portion->table != NULL;
}

static int by_entries(const void *a, const void *b)
{
	const qfw_portion_t *x = a;
	const qfw_portion_t *y = b;
	return QFW_ORDER(x->entries, y->entries) ?: QFW_ORDER(x->position, y->position);
}

static bool gather(const option_t *option, const qfw_node_t *member)
{
	bool ok = add(option, (qfw_portion_t){ .written = member });
	QFW_NODE_EACH_ITEM(item, member) {
		if (ok && qfw_is_list_reference(item->text) &&
		    option->portions->count <= QFW_MAX_PORTIONS) {
			const qfw_named_list_t *list = qfw_named_list_find(
				&option->policy->settings.lists, item->text, option->err);
			ok = add(option, (qfw_portion_t){ .list = list, .written = list->written });
		}
	}
	QFW_ARRAY_EACH(const qfw_input_t, input, &option->inputs) {
		if (ok && input->list == NULL && option->portions->count <= QFW_MAX_PORTIONS) {
			ok = add(option, (qfw_portion_t){ .path = input->file.path,
			                                  .written = qfw_node_get(
								  option->policy->settings.written,
								  input->option) });
		}
	}
	return ok;
}

bool qfw_portions_compile(qfw_policy_t *policy, const char *option, qfw_list_form_t form,
                          size_t first_input, qfw_array_t *portions, qfw_error_t *err)
{
	size_t count = policy->inputs.count - first_input;
	option_t whole = { policy,
		           form,
		           { count > 0 ? (qfw_input_t *)policy->inputs.items + first_input : NULL,
		             count, 0 },
		           portions,
		           err };
	const qfw_node_t *member = qfw_node_get(policy->settings.written, option);
	if (!gather(&whole, member)) {
		return false;
	}
	qfw_portion_t *all = portions->items;
	if (portions->count > QFW_MAX_PORTIONS) {
		all[0] = (qfw_portion_t){ .written = member };
		portions->count = 1;
	}
	for (size_t i = 0; i < portions->count; i++) {
		all[i].position = i;
	}
	if (portions->count > 1) {
		qsort(all, portions->count, sizeof(*all), by_entries);
	}
	for (size_t i = 0; i + 1 < portions->count; i++) {
		if (!load(&whole, &all[i])) {
			return false;
		}
	}
	return true;
}

size_t qfw_portions_find_address(const qfw_array_t *portions, qfw_addr_t addr)
{
	const qfw_portion_t *all = portions->items;
	size_t index = 0;
	while (index + 1 < portions->count && !qfw_map_get(all[index].table->set, addr)) {
		index++;
	}
	return index;
}

size_t qfw_portions_find_name(const qfw_array_t *portions, const knot_dname_t *name)
{
	const qfw_portion_t *all = portions->items;
	size_t index = 0;
	while (index + 1 < portions->count &&
	       qfw_name_set_find(&all[index].table->names, name) == NULL) {
		index++;
	}
	return index;
}
