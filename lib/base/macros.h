// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <stddef.h>

#define QFW_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define QFW_MIN(a, b) ((a) < (b) ? (a) : (b))
#define QFW_MAX(a, b) ((a) > (b) ? (a) : (b))
/*! -1, 0 or 1, as qsort() wants it. */
#define QFW_ORDER(a, b) (((a) > (b)) - ((a) < (b)))

#define QFW_LIKELY(x) __builtin_expect(!!(x), 1)
#define QFW_UNLIKELY(x) __builtin_expect(!!(x), 0)
#define QFW_INLINE static inline __attribute__((always_inline))
#define QFW_NOINLINE __attribute__((noinline))
#define QFW_FLATTEN __attribute__((flatten)) /*!< Inlines all calls but those to QFW_NOINLINE. */
#define QFW_UNUSED __attribute__((unused))
#define QFW_PRINTF(fmt, first) __attribute__((format(printf, fmt, first)))

/*! In the default model, a thread's first use of such a variable would allocate it. */
#define QFW_THREAD_LOCAL __thread __attribute__((tls_model("initial-exec")))

#define QFW_CACHE_LINE 64
