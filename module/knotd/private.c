// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/knotd/private.h"

#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>

/*! Knot's `struct knotd_mod`, with names for the members that are used here. */
typedef struct {
	void *before_id[4];
	const void *id;
	void *plan;
	const knot_dname_t *zone;
	void *after_zone[4];
	void *stats_info;
	void *stats_values;
	uint32_t stats_count;
	void *ctx;
} private_mod_t;

/*! The start of Knot's `knotd_qdata_extra_t`. A node starts with its name. */
typedef struct {
	void *before_node[11];
	const knot_dname_t *const *node;
} private_extra_t;

static atomic_bool is_proven;

static bool is_listed(const char *version)
{
	static const char *const proven[] = {
		"Knot DNS 3.2.", "Knot DNS 3.3.", "Knot DNS 3.4.", "Knot DNS 3.5.", "Knot DNS 3.6.",
	};
	for (size_t i = 0; i < QFW_COUNT(proven); i++) {
		if (strncmp(version, proven[i], strlen(proven[i])) == 0) {
			return true;
		}
	}
	return false;
}

/*! A patch of a distribution's, or a release after the branch that was read, may move members. */
static bool has_known_layout(knotd_mod_t *mod)
{
	const private_mod_t *seen = (const private_mod_t *)mod;
	static char mark;
	knotd_mod_ctx_set(mod, &mark);
	return seen->zone == knotd_mod_zone(mod) && seen->ctx == &mark;
}

void qfw_knotd_probe(knotd_mod_t *mod, const char *version)
{
	static atomic_bool has_warned;
	is_proven = is_listed(version) && has_known_layout(mod);
	knotd_mod_ctx_set(mod, NULL);
	if (!is_proven && !atomic_exchange(&has_warned, true)) {
		knotd_mod_log(
			mod, LOG_WARNING,
			"not tested with %s: policies apply, but there are no counters, "
			"a zone's own policy logs to syslog, and 'qfirewall explain' needs --zone",
			version);
	}
}

knotd_mod_t *qfw_knotd_blank_handle(void)
{
	static void *zeros[64];
	return (knotd_mod_t *)zeros;
}

knotd_mod_t *qfw_knotd_conf_in_force(void)
{
	return is_proven ? qfw_knotd_blank_handle() : NULL;
}

uintptr_t qfw_knotd_conf_mark(knotd_mod_t *mod)
{
	return is_proven ? (uintptr_t)knotd_conf_env(mod, KNOTD_CONF_ENV_HOSTNAME).single.string :
	                   0;
}

void qfw_knotd_set_zone(knotd_mod_t *mod, const knot_dname_t *name)
{
	if (is_proven) {
		((private_mod_t *)mod)->zone = name;
	}
}

void qfw_knotd_log(knotd_mod_t *mod, int priority, const char *format, ...)
{
	char text[QFW_KNOTD_LINE];
	va_list args;
	va_start(args, format);
	(void)vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	if (is_proven || knotd_mod_zone(mod) == NULL) {
		knotd_mod_log(mod, priority, "%s", text);
	} else {
		syslog(priority, "module '" QFW_MODULE_NAME "', %s", text);
	}
}

void qfw_knotd_warn_of_section(const char *version, const char *id, const char *text)
{
	// Knot's conf_mod_id_t.
	struct {
		const yp_name_t *name;
		const char *data;
		size_t length;
	} mod_id = { "\x0d" QFW_MODULE_NAME, id, strlen(id) };
	// With room for the probe to write in, should the real structure be longer.
	private_mod_t made_up[4] = { { .id = &mod_id } };
	knotd_mod_t *mod = (knotd_mod_t *)made_up;
	if (is_listed(version) && has_known_layout(mod)) {
		knotd_mod_log(mod, LOG_WARNING, "%s", text);
	} else {
		syslog(LOG_WARNING, "module '" QFW_MODULE_NAME "/%s', %s", id, text);
	}
}

int qfw_knotd_add_counter(knotd_mod_t *mod, const char *name, uint32_t count,
                          knotd_mod_idx_to_str_f label)
{
	if (!is_proven) {
		return KNOT_ENOTSUP;
	}
	int ret = knotd_mod_stats_add(mod, name, count, label);
	if (ret != KNOT_EOK) {
		private_mod_t *broken = (private_mod_t *)mod;
		broken->stats_info = broken->stats_values = NULL;
		broken->stats_count = 0;
	}
	return ret;
}

QFW_NOINLINE bool qfw_knotd_zone_has_qname(const knotd_qdata_t *qdata)
{
	const knot_dname_t *name = knot_pkt_qname(qdata->query);
#if QFW_KNOTD_SHOWS_NODES
	knot_rrset_t unused;
	return knotd_qdata_zone_rrset(qdata, NULL, name, KNOT_RRTYPE_SOA, &unused) == KNOT_EOK;
#else
	if (!is_proven) {
		return true;
	}
	const knot_dname_t *const *node = ((const private_extra_t *)qdata->extra)->node;
	return node != NULL && knot_dname_is_equal(*node, name);
#endif
}

bool qfw_knotd_is_proxied(const knotd_qdata_t *qdata)
{
	static QFW_THREAD_LOCAL struct {
		void *start;
		size_t size;
	} stack;
	pthread_attr_t attributes;
	if (stack.size == 0 && pthread_getattr_np(pthread_self(), &attributes) == 0) {
		(void)pthread_attr_getstack(&attributes, &stack.start, &stack.size);
		pthread_attr_destroy(&attributes);
	}
	// The parameters are on that stack too, which shows that these are its bounds.
	uintptr_t start = (uintptr_t)stack.start;
	return !is_proven || (uintptr_t)qdata->params - start >= stack.size ||
	       (uintptr_t)qdata->params->remote - start < stack.size;
}
