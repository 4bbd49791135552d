// SPDX-License-Identifier: GPL-3.0-or-later

/*! Watches what a piece of code takes from the heap. */

#pragma once

#include <stdbool.h>
#include <stddef.h>

void fuzz_heap_watch(void);

/*! Returns the number of allocations since then. With `reclaim`, frees those that are left. */
size_t fuzz_heap_unwatch(bool reclaim);
