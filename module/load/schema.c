// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/load/schema.h"

#include <errno.h>
#include <stdio.h>

#include "module/knotd/conf.h"
#include "module/knotd/version.h"
#include "module/shared/failures.h"

yp_item_t qfw_schema[QFW_MAX_OPTIONS];

int qfw_schema_reject(knotd_conf_check_args_t *args, const qfw_error_t *err)
{
	qfw_failures.count++;
	qfw_failures.was_rejected = true;
	static qfw_error_t kept; // knotd checks one configuration at a time.
	kept = *err;
	args->err_str = kept.text;
	return KNOT_EINVAL;
}

/*! The section's check would find the same, but this one has knotd name the exact line. */
static int check_value(knotd_conf_check_args_t *args)
{
	qfw_error_t err;
	const char *text = args->data_len > 0 ? (const char *)args->data : "";
	bool empty_list = args->data_len == 0 && (args->item->flags & YP_FMULTI);
	if (empty_list || qfw_settings_check_value(args->item->name + 1, text, &err)) {
		return KNOT_EOK;
	}
	return qfw_schema_reject(args, &err);
}

/*! Every item is a string, so that knot.conf and the policy file have one parser. */
__attribute__((constructor)) static void make_schema(void)
{
	// Any Knot can read an empty schema, and then rejects the section's first option. Its log
	// is out of reach without an instance.
	if (qfw_knotd_mismatch() != NULL) {
		(void)fprintf(stderr, "error: module '" QFW_MODULE_NAME "', %s\n",
		              qfw_knotd_mismatch());
		return;
	}
	static yp_name_t names[QFW_MAX_OPTIONS][YP_MAX_ITEM_NAME_LEN + 2];
	size_t count = 0;
	for (const qfw_field_t *option = qfw_options; option->name != NULL; option++) {
		if (option->type->nested) {
			continue;
		}
		(void)snprintf(names[count], sizeof(names[count]), "%c%s",
		               (int)strlen(option->name), option->name);
		qfw_schema[count] = (yp_item_t){
			.name = names[count],
			.type = YP_TSTR,
			.flags = option->type->list ? YP_FMULTI : YP_FNONE,
			.misc = { check_value },
		};
		count++;
	}
}

static bool add_text(qfw_arena_t *arena, qfw_node_t *parent, const char *text)
{
	return qfw_node_add_text(arena, parent, text, strlen(text)) != NULL;
}

static bool add_values(qfw_arena_t *arena, qfw_node_t *section, const yp_item_t *item,
                       const knotd_conf_t *values)
{
	if (!(item->flags & YP_FMULTI)) {
		const char *text = values->single.string;
		return add_text(arena, section, text != NULL ? text : "");
	}
	qfw_node_t *list = qfw_node_add(arena, section, QFW_NODE_LIST);
	for (size_t i = 0; list != NULL && i < values->count; i++) {
		if (values->multi[i].string != NULL &&
		    !add_text(arena, list, values->multi[i].string)) {
			return false;
		}
	}
	return list != NULL;
}

static bool read_item(qfw_conf_source_t conf, const yp_item_t *item, qfw_arena_t *arena,
                      qfw_node_t *section)
{
	errno = 0;
	knotd_conf_t values = conf.args != NULL ? knotd_conf_check_item(conf.args, item->name) :
	                                          knotd_conf_mod(conf.mod, item->name);
	if (values.count == 0) {
		return !qfw_conf_was_lost(&values);
	}
	bool ok = add_values(arena, section, item, &values);
	if (ok) {
		section->last->key = item->name + 1;
	}
	knotd_conf_free(&values);
	return ok;
}

const qfw_node_t *qfw_schema_read(qfw_conf_source_t conf, qfw_arena_t *arena, qfw_error_t *err)
{
	qfw_node_t *section = qfw_node_add(arena, NULL, QFW_NODE_MAP);
	for (const yp_item_t *item = qfw_schema; section != NULL && item->name != NULL; item++) {
		if (!read_item(conf, item, arena, section)) {
			section = NULL;
		}
	}
	if (section == NULL) {
		(void)qfw_fail_memory(err);
	}
	return section;
}
