// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/placement.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

void qfw_order_note_proxy(qfw_order_t *order, bool is_earlier, bool is_fallback)
{
	order->behind_proxy |= is_earlier && !is_fallback;
	order->before_fallback |= !is_earlier && is_fallback;
}

void qfw_order_warn(const qfw_order_t *order, bool needs_response,
                    void (*warn)(const char *text, void *ctx), void *ctx)
{
	if (order->behind_firewall) {
		warn("more than one policy in a list of modules, a query must pass them all", ctx);
	}
	if (order->before_fallback && needs_response) {
		warn("mod-dnsproxy with 'fallback: on' runs later, so the policy does not see its "
		     "remote's answers; put it before " QFW_MODULE_NAME,
		     ctx);
	}
	if (order->behind_proxy) {
		warn("mod-dnsproxy with 'fallback: off' runs first, so stopped queries still reach "
		     "its remote; put " QFW_MODULE_NAME " before it, in the same list",
		     ctx);
	}
}

typedef struct {
	const qfw_knot_conf_t *conf;
	qfw_placement_t *placements;
	const qfw_node_t *global;
} survey_t;

static qfw_placement_t *placement_of(const survey_t *survey, const qfw_node_t *value)
{
	const char *id = qfw_knot_conf_module_id(value, QFW_CONF_FIREWALL);
	uint32_t index = id != NULL ? qfw_knot_conf_index(survey->conf, QFW_CONF_FIREWALL, id) :
	                              QFW_DICT_NONE;
	return index != QFW_DICT_NONE ? &survey->placements[index] : NULL;
}

/*! Notes the proxies in a list, which are all earlier if the firewall is not in it. */
static void note_proxies(const survey_t *survey, const qfw_node_t *list, const qfw_node_t *firewall,
                         qfw_order_t *order)
{
	bool is_earlier = true;
	QFW_NODE_EACH(value, list) {
		is_earlier &= value != firewall;
		const char *id = qfw_knot_conf_module_id(value, QFW_CONF_PROXY);
		if (id == NULL) {
			continue;
		}
		const qfw_node_t *fallback = qfw_knot_conf_value(
			qfw_knot_conf_find(survey->conf, QFW_CONF_PROXY, id), "fallback");
		bool is_off = fallback != NULL && (strcasecmp(fallback->text, "off") == 0 ||
		                                   strcasecmp(fallback->text, "false") == 0);
		qfw_order_note_proxy(order, is_earlier, !is_off);
	}
}

static void note_list(const survey_t *survey, const qfw_node_t *list, bool is_in_force)
{
	bool is_first = true;
	for (const qfw_node_t *value = list != NULL ? list->first : NULL; value != NULL;
	     value = value->next) {
		qfw_placement_t *placement = placement_of(survey, value);
		if (placement == NULL) {
			continue;
		}
		placement->is_named = true;
		if (!is_in_force) {
			continue;
		}
		*(list == survey->global ? &placement->is_global : &placement->is_in_zone) = true;
		placement->order.behind_firewall |= !is_first;
		is_first = false;
		note_proxies(survey, list, value, &placement->order);
		if (list != survey->global && survey->global != NULL) {
			note_proxies(survey, survey->global, NULL, &placement->order);
		}
	}
}

static void note_zone(const survey_t *survey, const qfw_node_t *zone)
{
	note_list(survey, qfw_knot_conf_zone_item(survey->conf, zone, "module"), true);
	const qfw_node_t *templates =
		qfw_knot_conf_zone_item(survey->conf, zone, "catalog-template");
	if (templates == NULL) {
		return;
	}
	QFW_NODE_EACH(id, templates) {
		const qfw_node_t *template =
			qfw_knot_conf_find(survey->conf, QFW_CONF_TEMPLATE, id->text);
		note_list(survey, qfw_knot_conf_item(template, "module"), true);
	}
}

qfw_placement_t *qfw_placements(const qfw_knot_conf_t *conf)
{
	survey_t survey = {
		.conf = conf,
		.placements =
			calloc(conf->entries[QFW_CONF_FIREWALL].count + 1, sizeof(qfw_placement_t)),
	};
	if (survey.placements == NULL) {
		return NULL;
	}
	survey.global = qfw_knot_conf_item(qfw_knot_conf_find(conf, QFW_CONF_TEMPLATE, "default"),
	                                   "global-module");
	note_list(&survey, survey.global, true);
	QFW_ARRAY_EACH(qfw_node_t *, template, &conf->entries[QFW_CONF_TEMPLATE]) {
		note_list(&survey, qfw_knot_conf_item(*template, "module"), false);
	}
	QFW_ARRAY_EACH(qfw_node_t *, zone, &conf->entries[QFW_CONF_ZONE]) {
		note_zone(&survey, *zone);
	}
	return survey.placements;
}
