// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <dlfcn.h>

/*! The function that a shim stands in front of. */
#define REAL(name)                                                                                 \
	({                                                                                         \
		static __typeof__(&(name)) real;                                                   \
		real ?: (real = (__typeof__(&(name)))dlsym(RTLD_NEXT, #name));                     \
	})
