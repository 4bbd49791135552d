// SPDX-License-Identifier: GPL-3.0-or-later

#include "tests/fuzz/heap.h"

#include <stdlib.h>

#include "tests/fuzz/fuzz.h"

/*! Two for each description in a database's metadata, which take two bytes at least. */
#define MAX_LIVE 65536

/*! Declared here, so that the linters do without the sanitizers' headers. */
int install_hooks(
	void (*on_malloc)(const volatile void *memory, size_t size),
	void (*on_free)(
		const volatile void *memory)) __asm__("__sanitizer_install_malloc_and_free_hooks");

/*! libFuzzer has a thread of its own. */
static _Thread_local bool is_watching;
static size_t allocations;
static const volatile void *live[MAX_LIVE];
static size_t live_count;

static void on_malloc(const volatile void *memory, QFW_UNUSED size_t size)
{
	if (is_watching) {
		REQUIRE(live_count < MAX_LIVE);
		live[live_count++] = memory;
		allocations++;
	}
}

static void on_free(const volatile void *memory)
{
	for (size_t i = is_watching ? live_count : 0; i-- > 0;) {
		if (live[i] == memory) {
			live[i] = live[--live_count];
			live[live_count] = NULL;
			return;
		}
	}
}

void fuzz_heap_watch(void)
{
	static bool is_hooked;
	is_hooked = is_hooked || install_hooks(on_malloc, on_free);
	REQUIRE(is_hooked);
	allocations = live_count = 0;
	is_watching = true;
}

size_t fuzz_heap_unwatch(bool reclaim)
{
	is_watching = false;
	// A pointer that stayed here would hide a leak.
	for (size_t i = 0; i < live_count; i++) {
		free(reclaim ? (void *)live[i] : NULL);
		live[i] = NULL;
	}
	return allocations;
}
