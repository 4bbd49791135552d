// SPDX-License-Identifier: GPL-3.0-or-later

/*! Tells ThreadSanitizer what liburcu orders, as it cannot see into that library or knotd. */

#include <dlfcn.h>
#include <sanitizer/tsan_interface.h>
#include <urcu/urcu-memb.h>

static char published, departed;

#define REAL(name) ((__typeof__(&(name)))dlsym(RTLD_NEXT, #name))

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
