// SPDX-License-Identifier: GPL-3.0-or-later

/*! The module as knotd sees it: check, hooks, load, unload. */

#include "module/exchange.h"
#include "module/inherit.h"
#include "module/listing.h"
#include "module/registry.h"
#include "module/reply.h"

#define HOOK_PAUSE (10 * QFW_MILLISECOND)

/*! The context of a place that has no instance, and so refuses every query. */
static qfw_instance_t stand_in;

static int qfirewall_conf_check(knotd_conf_check_args_t *args)
{
	qfw_error_t err;
	return qfw_registry_check(args, &err) ? KNOT_EOK : qfw_conf_reject(args, &err);
}

QFW_FLATTEN static knotd_state_t qfirewall_begin(knotd_state_t state, QFW_UNUSED knot_pkt_t *pkt,
                                                 knotd_qdata_t *qdata, knotd_mod_t *mod)
{
	if (qdata->type == KNOTD_QUERY_TYPE_NOTIFY || qdata->type == KNOTD_QUERY_TYPE_UPDATE ||
	    qfw_reply_continues(qdata)) {
		return state;
	}
	// Another module has dropped the query, but mod-dnsproxy would still answer it, unjudged.
	if (state == KNOTD_STATE_NOOP) {
		return qfw_reply_stop(qdata, QFW_ACTION_DROP);
	}
	qfw_instance_t *instance = knotd_mod_ctx(mod);
	if (QFW_UNLIKELY(instance == &stand_in)) {
		return qfw_reply_stop(qdata, QFW_ACTION_REFUSE);
	}
	const qfw_edition_t *edition =
		instance->zone_object != NULL ? instance->edition : qfw_inherit(instance, qdata);
	return edition != NULL ? qfw_exchange_begin(state, qdata, instance, edition) : state;
}

/*!
 * Without this hook every query would pass, so the load waits for the few bytes that it takes.
 * The old configuration serves meanwhile.
 */
static int add_begin_hook(knotd_mod_t *mod)
{
	int ret = knotd_mod_hook(mod, KNOTD_STAGE_BEGIN, qfirewall_begin);
	if (ret == KNOT_ENOMEM) {
		knotd_mod_log(mod, LOG_CRIT, "waiting for memory");
	}
	while (ret == KNOT_ENOMEM) {
		nanosleep(&(struct timespec){ 0, HOOK_PAUSE }, NULL);
		ret = knotd_mod_hook(mod, KNOTD_STAGE_BEGIN, qfirewall_begin);
	}
	return ret;
}

/*! Before 3.5, knotd goes on without a module whose load fails, so this does not. */
static int qfirewall_load(knotd_mod_t *mod)
{
	// A zone-restore unloads and loads the same instance, and leaves its context in place.
	bool restored = knotd_mod_ctx(mod) != NULL;
	knotd_mod_ctx_set(mod, NULL);
	int ret = add_begin_hook(mod);
	if (ret != KNOT_EOK) {
		return ret;
	}
	bool has_end = knotd_mod_hook(mod, KNOTD_STAGE_END, qfw_exchange_end) == KNOT_EOK;
	qfw_instance_t *instance = has_end ? qfw_registry_load(mod, restored) : NULL;
	knotd_mod_ctx_set(mod, instance != NULL ? instance : &stand_in);
	if (instance == NULL) {
		qfw_registry_stand_in(mod, true);
		knotd_mod_log(mod, LOG_CRIT, "out of memory or threads, refusing all queries");
	}
	return KNOT_EOK;
}

static void qfirewall_unload(knotd_mod_t *mod)
{
	qfw_listing_rewind();
	qfw_instance_t *instance = knotd_mod_ctx(mod);
	if (instance == &stand_in) {
		qfw_registry_stand_in(mod, false);
	} else if (instance != NULL) {
		qfw_registry_unload(instance);
	}
}

KNOTD_MOD_API(qfirewall, KNOTD_MOD_FLAG_SCOPE_ANY, qfirewall_load, qfirewall_unload,
              qfw_conf_schema, qfirewall_conf_check);
