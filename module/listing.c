// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/listing.h"

#include <stdio.h>

#include "module/conf.h"

// clang-format off
#define C_TEMPLATE       "\x08" "template"
#define C_GLOBAL_MODULE  "\x0d" "global-module"
#define C_MODULE         "\x06" "module"
#define C_FIREWALL       "\x0d" QFW_MODULE_NAME
#define C_PROXY          "\x0c" "mod-dnsproxy"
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

/*! An entry is the module's name with its length in front, then the id with its NUL. */
static const char *entry_id(const knotd_conf_val_t *entry, const yp_name_t *module)
{
	size_t size = (size_t)module[0] + 1;
	bool same = entry->data_len > size && memcmp(entry->data, module, size) == 0;
	return same ? (const char *)entry->data + size : NULL;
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

static void note_proxy(knotd_mod_t *mod, const knotd_conf_val_t *entry, bool is_earlier,
                       qfw_listing_t *listing)
{
	const char *name = entry_id(entry, C_PROXY);
	if (name == NULL) {
		return;
	}
	knotd_conf_t id = identifier(name);
	bool is_fallback = qfw_conf_get(mod, C_PROXY, C_FALLBACK, &id).single.boolean;
	listing->behind_proxy |= is_earlier && !is_fallback;
	listing->before_fallback |= !is_earlier && is_fallback;
	if (is_earlier || !is_fallback) {
		listing->forwarded |= forwarded_by(mod, &id, is_fallback);
	}
}

/*! Fills the listing for the firewall in its position, and returns how many the list has. */
static unsigned survey(knotd_mod_t *mod, const knot_dname_t *zone, qfw_listing_t *listing)
{
	unsigned count = 0;
	knotd_conf_t list = module_list(mod, zone);
	for (size_t i = 0; i < list.count; i++) {
		const char *id = entry_id(&list.multi[i], C_FIREWALL);
		if (id == NULL) {
			note_proxy(mod, &list.multi[i], count <= listing->position, listing);
		} else if (count++ == listing->position) {
			(void)snprintf(listing->id, sizeof(listing->id), "%s", id);
		}
	}
	knotd_conf_free(&list);
	return count;
}

void qfw_listing_rewind(void)
{
	expected.position = 0;
}

bool qfw_listing_find(knotd_mod_t *mod, qfw_listing_t *listing)
{
	const knot_dname_t *zone = knotd_mod_zone(mod);
	*listing = (qfw_listing_t){ .position = expected.zone == zone ? expected.position : 0 };
	unsigned count = survey(mod, zone, listing);
	expected.zone = zone;
	expected.position = listing->position + 1 < count ? listing->position + 1 : 0;
	return listing->position < count;
}

qfw_listing_t qfw_listing_global(knotd_mod_t *mod)
{
	qfw_listing_t last = { .position = UINT_MAX };
	(void)survey(mod, NULL, &last);
	return last;
}

bool qfw_listing_is_dropped(knotd_mod_t *mod, const knot_dname_t *zone, unsigned position)
{
	return qfw_conf_has_zone(mod, zone) && survey(mod, zone, &(qfw_listing_t){ 0 }) <= position;
}

void qfw_listing_warn(knotd_mod_t *mod, const qfw_listing_t *listing, bool needs_response)
{
	if (listing->position > 0) {
		knotd_mod_log(
			mod, LOG_WARNING,
			"more than one policy in a list of modules, a query must pass them all");
	}
	if (listing->before_fallback && needs_response) {
		knotd_mod_log(
			mod, LOG_WARNING,
			"mod-dnsproxy with 'fallback: on' runs later, so the policy does not see its "
			"remote's answers; put it before " QFW_MODULE_NAME);
	}
	if (listing->behind_proxy) {
		knotd_mod_log(
			mod, LOG_WARNING,
			"mod-dnsproxy with 'fallback: off' runs first, so stopped queries still reach "
			"its remote; put " QFW_MODULE_NAME " before it, in the same list");
	}
}
