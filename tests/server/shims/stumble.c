// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Plays an unlucky scheduler. knotd's threads pause whenever the module releases a lock, and the
 * module's own thread pauses for longer in the middle of each read of the configuration.
 */

#include <dlfcn.h>
#include <pthread.h>
#include <stdbool.h>
#include <string.h>
#include <sys/prctl.h>
#include <time.h>

#include "real.h"

#define PAUSE_NS 10000000L

const void *yp_schema_find(const void *name, const void *parent, const void *schema);

static bool is_service_thread(void)
{
	char name[16] = "";
	(void)prctl(PR_GET_NAME, name);
	return strcmp(name, "qfirewall") == 0;
}

const void *yp_schema_find(const void *name, const void *parent, const void *schema)
{
	if (is_service_thread()) {
		nanosleep(&(struct timespec){ 0, 5 * PAUSE_NS }, NULL);
	}
	return REAL(yp_schema_find)(name, parent, schema);
}

int pthread_mutex_unlock(pthread_mutex_t *mutex)
{
	int ret = REAL(pthread_mutex_unlock)(mutex);
	Dl_info caller;
	if (!is_service_thread() && dladdr(__builtin_return_address(0), &caller) != 0 &&
	    strstr(caller.dli_fname, "qfirewall.so") != NULL) {
		nanosleep(&(struct timespec){ 0, PAUSE_NS }, NULL);
	}
	return ret;
}
