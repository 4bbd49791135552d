// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The module as knotd sees it: check, load, unload. The folders hold the rest, by when it runs:
 *
 *   load/     in a check, a load or a reload
 *   query/    on a worker, for each query
 *   service/  on the module's own thread: the log, the control socket, the audit
 *   shared/   what those three hand to each other
 *   knotd/    all that depends on Knot's version, or on what Knot keeps private
 */

#include "module/knotd/control_socket.h"
#include "module/knotd/module_list.h"
#include "module/knotd/private.h"
#include "module/knotd/program.h"
#include "module/knotd/version.h"
#include "module/load/loader.h"
#include "module/load/schema.h"
#include "module/query/hooks.h"

#define HOOK_PAUSE (10 * QFW_MILLISECOND)

static int qfirewall_conf_check(knotd_conf_check_args_t *args)
{
	qfw_error_t err;
	bool ok = qfw_knotd_mismatch() == NULL ?
	                  qfw_program_ignores_policies() || qfw_loader_check(args, &err) :
	                  qfw_fail(&err, "%s", qfw_knotd_mismatch());
	return ok ? KNOT_EOK : qfw_schema_reject(args, &err);
}

/*! The hook for another Knot than the module was built for. It touches none of its arguments. */
static knotd_state_t fail_query(QFW_UNUSED knotd_state_t state, QFW_UNUSED knot_pkt_t *pkt,
                                QFW_UNUSED knotd_qdata_t *qdata, QFW_UNUSED knotd_mod_t *mod)
{
	return KNOTD_STATE_FAIL;
}

/*!
 * Without this hook every query would pass, so the load waits for the few bytes that it takes.
 * The old configuration serves meanwhile.
 */
static int add_begin_hook(knotd_mod_t *mod, knotd_mod_hook_f hook)
{
	int ret = knotd_mod_hook(mod, KNOTD_STAGE_BEGIN, hook);
	if (ret == KNOT_ENOMEM) {
		knotd_mod_log(mod, LOG_CRIT, "waiting for memory");
	}
	while (ret == KNOT_ENOMEM) {
		nanosleep(&(struct timespec){ 0, HOOK_PAUSE }, NULL);
		ret = knotd_mod_hook(mod, KNOTD_STAGE_BEGIN, hook);
	}
	return ret;
}

/*! Before 3.5, knotd goes on without a module whose load fails, so this does not. */
static int qfirewall_load(knotd_mod_t *mod)
{
	// Only "knotd -C", which checks nothing, gets this far with the wrong module.
	if (qfw_knotd_mismatch() != NULL) {
		knotd_mod_log(mod, LOG_CRIT, "failing all queries (%s)", qfw_knotd_mismatch());
		return add_begin_hook(mod, fail_query);
	}
	// A zone-restore unloads and loads the same instance, and leaves its context in place.
	bool restored = knotd_mod_ctx(mod) != NULL;
	qfw_knotd_probe(mod, qfw_knotd_version());
	qfw_knotd_control_prepare(mod);
	int ret = add_begin_hook(mod, qfw_hook_begin);
	if (ret != KNOT_EOK) {
		return ret;
	}
	bool has_end = knotd_mod_hook(mod, KNOTD_STAGE_END, qfw_hook_end) == KNOT_EOK;
	qfw_instance_t *instance = has_end ? qfw_loader_load(mod, restored) : NULL;
	knotd_mod_ctx_set(mod, instance != NULL ? instance : &qfw_refuse_all);
	if (instance == NULL) {
		qfw_loader_count_failure(mod, true);
		knotd_mod_log(mod, LOG_CRIT, "out of memory or threads, refusing all queries");
	}
	return KNOT_EOK;
}

static void qfirewall_unload(knotd_mod_t *mod)
{
	qfw_module_list_rewind();
	qfw_instance_t *instance = knotd_mod_ctx(mod);
	if (instance == &qfw_refuse_all) {
		qfw_loader_count_failure(mod, false);
	} else if (instance != NULL) {
		qfw_loader_unload(instance);
	}
}

KNOTD_MOD_API(qfirewall, KNOTD_MOD_FLAG_SCOPE_ANY, qfirewall_load, qfirewall_unload, qfw_schema,
              qfirewall_conf_check);
