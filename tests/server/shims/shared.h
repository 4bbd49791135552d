// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

/*! Maps the file that a variable names, through which a test steers a shim. */
static inline void *map_shared(const char *variable, size_t size)
{
	int fd = open(getenv(variable) ?: "", O_RDWR);
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (memory == MAP_FAILED) {
		abort();
	}
	close(fd);
	return memory;
}
