// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/service.h"

#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <unistd.h>
#include <urcu.h>

#include "module/log.h"

/*! Workers make no system call, so nothing wakes the thread: it looks this often. */
#define QUIET_POLL_MS 40
#define BUSY_POLL_MS 2
#define BUSY_LINES 64

static struct {
	pthread_mutex_t lock; /*!< Over `served`, the rings of instances, and writing the log. */
	qfw_array_t served;   /*!< An instance of each section, the newest global one if any. */
	pthread_t thread;
	int stop_fd;
	void (*idle)(qfw_time_t now);
} service = { .lock = PTHREAD_MUTEX_INITIALIZER, .stop_fd = -1 };

static void tick(qfw_time_t now)
{
	pthread_mutex_lock(&service.lock);
	QFW_ARRAY_EACH(qfw_instance_t *, instance, &service.served) {
		qfw_log_summary(*instance);
		qfw_state_tick(&(*instance)->edition->state, now);
	}
	pthread_mutex_unlock(&service.lock);
	service.idle(now);
}

static void *run(QFW_UNUSED void *unused)
{
	rcu_register_thread(); // knotd logs under an RCU read lock.
	qfw_time_t ticked = qfw_time_now();
	struct pollfd stop = { .fd = service.stop_fd, .events = POLLIN };
	for (int wait = QUIET_POLL_MS; poll(&stop, 1, wait) <= 0;) {
		pthread_mutex_lock(&service.lock);
		qfw_time_t now = qfw_time_now();
		QFW_ARRAY_EACH(qfw_instance_t *, instance, &service.served) {
			qfw_log_defence(*instance, now);
		}
		wait = qfw_log_flush() >= BUSY_LINES ? BUSY_POLL_MS : QUIET_POLL_MS;
		pthread_mutex_unlock(&service.lock);

		now = qfw_time_now();
		if (now - ticked >= QFW_SECOND) {
			// Keep the beat, unless a stalled log has broken it.
			ticked = now - ticked < 2 * QFW_SECOND ? ticked + QFW_SECOND : now;
			tick(now);
		}
	}
	rcu_unregister_thread();
	return NULL;
}

static void release(void)
{
	if (service.stop_fd >= 0) {
		close(service.stop_fd);
		service.stop_fd = -1;
	}
	qfw_log_close();
	qfw_array_clear(&service.served);
}

static bool start(unsigned threads)
{
	service.stop_fd = eventfd(0, EFD_CLOEXEC);
	if (service.stop_fd < 0 || !qfw_log_open(threads)) {
		return false;
	}
	// Signals are for knotd's main thread, and a new thread inherits its mask.
	sigset_t all, saved;
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &saved);
	bool started = pthread_create(&service.thread, NULL, run, NULL) == 0;
	pthread_sigmask(SIG_SETMASK, &saved, NULL);
	if (started) {
		(void)pthread_setname_np(service.thread, "qfirewall");
	}
	return started;
}

static qfw_instance_t **served_slot(const qfw_section_t *section)
{
	return &((qfw_instance_t **)service.served.items)[section->served_index];
}

static bool join_ring(qfw_instance_t *instance)
{
	qfw_section_t *section = instance->section;
	instance->previous = instance->next = instance;
	if (section->instances == 0) {
		section->served_index = service.served.count;
		if (qfw_array_push(&service.served, sizeof(qfw_instance_t *)) == NULL) {
			return false;
		}
	}
	qfw_instance_t **served = served_slot(section);
	if (*served != NULL) {
		instance->previous = *served;
		instance->next = (*served)->next;
		instance->next->previous = instance;
		instance->previous->next = instance;
	}
	if (*served == NULL || (*served)->zone_object != NULL || instance->zone_object == NULL) {
		*served = instance;
	}
	return true;
}

static void leave_ring(qfw_instance_t *instance)
{
	qfw_instance_t **served = served_slot(instance->section);
	if (instance->next == instance) {
		qfw_log_defence(instance, qfw_time_now());
		qfw_log_summary(instance);
		*served = ((qfw_instance_t **)service.served.items)[--service.served.count];
		(*served)->section->served_index = instance->section->served_index;
		return;
	}
	instance->next->previous = instance->previous;
	instance->previous->next = instance->next;
	if (*served == instance) {
		*served = instance->next;
	}
}

bool qfw_service_attach(qfw_instance_t *instance, void (*idle)(qfw_time_t now))
{
	pthread_mutex_lock(&service.lock);
	bool first = service.served.count == 0;
	bool ok = join_ring(instance);
	if (ok && first) {
		service.idle = idle;
		ok = start(knotd_mod_threads(instance->mod));
	}
	if (!ok && first) {
		release();
	}
	pthread_mutex_unlock(&service.lock);
	return ok;
}

void qfw_service_detach(qfw_instance_t *instance)
{
	pthread_mutex_lock(&service.lock);
	qfw_log_flush();
	leave_ring(instance);
	bool last = service.served.count == 0;
	pthread_mutex_unlock(&service.lock);

	// knotd may close its log next, so the thread must be gone.
	if (last) {
		(void)eventfd_write(service.stop_fd, 1);
		pthread_join(service.thread, NULL);
		release();
	}
}
