// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/knotd/version.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>

#include "module/knotd/private.h"

static const char built_for[] = "Knot DNS " QFW_KNOT_VERSION;
static const char *running = "another program";
static char mismatch[QFW_KNOTD_LINE];
static pthread_once_t once = PTHREAD_ONCE_INIT;

static void compare(void)
{
	// This runs before knotd has checked the ABI number, so its knotd_conf_t may be larger.
	typedef struct {
		knotd_conf_t value;
		char spare[1024];
	} roomy_t;
	roomy_t (*conf_env)(knotd_mod_t *, knotd_conf_env_t) =
		dlsym(RTLD_DEFAULT, "knotd_conf_env");
	if (conf_env != NULL) {
		running =
			conf_env(qfw_knotd_blank_handle(), KNOTD_CONF_ENV_VERSION).value.single.string ?:
				running;
	}
	if (strcmp(running, built_for) != 0) {
		(void)snprintf(mismatch, sizeof(mismatch),
		               "built for %s, but this is %s; build the module again", built_for,
		               running);
	}
}

const char *qfw_knotd_mismatch(void)
{
	pthread_once(&once, compare);
	return mismatch[0] != '\0' ? mismatch : NULL;
}

const char *qfw_knotd_version(void)
{
	pthread_once(&once, compare);
	return running;
}
