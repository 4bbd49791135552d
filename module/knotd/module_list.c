// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/knotd/module_list.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>

#include "module/knotd/conf.h"

// clang-format off
#define C_TEMPLATE       "\x08" "template"
#define C_GLOBAL_MODULE  "\x0d" "global-module"
#define C_MODULE         "\x06" "module"
#define C_FIREWALL       "\x0d" QFW_MODULE_NAME
#define C_PROXY          "\x0c" "mod-dnsproxy"
#define C_COOKIES        "\x0b" "mod-cookies"
#define C_RRL            "\x07" "mod-rrl"
#define C_FALLBACK       "\x08" "fallback"
#define C_CATCH_NXDOMAIN "\x0e" "catch-nxdomain"
#define C_ADDRESS        "\x07" "address"
// clang-format on

/*!
 * knotd does not tell an instance its id. But it loads the entries of a list one after the
 * other, so the n-th load for a zone is the n-th firewall in that zone's list.
 */
static QFW_THREAD_LOCAL struct {
	const knot_dname_t *zone;
	unsigned position;
} expected;

static knotd_conf_t identifier(const char *name)
{
	return (knotd_conf_t){ .single = { .data = (const uint8_t *)name,
		                           .data_len = strlen(name) + 1 } };
}

static knotd_conf_t module_list(knotd_mod_t *mod, const knot_dname_t *zone)
{
	if (zone != NULL) {
		return qfw_conf_get_zone(mod, C_MODULE, zone);
	}
	knotd_conf_t id = identifier("default");
	return qfw_conf_get(mod, C_TEMPLATE, C_GLOBAL_MODULE, &id);
}

/*! A value of the list is the module's name with its length in front, then the id with its NUL. */
static const char *module_id(const knotd_conf_val_t *value, const yp_name_t *module)
{
	size_t size = (size_t)module[0] + 1;
	bool same = value->data_len > size && memcmp(value->data, module, size) == 0;
	return same ? (const char *)value->data + size : NULL;
}

/*! One that forwards only for some clients counts as none: its silence proves nothing. */
static uint16_t forwarded_by(knotd_mod_t *mod, knotd_conf_t *id, bool is_fallback)
{
	knotd_conf_t clients = qfw_conf_get(mod, C_PROXY, C_ADDRESS, id);
	bool is_for_all = clients.count == 0;
	knotd_conf_free(&clients);
	if (!is_for_all || !is_fallback) {
		return is_for_all ? UINT16_MAX : 0;
	}
	bool catches = qfw_conf_get(mod, C_PROXY, C_CATCH_NXDOMAIN, id).single.boolean;
	return (uint16_t)(1U << KNOT_RCODE_REFUSED | (unsigned)catches << KNOT_RCODE_NXDOMAIN);
}

static void note_proxy(knotd_mod_t *mod, const knotd_conf_val_t *value, bool is_earlier,
                       qfw_module_entry_t *entry)
{
	const char *name = module_id(value, C_PROXY);
	if (name == NULL) {
		return;
	}
	knotd_conf_t id = identifier(name);
	bool is_fallback = qfw_conf_get(mod, C_PROXY, C_FALLBACK, &id).single.boolean;
	qfw_order_note_proxy(&entry->order, is_earlier, is_fallback);
	if (is_earlier || !is_fallback) {
		entry->forwarded |= forwarded_by(mod, &id, is_fallback);
	}
}

/*! Fills the entry for the firewall in its position, and returns how many the list has. */
static unsigned scan_list(knotd_mod_t *mod, const knot_dname_t *zone, qfw_module_entry_t *entry)
{
	unsigned count = 0;
	knotd_conf_t list = module_list(mod, zone);
	for (size_t i = 0; i < list.count; i++) {
		const char *id = module_id(&list.multi[i], C_FIREWALL);
		entry->has_rrl |= module_id(&list.multi[i], C_RRL) != NULL;
		if (id == NULL) {
			note_proxy(mod, &list.multi[i], count <= entry->position, entry);
		} else if (count++ == entry->position) {
			(void)snprintf(entry->id, sizeof(entry->id), "%s", id);
		}
	}
	knotd_conf_free(&list);
	return count;
}

void qfw_module_list_rewind(void)
{
	expected.position = 0;
}

bool qfw_module_list_find(knotd_mod_t *mod, qfw_module_entry_t *entry)
{
	const knot_dname_t *zone = knotd_mod_zone(mod);
	*entry = (qfw_module_entry_t){ .position = expected.zone == zone ? expected.position : 0 };
	unsigned count = scan_list(mod, zone, entry);
	entry->order.behind_firewall = entry->position > 0;
	expected.zone = zone;
	expected.position = entry->position + 1 < count ? entry->position + 1 : 0;
	return entry->position < count;
}

qfw_module_entry_t qfw_module_list_global(knotd_mod_t *mod)
{
	qfw_module_entry_t last = { .position = UINT_MAX };
	(void)scan_list(mod, NULL, &last);
	return last;
}

bool qfw_module_list_front(knotd_mod_t *mod, qfw_module_front_t *front)
{
	*front = (qfw_module_front_t){ 0 };
	knotd_conf_t id = identifier("default");
	errno = 0;
	knotd_conf_t list = knotd_conf(mod, C_TEMPLATE, C_GLOBAL_MODULE, &id);
	bool ok = !qfw_conf_was_lost(&list);
	for (size_t i = 0; i < list.count && !front->has_firewall; i++) {
		const knotd_conf_val_t *value = &list.multi[i];
		front->has_firewall = module_id(value, C_FIREWALL) != NULL;
		front->has_cookies |= value->data_len >= strlen(C_COOKIES) &&
		                      memcmp(value->data, C_COOKIES, strlen(C_COOKIES)) == 0;
		if (module_id(value, C_PROXY) != NULL) {
			id = identifier(module_id(value, C_PROXY));
			front->has_proxy |=
				!knotd_conf(mod, C_PROXY, C_FALLBACK, &id).single.boolean;
		}
	}
	knotd_conf_free(&list);
	return ok;
}

bool qfw_module_list_is_dropped(knotd_mod_t *mod, const knot_dname_t *zone, unsigned position)
{
	return qfw_conf_has_zone(mod, zone) &&
	       scan_list(mod, zone, &(qfw_module_entry_t){ 0 }) <= position;
}

static void log_warning(const char *text, void *mod)
{
	knotd_mod_log(mod, LOG_WARNING, "%s", text);
}

void qfw_module_list_warn(knotd_mod_t *mod, const qfw_module_entry_t *entry, bool needs_response,
                          bool forwards)
{
	if (QFW_KNOTD_RRL_NEEDS_RESPONSE && forwards && entry->has_rrl) {
		log_warning(
			"upstream: mod-rrl of this Knot does not limit forwarded replies; use rate-limit-qps",
			mod);
	}
	qfw_order_warn(&entry->order, needs_response, log_warning, mod);
}
