// SPDX-License-Identifier: GPL-3.0-or-later

/*! Tells ThreadSanitizer of the order among threads that it cannot see, liburcu's above all. */

#include <libknot/yparser/ypschema.h>
#include <pthread.h>
#include <sanitizer/tsan_interface.h>
#include <urcu/urcu-memb.h>

#include "real.h"

#define SECOND 1000000000LL

static char published, departed;

static __typeof__(&urcu_memb_read_lock) real_lock, real_unlock, real_synchronize;
static __typeof__(&rcu_xchg_pointer_sym) real_exchange;

__attribute__((constructor)) static void find_liburcu(void)
{
	real_lock = REAL(urcu_memb_read_lock);
	real_unlock = REAL(urcu_memb_read_unlock);
	real_synchronize = REAL(urcu_memb_synchronize_rcu);
	real_exchange = REAL(rcu_xchg_pointer_sym);
}

void urcu_memb_read_lock(void)
{
	real_lock();
	__tsan_acquire(&published);
}

void urcu_memb_read_unlock(void)
{
	__tsan_release(&departed);
	real_unlock();
}

void urcu_memb_synchronize_rcu(void)
{
	real_synchronize();
	__tsan_acquire(&departed);
}

/*! Nothing marks a reader's loading of the pointer, so those who took the lock too early leave. */
void *rcu_xchg_pointer_sym(void **p, void *v)
{
	__tsan_release(&published);
	real_synchronize();
	return real_exchange(p, v);
}

/*!
 * knotd starts to free a configuration with this. When it stops, it does not wait for RCU readers,
 * so the module starts no read from the first step of a stop on. A read that has ended is safe.
 */
void yp_schema_free(yp_item_t *schema)
{
	__tsan_acquire(&departed);
	REAL(yp_schema_free)(schema);
}

/*! It knows the join that waits by the wall clock, and not this one. */
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's are reserved.
int pthread_clockjoin_np(pthread_t thread, void **result, clockid_t clock,
                         const struct timespec *deadline)
{
	struct timespec now, wall;
	clock_gettime(clock, &now);
	clock_gettime(CLOCK_REALTIME, &wall);
	long long end = (wall.tv_sec + deadline->tv_sec - now.tv_sec) * SECOND + wall.tv_nsec +
	                deadline->tv_nsec - now.tv_nsec;
	return pthread_timedjoin_np(thread, result,
	                            &(struct timespec){ end / SECOND, end % SECOND });
}
