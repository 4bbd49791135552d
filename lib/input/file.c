// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/input/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/input/packing.h"

const char *qfw_file_problem(const char *path, int error)
{
	// The command may have put its working folder in front.
	return error == ENOENT && strstr(path, "://") != NULL ?
	               "this is a URL, give the path of a local file" :
	               strerror(error);
}

/*! Does not wait for the writer of a FIFO. */
static int open_file(const char *path, struct stat *info)
{
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC | O_NOCTTY);
	if (fd >= 0 && fstat(fd, info) != 0) {
		close(fd);
		return -1;
	}
	return fd;
}

static bool same_version(const struct stat *a, const struct stat *b)
{
	return a->st_dev == b->st_dev && a->st_ino == b->st_ino && a->st_size == b->st_size &&
	       qfw_time_from(a->st_mtim) == qfw_time_from(b->st_mtim);
}

/*! Two writes within one step of the file system's clock leave the same time stamps. */
static bool is_settled(const struct stat *info)
{
	qfw_time_t step = info->st_ctim.tv_nsec != 0 ? 20 * QFW_MILLISECOND : 3 * QFW_SECOND;
	struct timespec now;
	clock_gettime(CLOCK_REALTIME, &now);
	// A stamp can be ahead after the time was set back, and a write would then change it too.
	return qfw_time_from(now) > qfw_time_from(info->st_ctim) + step ||
	       qfw_time_from(now) + step < qfw_time_from(info->st_ctim);
}

static bool read_open(qfw_file_t *file, int fd, size_t limit_mib, qfw_error_t *err)
{
	const struct stat *info = &file->stamp.stat;
	if (!S_ISREG(info->st_mode)) {
		return qfw_fail(err, "not a regular file");
	}
	if ((uint64_t)info->st_size > (uint64_t)limit_mib << 20) {
		return qfw_fail(err, "larger than the limit of %zu MiB", limit_mib);
	}
	file->stamp.settled = is_settled(info);

	size_t size = (size_t)info->st_size;
	file->data = malloc(size + 1);
	if (file->data == NULL) {
		return qfw_fail_memory(err);
	}
	for (ssize_t got = 1; got != 0 && file->size < size;) {
		got = read(fd, file->data + file->size, size - file->size);
		if (got < 0 && errno != EINTR) {
			return qfw_fail(err, "cannot read (%s)", strerror(errno));
		}
		file->size += (size_t)QFW_MAX(got, 0);
	}
	file->data[file->size] = '\0';

	struct stat after;
	if (file->size != size || fstat(fd, &after) != 0 || !same_version(info, &after)) {
		return qfw_fail(err, "changed while it was being read");
	}
	const char *packing = qfw_file_packing(file->data, file->size);
	if (packing != NULL) {
		return qfw_fail(err, "the file is %s, unpack it first", packing);
	}
	file->stamp.digest = qfw_digest_add((qfw_digest_t){ 0 }, file->data, file->size);
	return true;
}

bool qfw_file_read(qfw_file_t *file, const char *path, size_t limit_mib, qfw_error_t *err)
{
	*file = (qfw_file_t){ .path = path };
	int fd = open_file(path, &file->stamp.stat);
	if (fd < 0) {
		qfw_error_set(err, "cannot open (%s)", qfw_file_problem(path, errno));
		return qfw_fail_at(err, "%s", path);
	}
	bool ok = read_open(file, fd, limit_mib, err);
	close(fd);
	return ok || qfw_fail_at(err, "%s", path);
}

bool qfw_file_unchanged(const char *path, const qfw_stamp_t *stamp)
{
	struct stat info;
	int fd = stamp->settled ? open_file(path, &info) : -1;
	if (fd < 0) {
		return false;
	}
	close(fd);
	return same_version(&info, &stamp->stat) &&
	       qfw_time_from(info.st_ctim) == qfw_time_from(stamp->stat.st_ctim);
}

void qfw_file_clear(qfw_file_t *file)
{
	free(file->data);
	file->data = NULL;
	file->size = 0;
}
