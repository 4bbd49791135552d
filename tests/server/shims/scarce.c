// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Fails the module's allocations, one place in the code after another.
 *
 * The test and this code share the three words of the file that $QFW_SCARCE names. If
 * $QFW_SCARCE_WITHIN names a function of knotd, only allocations below that one fail.
 */

#include <errno.h>
#include <execinfo.h>
#include <link.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>
#include <urcu/pointer.h>

#include "real.h"
#include "shared.h"

#define MAX_FRAMES 128
/*! A place is this many callers, and the function through which knotd entered the module. */
#define PLACE_FRAMES 7
#define MAX_PLACES 16384
#define MIXED_MICROSECONDS 5000

static struct {
	atomic_uint is_armed; /*!< Fail in the next place that has not had its turn. */
	atomic_uint persists; /*!< And in every place from then on, while armed. */
	atomic_uint failures;
} * control;

static const char *within;
static _Atomic uintptr_t places[MAX_PLACES];
static __thread __attribute__((tls_model("initial-exec"))) bool is_busy;

__attribute__((constructor)) static void open_control(void)
{
	// Its first call loads a library.
	void *frame;
	backtrace(&frame, 1);
	within = getenv("QFW_SCARCE_WITHIN");
	control = map_shared("QFW_SCARCE", sizeof(*control));
}

static bool is_in_module(void *address)
{
	struct dl_find_object found;
	return _dl_find_object(address, &found) == 0 &&
	       strstr(found.dlfo_link_map->l_name, "qfirewall.so") != NULL;
}

static bool is_wanted(void *const *frames, int count)
{
	Dl_info info;
	for (int i = 0; within != NULL && i < count; i++) {
		if (dladdr(frames[i], &info) != 0 && strcmp(info.dli_sname ?: "", within) == 0) {
			return true;
		}
	}
	return within == NULL;
}

/*! Returns 0 for a call that the module has not caused. */
static uintptr_t find_place(void)
{
	void *frames[MAX_FRAMES];
	int count = backtrace(frames, MAX_FRAMES);
	while (count > 0 && !is_in_module(frames[count - 1])) {
		count--;
	}
	uintptr_t place = count > 0 ? (uintptr_t)frames[count - 1] : 0;
	for (int i = 0; i < count && i < PLACE_FRAMES; i++) {
		place = place * 1000003 + (uintptr_t)frames[i];
	}
	return is_wanted(frames, count) ? place : 0;
}

static bool is_new(uintptr_t place)
{
	for (size_t i = 0; i < MAX_PLACES; i++) {
		uintptr_t held = 0;
		if (atomic_compare_exchange_strong(&places[(place + i) % MAX_PLACES], &held,
		                                   place) ||
		    held == place) {
			return held == 0;
		}
	}
	abort();
}

/*! The threads of `sync` spend their time in libnats, and are no part of a load. */
static bool is_sync_thread(void)
{
	char name[16] = "";
	prctl(PR_GET_NAME, name);
	return strcmp(name, "qfirewall-sync") == 0;
}

static bool fails(void)
{
	if (control == NULL || !control->is_armed || is_busy ||
	    (control->failures > 0 && !control->persists)) {
		return false;
	}
	is_busy = true;
	uintptr_t place = find_place();
	bool is_due = place != 0 && !is_sync_thread() && (control->failures > 0 || is_new(place));
	is_busy = false;
	if (is_due) {
		control->failures++;
		errno = ENOMEM;
	}
	return is_due;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's names are reserved.

void *malloc(size_t size)
{
	return fails() ? NULL : REAL(malloc)(size);
}

void *calloc(size_t count, size_t size)
{
	return fails() ? NULL : REAL(calloc)(count, size);
}

void *realloc(void *memory, size_t size)
{
	return fails() ? NULL : REAL(realloc)(memory, size);
}

void *mmap64(void *address, size_t size, int protection, int flags, int fd, off64_t offset)
{
	return fails() ? MAP_FAILED : REAL(mmap64)(address, size, protection, flags, fd, offset);
}

void *mmap(void *address, size_t size, int protection, int flags, int fd, off_t offset)
{
	return mmap64(address, size, protection, flags, fd, offset);
}

int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *),
                   void *argument)
{
	return fails() ? EAGAIN : REAL(pthread_create)(thread, attributes, run, argument);
}

/*! Memory comes back for one who waits. */
int nanosleep(const struct timespec *time, struct timespec *left)
{
	if (control->failures > 0 && is_in_module(__builtin_return_address(0)) &&
	    !is_sync_thread()) {
		control->is_armed = false;
	}
	return REAL(nanosleep)(time, left);
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)

/*! Draws out the moments in which old and new are mixed, so that queries meet them. */
void *rcu_xchg_pointer_sym(void **p, void *v)
{
	void *old = REAL(rcu_xchg_pointer_sym)(p, v);
	if (control->failures > 0) {
		usleep(MIXED_MICROSECONDS);
	}
	return old;
}
