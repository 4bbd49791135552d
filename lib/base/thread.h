// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>

/*! Starts a thread that takes no signals: those are for knotd's main thread. Sets errno. */
static inline bool qfw_thread_start(pthread_t *thread, const char *name, void *(*run)(void *),
                                    void *object)
{
	sigset_t all, saved;
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &saved);
	int error = pthread_create(thread, NULL, run, object);
	pthread_sigmask(SIG_SETMASK, &saved, NULL);
	if (error == 0) {
		(void)pthread_setname_np(*thread, name);
	}
	errno = error;
	return error == 0;
}
