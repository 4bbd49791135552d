// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Writes the bytes that are allocated or mapped to $QFW_TALLY, when knotd trims its heap in a
 * reload.
 *
 * Resident memory would say less: it swings with the huge pages of a table that were touched.
 */

#include <malloc.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "real.h"

static atomic_size_t mapped;

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's names are reserved.

void *mmap64(void *address, size_t size, int protection, int flags, int fd, off64_t offset)
{
	void *start = REAL(mmap64)(address, size, protection, flags, fd, offset);
	mapped += start != MAP_FAILED ? size : 0;
	return start;
}

void *mmap(void *address, size_t size, int protection, int flags, int fd, off_t offset)
{
	return mmap64(address, size, protection, flags, fd, offset);
}

int munmap(void *address, size_t size)
{
	int result = REAL(munmap)(address, size);
	mapped -= result == 0 ? size : 0;
	return result;
}

int malloc_trim(size_t pad)
{
	struct mallinfo2 heap = mallinfo2();
	FILE *file = fopen(getenv("QFW_TALLY") ?: "", "we");
	if (file == NULL || fprintf(file, "%zu\n", heap.uordblks + heap.hblkhd + mapped) < 0 ||
	    fclose(file) != 0) {
		abort();
	}
	return REAL(malloc_trim)(pad);
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
