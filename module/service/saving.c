// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/service/saving.h"

#include "lib/control/state_file.h"
#include "module/knotd/private.h"

/*! A large table is written less often: a second more for each so many known sources. */
#define SOURCES_PER_SECOND 500
#define RETRY (10 * QFW_SECOND)

void qfw_saving_restore(knotd_mod_t *mod, const char *id, const qfw_loaded_policy_t *loaded)
{
	const char *folder = loaded->policy->settings.state_dir;
	qfw_error_t err;
	if (folder != NULL &&
	    !qfw_state_restore(&loaded->state, folder, id,
	                       (qfw_clocks_t){ qfw_time_now(), time(NULL) }, &err)) {
		knotd_mod_log(mod, LOG_WARNING, "state-dir: starting without the saved state (%s)",
		              err.text);
	}
}

static const char *folder_of(const qfw_instance_t *instance)
{
	const qfw_policy_t *policy = instance->loaded->policy;
	return policy != NULL ? policy->settings.state_dir : NULL;
}

/*! Returns a number that differs once the file is to be written at once. */
static uint64_t urgent_mark(const qfw_instance_t *instance)
{
	const qfw_blocks_t *blocks = qfw_manual_table(instance->loaded->state.manual);
	return qfw_digest_of(folder_of(instance)).low64 +
	       (blocks != NULL ? qfw_blocks_changes(blocks) : 0);
}

static uint64_t trust_mark(const qfw_overload_t *overload)
{
	return overload != NULL ? (uint64_t)overload->trust.period << 32 | overload->trust.proofs :
	                          0;
}

void qfw_saving_finish(const qfw_instance_t *instance, qfw_time_t now)
{
	if (folder_of(instance) == NULL) {
		return;
	}
	const qfw_state_t *state = &instance->loaded->state;
	qfw_saved_t *saved = &instance->section->saved;
	bool had_failed = saved->has_failed;
	*saved = (qfw_saved_t){ now, urgent_mark(instance), trust_mark(state->overload), false };
	qfw_error_t err;
	saved->has_failed = !qfw_state_save(state, folder_of(instance), instance->section->id,
	                                    (qfw_clocks_t){ now, time(NULL) }, &err);
	if (saved->has_failed && !had_failed) {
		qfw_knotd_log(instance->mod, LOG_ERR, "state-dir: %s", err.text);
	}
}

bool qfw_saving_check(const qfw_instance_t *instance, qfw_time_t now)
{
	if (folder_of(instance) == NULL) {
		return true;
	}
	const qfw_overload_t *overload = instance->loaded->state.overload;
	const qfw_saved_t *saved = &instance->section->saved;
	qfw_time_t age = now - saved->time;
	bool has_learnt = overload != NULL && trust_mark(overload) != saved->trust_mark &&
	                  age >= (1 + overload->trust.known / SOURCES_PER_SECOND) * QFW_SECOND;
	if (has_learnt || urgent_mark(instance) != saved->urgent_mark ||
	    (saved->has_failed && age >= RETRY)) {
		qfw_saving_finish(instance, now);
	}
	return !saved->has_failed;
}
