// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/rule/workspace.h"

#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

#include "lib/base/macros.h"
#include "lib/base/table.h"

/*! By default knotd has a worker for UDP and one for TCP on each processor, and 10 at least for
 * TCP. */
#define PER_PROCESSOR 2
#define SPARE 10
#define MAX_COUNT 512

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static size_t holders;
static size_t count;
static char *memory;
static atomic_bool is_taken[MAX_COUNT];

bool qfw_workspaces_hold(void)
{
	pthread_mutex_lock(&lock);
	if (holders == 0) {
		long processors = sysconf(_SC_NPROCESSORS_ONLN);
		count = QFW_MIN((size_t)QFW_MAX(processors, 1) * PER_PROCESSOR + SPARE, MAX_COUNT);
		memory = qfw_table_alloc_sparse(count * QFW_WORKSPACE_SIZE);
	}
	bool ok = memory != NULL;
	holders += ok;
	pthread_mutex_unlock(&lock);
	return ok;
}

void qfw_workspaces_release(void)
{
	pthread_mutex_lock(&lock);
	if (--holders == 0) {
		qfw_table_free(memory);
		memory = NULL;
	}
	pthread_mutex_unlock(&lock);
}

char *qfw_workspace_take(void)
{
	// Taking the first that is free keeps the others' pages untouched.
	for (size_t i = 0; i < count; i++) {
		if (!atomic_exchange_explicit(&is_taken[i], true, memory_order_acquire)) {
			return memory + i * QFW_WORKSPACE_SIZE;
		}
	}
	return NULL;
}

void qfw_workspace_return(const char *workspace)
{
	size_t index = (size_t)(workspace - memory) / QFW_WORKSPACE_SIZE;
	atomic_store_explicit(&is_taken[index], false, memory_order_release);
}
