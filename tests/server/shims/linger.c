// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Holds knotd where it has begun to free a configuration but has not unloaded its global modules.
 *
 * It says so, and waits while the file $QFW_LINGER exists, for a minute at most.
 */

#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "real.h"

#define PAUSE_NS 10000000
#define MOST_PAUSES 6000

void yp_schema_free(void *schema);

void yp_schema_free(void *schema)
{
	REAL(yp_schema_free)(schema);
	const char *path = getenv("QFW_LINGER");
	for (int i = 0; path != NULL && i < MOST_PAUSES && access(path, F_OK) == 0; i++) {
		if (i == 0) {
			(void)fputs("the schema is freed\n", stderr);
		}
		nanosleep(&(struct timespec){ 0, PAUSE_NS }, NULL);
	}
}
