// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/shared/workers.h"

#include <linux/sock_diag.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/array.h"
#include "lib/base/text.h"

/*! Columns of the kernel's line of UDP statistics. */
enum { RCVBUF_ERRORS = 4, MEM_ERRORS = 8 };

typedef struct {
	int fd;
	bool is_read;
	uint32_t drops;
} watched_t;

qfw_worker_t qfw_workers[QFW_MAX_WORKERS];

static struct {
	qfw_array_t sockets; /*!< Of watched_t: all that a worker was seen to use. */
	int last_sockets[QFW_MAX_WORKERS];
	qfw_time_t used[QFW_MAX_WORKERS]; /*!< Of processor time. */
	qfw_time_t time;
	uint64_t lost;
	uint64_t overflows;
} watch;

QFW_NOINLINE void qfw_workers_note_socket(qfw_worker_t *worker, int socket)
{
	// glibc works this out from the thread's id, with no system call.
	clockid_t clock;
	if (worker->socket == 0 && pthread_getcpuclockid(pthread_self(), &clock) == 0) {
		worker->clock = clock;
	}
	atomic_store_explicit(&worker->socket, socket, memory_order_release);
}

/*! A worker has a socket for each address, and the one that is flooded is soon seen. */
static void watch_socket(int fd)
{
	QFW_ARRAY_EACH(const watched_t, watched, &watch.sockets) {
		if (watched->fd == fd) {
			return;
		}
	}
	watched_t *watched = qfw_array_push(&watch.sockets, sizeof(*watched));
	if (watched != NULL) {
		watched->fd = fd;
	}
}

static double read_load(size_t number, qfw_time_t elapsed)
{
	struct timespec used;
	if (clock_gettime(qfw_workers[number].clock, &used) != 0) {
		return 0;
	}
	qfw_time_t before = watch.used[number];
	watch.used[number] = qfw_time_from(used);
	return before > 0 && elapsed > 0 ? (double)(watch.used[number] - before) / (double)elapsed :
	                                   0;
}

static uint32_t read_drops(watched_t *watched)
{
	uint32_t memory[SK_MEMINFO_VARS] = { 0 };
	if (getsockopt(watched->fd, SOL_SOCKET, SO_MEMINFO, memory,
	               &(socklen_t){ sizeof(memory) }) != 0) {
		return 0;
	}
	uint32_t drops = watched->is_read ? memory[SK_MEMINFO_DROPS] - watched->drops : 0;
	watched->is_read = true;
	watched->drops = memory[SK_MEMINFO_DROPS];
	return drops;
}

/*! Returns the number that stands so many after a label at the start of a line, or 0. */
static uint64_t read_statistic(const char *path, const char *label, unsigned place, bool *is_found)
{
	FILE *file = fopen(path, "re");
	uint64_t number = 0;
	for (char line[1024]; file != NULL && fgets(line, sizeof(line), file) != NULL;) {
		char *at = line + strlen(label);
		// Of two such lines, the first has the names of the columns.
		for (unsigned i = 0; qfw_starts_with(line, label) && i <= place; i++) {
			number = strtoull(at, &at, 10);
			*is_found = true;
		}
	}
	if (file != NULL) {
		(void)fclose(file);
	}
	return number;
}

/*!
 * A socket's drops include packets with a bad checksum, of which a trickle must not start an
 * overload. Only the counts for the whole network namespace tell full sockets apart.
 */
static uint64_t cap_by_overflows(uint64_t drops)
{
	bool is_found = false;
	uint64_t before = watch.overflows;
	watch.overflows = read_statistic("/proc/self/net/snmp", "Udp:", RCVBUF_ERRORS, &is_found) +
	                  read_statistic("/proc/self/net/snmp", "Udp:", MEM_ERRORS, &is_found) +
	                  read_statistic("/proc/self/net/snmp6", "Udp6RcvbufErrors", 0, &is_found) +
	                  read_statistic("/proc/self/net/snmp6", "Udp6MemErrors", 0, &is_found);
	return is_found ? QFW_MIN(drops, watch.overflows - before) : drops;
}

qfw_strain_t qfw_workers_strain(qfw_time_t now)
{
	qfw_strain_t strain = { 0 };
	for (size_t i = 0; i < QFW_MAX_WORKERS; i++) {
		int socket = atomic_load_explicit(&qfw_workers[i].socket, memory_order_acquire);
		if (socket == 0) {
			continue;
		}
		if (socket != watch.last_sockets[i]) {
			watch.last_sockets[i] = socket;
			watch_socket(socket);
		}
		double busy = read_load(i, now - watch.time);
		strain.busy = QFW_MAX(strain.busy, busy);
		strain.workers++;
	}
	uint64_t drops = 0;
	QFW_ARRAY_EACH(watched_t, watched, &watch.sockets) {
		drops += read_drops(watched);
	}
	watch.lost += drops > 0 ? cap_by_overflows(drops) : 0;
	watch.time = now;
	strain.lost = watch.lost;
	return strain;
}

void qfw_workers_forget(void)
{
	qfw_array_clear(&watch.sockets);
	memset(watch.last_sockets, 0, sizeof(watch.last_sockets));
}
