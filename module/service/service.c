// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/service/service.h"

#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <unistd.h>
#include <urcu.h>

#include "lib/base/thread.h"
#include "lib/sync/sync.h"
#include "module/knotd/conf.h"
#include "module/knotd/control_socket.h"
#include "module/knotd/private.h"
#include "module/query/log_queue.h"
#include "module/service/commands.h"
#include "module/service/log.h"
#include "module/service/offload.h"
#include "module/service/overload.h"
#include "module/service/saving.h"
#include "module/service/socket.h"
#include "module/service/traffic.h"
#include "module/shared/workers.h"

/*! Workers make no system call, so nothing wakes the thread: it looks this often. */
#define QUIET_POLL_MS 40
#define BUSY_POLL_MS 2
#define BUSY_LINES 64

static struct {
	pthread_mutex_t lock; /*!< Over `served`, the rings of instances, and writing the log. */
	qfw_array_t served;   /*!< An instance of each section, the newest global one if any. */
	pthread_t thread;
	int wake_fd;
	atomic_bool stopping;
	bool has_changed; /*!< An instance has come or gone. */
	char default_socket[PATH_MAX];
	qfw_error_t complaint; /*!< The last about the socket, which is not repeated. */
	void (*idle)(qfw_time_t now);
} service = { .lock = PTHREAD_MUTEX_INITIALIZER, .wake_fd = -1 };

/*! There is one socket for the server, at the first path that a policy gives. */
static void keep_socket(void)
{
	const char *path = NULL;
	knotd_mod_t *mod = NULL;
	qfw_error_t err = { "" };
	QFW_ARRAY_EACH(qfw_instance_t *, instance, &service.served) {
		const qfw_policy_t *policy = (*instance)->loaded->policy;
		const char *wanted = policy != NULL ? policy->settings.control_socket : NULL;
		if (wanted != NULL && path != NULL && strcmp(wanted, path) != 0) {
			qfw_error_set(&err, "%s is not used, the server's one socket is %s", wanted,
			              path);
		}
		path = path != NULL ? path : wanted;
		mod = (*instance)->mod;
	}
	path = path != NULL ? path : service.default_socket;
	if (mod == NULL || path[0] == '\0') {
		return;
	}
	(void)qfw_socket_listen(path, &err);
	if (err.text[0] != '\0' && strcmp(err.text, service.complaint.text) != 0) {
		qfw_knotd_log(mod, LOG_ERR, "control-socket: %s", err.text);
	}
	service.complaint = err;
	service.has_changed = false;
}

static bool save_all(qfw_time_t now)
{
	bool ok = true;
	QFW_ARRAY_EACH(qfw_instance_t *, instance, &service.served) {
		ok &= qfw_saving_check(*instance, now);
	}
	return ok;
}

static json_t *handle(qfw_request_t *request)
{
	pthread_mutex_lock(&service.lock);
	qfw_offload_collect(&service.served);
	json_t *reply = qfw_commands_run(&service.served, request);
	// So a block or its end is in force in the kernel, and on the disk, when the command
	// returns.
	qfw_offload_update(&service.served);
	const char *command = qfw_json_text(request->json, "command");
	if (!save_all(qfw_time_now()) &&
	    (strcmp(command, "block") == 0 || strcmp(command, "unblock") == 0)) {
		json_object_set_new(reply, "unsaved", json_true());
	}
	pthread_mutex_unlock(&service.lock);
	return reply;
}

static void tick(qfw_time_t now)
{
	pthread_mutex_lock(&service.lock);
	QFW_ARRAY_EACH(qfw_instance_t *, instance, &service.served) {
		qfw_log_summary(*instance);
		qfw_log_health(*instance);
		qfw_top_tick((*instance)->section->top);
		qfw_state_tick(&(*instance)->loaded->state, now);
	}
	qfw_traffic_tick(&service.served, now);
	(void)save_all(now);
	keep_socket();
	pthread_mutex_unlock(&service.lock);
	qfw_knotd_control_watch();
}

static void wait_for_work(struct pollfd fds[QFW_SOCKET_FDS + 1], int milliseconds)
{
	qfw_socket_prepare(fds);
	fds[QFW_SOCKET_FDS] = (struct pollfd){ service.wake_fd, POLLIN, 0 };
	eventfd_t wakes;
	if (poll(fds, QFW_SOCKET_FDS + 1, milliseconds) < 0) {
		// Short of memory or descriptors it fails at once, and the thread would spin.
		(void)poll(NULL, 0, milliseconds);
	} else if (fds[QFW_SOCKET_FDS].revents != 0) {
		(void)eventfd_read(service.wake_fd, &wakes);
	}
}

