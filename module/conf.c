// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/conf.h"

#include <errno.h>
#include <stdio.h>

#define C_TEMPLATE                                                                                 \
	"\x08"                                                                                     \
	"template"
#define C_GLOBAL_MODULE                                                                            \
	"\x0d"                                                                                     \
	"global-module"
#define C_MODULE                                                                                   \
	"\x06"                                                                                     \
	"module"
#define C_PROXY                                                                                    \
	"\x0c"                                                                                     \
	"mod-dnsproxy"
#define C_FALLBACK                                                                                 \
	"\x08"                                                                                     \
	"fallback"
#define C_SERVER                                                                                   \
	"\x06"                                                                                     \
	"server"
#define C_LISTEN                                                                                   \
	"\x06"                                                                                     \
	"listen"
#define C_RUNDIR                                                                                   \
	"\x06"                                                                                     \
	"rundir"
#define C_ZONE                                                                                     \
	"\x04"                                                                                     \
	"zone"
#define C_DOMAIN                                                                                   \
	"\x06"                                                                                     \
	"domain"
#define C_FIREWALL "\x0d" QFW_MODULE_NAME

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

/*! Short of memory, knotd returns a list as empty, which for a rule would mean "no rule". */
static bool was_lost(const knotd_conf_t *values)
{
	return values->count == 0 && errno == ENOMEM;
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

static knotd_conf_t module_list(knotd_mod_t *mod, const knot_dname_t *zone)
{
	if (zone != NULL) {
		return knotd_conf_zone(mod, C_MODULE, zone);
	}
	static const uint8_t name[] = "default";
	knotd_conf_t id = { .single = { .data = name, .data_len = sizeof(name) } };
	return knotd_conf(mod, C_TEMPLATE, C_GLOBAL_MODULE, &id);
}

/*! An entry is the module's name with its length in front, then the id with its NUL. */
static const char *entry_id(const knotd_conf_val_t *entry, const yp_name_t *module)
{
	size_t size = (size_t)module[0] + 1;
	bool same = entry->data_len > size && memcmp(entry->data, module, size) == 0;
	return same ? (const char *)entry->data + size : NULL;
}

static bool is_proxy(knotd_mod_t *mod, const knotd_conf_val_t *entry, bool fallback)
{
	const char *name = entry_id(entry, C_PROXY);
	if (name == NULL) {
		return false;
	}
	knotd_conf_t id = { .single = { .data = (const uint8_t *)name,
		                        .data_len = strlen(name) + 1 } };
	return knotd_conf(mod, C_PROXY, C_FALLBACK, &id).single.boolean == fallback;
}

bool qfw_conf_global_proxy(knotd_mod_t *mod)
{
	bool found = false;
	knotd_conf_t list = module_list(mod, NULL);
	for (size_t i = 0; i < list.count; i++) {
		found |= is_proxy(mod, &list.multi[i], false);
	}
	knotd_conf_free(&list);
	return found;
}

bool qfw_conf_has_zone(knotd_mod_t *mod, const knot_dname_t *zone)
{
	knotd_conf_t id = { .single = { .data = zone, .data_len = knot_dname_size(zone) } };
	return knotd_conf(mod, C_ZONE, C_DOMAIN, &id).count > 0;
}

bool qfw_conf_has_dropped(knotd_mod_t *mod, const knot_dname_t *zone, unsigned position)
{
	if (!qfw_conf_has_zone(mod, zone)) {
		return false;
	}
	unsigned count = 0;
	knotd_conf_t list = module_list(mod, zone);
	for (size_t i = 0; i < list.count; i++) {
		count += entry_id(&list.multi[i], C_FIREWALL) != NULL;
	}
	knotd_conf_free(&list);
	return count <= position;
}

void qfw_conf_default_socket(knotd_mod_t *mod, char *path, size_t size)
{
	const char *rundir = knotd_conf(mod, C_SERVER, C_RUNDIR, NULL).single.string;
	(void)snprintf(path, size, "%s/" QFW_SOCKET_NAME, rundir != NULL ? rundir : ".");
}

bool qfw_conf_wildcard_listener(knotd_mod_t *mod)
{
	bool found = false;
	knotd_conf_t list = knotd_conf(mod, C_SERVER, C_LISTEN, NULL);
	for (size_t i = 0; i < list.count; i++) {
		uint16_t port;
		qfw_addr_t addr = qfw_addr_from_socket(&list.multi[i].addr, &port);
		found |=
			port != 0 && addr.high == 0 && (addr.low == 0 || addr.low == QFW_V4_MAPPED);
	}
	knotd_conf_free(&list);
	return found;
}

/*!
 * knotd does not tell an instance its id. But it loads the entries of a list one after the
 * other, so the n-th load for a zone is the n-th firewall in that zone's list.
 */
bool qfw_conf_locate(knotd_mod_t *mod, qfw_listing_t *listing)
{
	static __thread struct {
		const knot_dname_t *zone;
		unsigned position;
	} expected;

	const knot_dname_t *zone = knotd_mod_zone(mod);
	listing->position = expected.zone == zone ? expected.position : 0;
	listing->behind_proxy = false;
	listing->before_fallback = false;

	unsigned count = 0;
	knotd_conf_t list = module_list(mod, zone);
	for (size_t i = 0; i < list.count; i++) {
		const char *id = entry_id(&list.multi[i], C_FIREWALL);
		if (id != NULL && count++ == listing->position) {
			(void)snprintf(listing->id, sizeof(listing->id), "%s", id);
		} else if (count <= listing->position) {
			listing->behind_proxy |= is_proxy(mod, &list.multi[i], false);
		} else {
			listing->before_fallback |= is_proxy(mod, &list.multi[i], true);
		}
	}
	knotd_conf_free(&list);

	expected.zone = zone;
	expected.position = listing->position + 1 < count ? listing->position + 1 : 0;
	return listing->position < count;
}
