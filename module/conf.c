// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/conf.h"

#include <errno.h>
#include <stdio.h>
#include <urcu.h>

// clang-format off
#define C_SERVER "\x06" "server"
#define C_LISTEN "\x06" "listen"
#define C_RUNDIR "\x06" "rundir"
#define C_ZONE   "\x04" "zone"
#define C_DOMAIN "\x06" "domain"
// clang-format on

yp_item_t qfw_conf_schema[QFW_MAX_OPTIONS];

int qfw_conf_reject(knotd_conf_check_args_t *args, const qfw_error_t *err)
{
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
	return qfw_conf_reject(args, &err);
}

/*! Every item is a string, so that knot.conf and the policy file have one parser. */
__attribute__((constructor)) static void make_schema(void)
{
	static yp_name_t names[QFW_MAX_OPTIONS][YP_MAX_ITEM_NAME_LEN + 2];
	size_t count = 0;
	for (const qfw_field_t *option = qfw_options; option->name != NULL; option++) {
		if (option->type->nested) {
			continue;
		}
		(void)snprintf(names[count], sizeof(names[count]), "%c%s",
		               (int)strlen(option->name), option->name);
		qfw_conf_schema[count] = (yp_item_t){
			.name = names[count],
			.type = YP_TSTR,
			.flags = option->type->list ? YP_FMULTI : YP_FNONE,
			.misc = { check_value },
		};
		count++;
	}
}

/*!
 * Short of memory, knotd returns an item as unset, which for a rule would mean "no rule". It may
 * log that, so errno need not be ENOMEM any more. Clear errno first.
 */
static bool was_lost(const knotd_conf_t *values)
{
	return values->count == 0 && errno != 0;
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

static bool read_item(qfw_conf_t conf, const yp_item_t *item, qfw_arena_t *arena,
                      qfw_node_t *section)
{
	errno = 0;
	knotd_conf_t values = conf.args != NULL ? knotd_conf_check_item(conf.args, item->name) :
	                                          knotd_conf_mod(conf.mod, item->name);
	if (values.count == 0) {
		return !was_lost(&values);
	}
	bool ok = add_values(arena, section, item, &values);
	if (ok) {
		section->last->key = item->name + 1;
	}
	knotd_conf_free(&values);
	return ok;
}

const qfw_node_t *qfw_conf_read(qfw_conf_t conf, qfw_arena_t *arena, qfw_error_t *err)
{
	qfw_node_t *section = qfw_node_add(arena, NULL, QFW_NODE_MAP);
	for (const yp_item_t *item = qfw_conf_schema; section != NULL && item->name != NULL;
	     item++) {
		if (!read_item(conf, item, arena, section)) {
			section = NULL;
		}
	}
	if (section == NULL) {
		(void)qfw_fail_memory(err);
	}
	return section;
}

static knotd_conf_t unless_lost(knotd_mod_t *mod, const yp_name_t *item, knotd_conf_t values)
{
	if (!was_lost(&values)) {
		return values;
	}
	knotd_mod_log(mod, LOG_ERR, "not enough memory to read '%s'", item + 1);
	return (knotd_conf_t){ 0 };
}

knotd_conf_t qfw_conf_get(knotd_mod_t *mod, const yp_name_t *section, const yp_name_t *item,
                          const knotd_conf_t *id)
{
	errno = 0;
	return unless_lost(mod, item, knotd_conf(mod, section, item, id));
}

knotd_conf_t qfw_conf_get_zone(knotd_mod_t *mod, const yp_name_t *item, const knot_dname_t *zone)
{
	errno = 0;
	return unless_lost(mod, item, knotd_conf_zone(mod, item, zone));
}

static knotd_conf_t zone_id(const knot_dname_t *zone)
{
	return (knotd_conf_t){ .single = { .data = zone, .data_len = knot_dname_size(zone) } };
}

bool qfw_conf_has_zone(knotd_mod_t *mod, const knot_dname_t *zone)
{
	knotd_conf_t id = zone_id(zone);
	return qfw_conf_get(mod, C_ZONE, C_DOMAIN, &id).count > 0;
}

bool qfw_conf_look_up_zone(const knot_dname_t *zone, bool *is_found)
{
	knotd_conf_t id = zone_id(zone);
	rcu_read_lock();
	errno = 0;
	knotd_conf_t values = knotd_conf(qfw_knotd_conf_in_force(), C_ZONE, C_DOMAIN, &id);
	bool ok = !was_lost(&values);
	rcu_read_unlock();
	*is_found = values.count > 0;
	return ok;
}

void qfw_conf_default_socket(knotd_mod_t *mod, char *path, size_t size)
{
	const char *rundir = qfw_conf_get(mod, C_SERVER, C_RUNDIR, NULL).single.string;
	if (rundir != NULL) {
		(void)snprintf(path, size, "%s/" QFW_SOCKET_NAME, rundir);
	}
}

bool qfw_conf_wildcard_listener(knotd_mod_t *mod)
{
	bool found = false;
	knotd_conf_t list = qfw_conf_get(mod, C_SERVER, C_LISTEN, NULL);
	for (size_t i = 0; i < list.count; i++) {
		uint16_t port;
		qfw_addr_t addr = qfw_addr_from_socket(&list.multi[i].addr, &port);
		found |=
			port != 0 && addr.high == 0 && (addr.low == 0 || addr.low == QFW_V4_MAPPED);
	}
	knotd_conf_free(&list);
	return found;
}