static void *run(QFW_UNUSED void *unused)
{
	rcu_register_thread(); // knotd logs under an RCU read lock.
	qfw_time_t ticked = qfw_time_now();
	for (int wait = 0; !service.stopping;) {
		struct pollfd fds[QFW_SOCKET_FDS + 1];
		wait_for_work(fds, wait);

		pthread_mutex_lock(&service.lock);
		if (service.has_changed) {
			keep_socket();
		}
		qfw_time_t now = qfw_time_now();
		time_t date = time(NULL);
		QFW_ARRAY_EACH(qfw_instance_t *, instance, &service.served) {
			if ((*instance)->loaded->hits != NULL) {
				qfw_hits_set_date((*instance)->loaded->hits, date);
			}
			qfw_log_defence(*instance, now);
			qfw_log_sync(*instance, now);
		}
		qfw_offload_collect(&service.served);
		qfw_overload_govern(&service.served, qfw_time_now());
		qfw_offload_update(&service.served);
		wait = qfw_log_flush() >= BUSY_LINES ? BUSY_POLL_MS : QUIET_POLL_MS;
		pthread_mutex_unlock(&service.lock);

		now = qfw_time_now();
		qfw_socket_serve(fds, handle, now);
		if (now - ticked >= QFW_SECOND) {
			// Keep the beat, unless a stalled log has broken it.
			ticked = now - ticked < 2 * QFW_SECOND ? ticked + QFW_SECOND : now;
			tick(now);
		}
		service.idle(now);
	}
	qfw_socket_close();
	pthread_mutex_lock(&service.lock);
	qfw_offload_close();
	qfw_workers_forget();
	pthread_mutex_unlock(&service.lock);
	rcu_unregister_thread();
	return NULL;
}

static void release(void)
{
	if (service.wake_fd >= 0) {
		close(service.wake_fd);
		service.wake_fd = -1;
	}
	qfw_log_queue_close();
	qfw_array_clear(&service.served);
}

static bool start(unsigned threads)
{
	service.stopping = false;
	service.complaint.text[0] = '\0';
	service.wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (service.wake_fd < 0 || !qfw_log_queue_open(threads)) {
		return false;
	}
	return qfw_thread_start(&service.thread, "qfirewall", run, NULL);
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
		qfw_saving_finish(instance, qfw_time_now());
		qfw_sync_leave(&instance->loaded->state.sync);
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
	// Once for each policy is enough, and a reload of many zones does not wake the thread for
	// each.
	if (instance->section->instances == 0 ||
	    (*served_slot(instance->section))->loaded != instance->loaded) {
		qfw_conf_default_socket(instance->mod, service.default_socket,
		                        sizeof(service.default_socket));
		service.has_changed = true;
		if (!first) {
			(void)eventfd_write(service.wake_fd, 1);
		}
	}
	qfw_offload_attach(instance);
	bool ok = join_ring(instance);
	if (ok && first) {
		service.idle = idle;
		ok = start(instance->section->threads);
	}
	if (!ok && first) {
		release();
	}
	pthread_mutex_unlock(&service.lock);
	return ok;
}

void qfw_service_offload(qfw_instance_t *instance)
{
	pthread_mutex_lock(&service.lock);
	if (qfw_offload_follow(instance)) {
		(void)eventfd_write(service.wake_fd, 1);
	}
	pthread_mutex_unlock(&service.lock);
}

void qfw_service_replace(qfw_instance_t *first, qfw_loaded_policy_t *loaded,
                         qfw_loaded_policy_t **olds, qfw_instance_t *global)
{
	bool is_global = global != NULL && global->section == first->section;
	qfw_map_t *sources = is_global ? qfw_offload_prepare(global, loaded->policy) : NULL;
	pthread_mutex_lock(&service.lock);
	qfw_instance_t *instance = first;
	do {
		*olds++ = instance->loaded;
		instance->loaded = qfw_loaded_policy_hold(loaded);
		qfw_map_free(instance->kernel_sources);
		instance->kernel_sources = instance == global ? sources : NULL;
		instance = instance->next;
	} while (instance != first);
	if (qfw_offload_follow(global)) {
		(void)eventfd_write(service.wake_fd, 1);
	}
	pthread_mutex_unlock(&service.lock);
}

void qfw_service_set_stale(qfw_section_t *section, const char *cause)
{
	pthread_mutex_lock(&service.lock);
	qfw_error_set(&section->stale, "%s", cause ?: "");
	pthread_mutex_unlock(&service.lock);
}

void qfw_service_detach(qfw_instance_t *instance)
{
	pthread_mutex_lock(&service.lock);
	qfw_log_flush();
	qfw_offload_detach(instance);
	leave_ring(instance);
	// Under the lock, so that the section's sum never seems to go down.
	if (instance->newer != NULL && instance->newer->section == instance->section) {
		qfw_counters_inherit(&instance->newer->counters, &instance->counters);
	} else {
		qfw_counters_sum(&instance->counters, &instance->section->retired);
	}
	service.has_changed = true;
	bool last = service.served.count == 0;
	pthread_mutex_unlock(&service.lock);

	// knotd may close its log next, so the thread must be gone.
	if (last) {
		service.stopping = true;
		(void)eventfd_write(service.wake_fd, 1);
		pthread_join(service.thread, NULL);
		release();
	}
}
