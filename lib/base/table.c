// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/base/table.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "lib/base/macros.h"

#define MAP_FROM ((size_t)128 << 10)
#define HUGE_PAGE ((size_t)2 << 20)

/*! Stands just before the table. */
typedef struct {
	void *start;
	size_t mapped; /*!< 0 on the heap. */
} header_t;

static void *allocate(size_t size, bool huge)
{
	size_t align = huge ? HUGE_PAGE : QFW_CACHE_LINE;
	size_t total = sizeof(header_t) + align + size;
	header_t header = { 0 };
	if (size < MAP_FROM) {
		header.start = calloc(1, total);
	} else {
		void *start = mmap(NULL, total, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
		                   -1, 0);
		header = (header_t){ start != MAP_FAILED ? start : NULL, total };
	}
	if (header.start == NULL) {
		return NULL;
	}

	char *table = (char *)header.start + sizeof(header);
	table += -(uintptr_t)table & (align - 1);
	memcpy(table - sizeof(header), &header, sizeof(header));
	if (header.mapped > 0) {
		(void)madvise(header.start, total, huge ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
	}
	return table;
}

void *qfw_table_alloc(size_t size)
{
	return allocate(size, size > HUGE_PAGE);
}

void *qfw_table_alloc_sparse(size_t size)
{
	return allocate(size, false);
}

void *qfw_table_copy(const void *data, size_t size, size_t spare)
{
	void *table = qfw_table_alloc(size + spare);
	return table != NULL && size > 0 ? memcpy(table, data, size) : table;
}

void qfw_table_free(void *table)
{
	if (table == NULL) {
		return;
	}
	header_t header = ((header_t *)table)[-1];
	if (header.mapped > 0) {
		(void)munmap(header.start, header.mapped);
	} else {
		free(header.start);
	}
}
