// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/audit_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "lib/input/packing.h"

#define FLAGS (O_CLOEXEC | O_NOCTTY | O_NONBLOCK)
#define MODE 0640

static bool write_line(int fd, char *line, bool durable, qfw_error_t *err)
{
	struct stat info;
	char last = '\n';
	if (fstat(fd, &info) != 0 || !S_ISREG(info.st_mode)) {
		return qfw_fail(err, "not a regular file");
	}
	if (info.st_size > 0 && pread(fd, &last, 1, info.st_size - 1) != 1) {
		return qfw_fail(err, "cannot read (%s)", strerror(errno));
	}
	char head[QFW_FILE_HEAD];
	ssize_t got = pread(fd, head, sizeof(head), 0);
	const char *packing = qfw_file_packing(head, (size_t)QFW_MAX(got, 0));
	if (packing != NULL) {
		return qfw_fail(err, "the file is %s, and a record would damage it", packing);
	}
	// One write, so that records of several servers in one file do not mix.
	struct iovec parts[] = { { "\n", last != '\n' }, { line, strlen(line) }, { "\n", 1 } };
	errno = ENOSPC; // What a short write means.
	if (writev(fd, parts, QFW_COUNT(parts)) !=
	            (ssize_t)(parts[0].iov_len + parts[1].iov_len + 1) ||
	    (durable && fdatasync(fd) != 0)) {
		return qfw_fail(err, "cannot write (%s)", strerror(errno));
	}
	return true;
}

bool qfw_audit_file_append(const char *path, const json_t *record, bool durable, qfw_error_t *err)
{
	char *line = qfw_json_dump(record, JSON_COMPACT | JSON_ENSURE_ASCII);
	int fd = line != NULL ? open(path, FLAGS | O_RDWR | O_APPEND | O_CREAT, MODE) : -1;
	bool ok = fd >= 0 ? write_line(fd, line, durable, err) :
	                    qfw_fail(err, "cannot open (%s)", strerror(errno));
	if (fd >= 0) {
		close(fd);
	}
	free(line);
	return ok || qfw_fail_at(err, "%s", path);
}

static char *read_tail(const char *path, size_t *size)
{
	struct stat info;
	char *data = NULL;
	int fd = open(path, FLAGS | O_RDONLY);
	if (fd >= 0 && fstat(fd, &info) == 0 && S_ISREG(info.st_mode)) {
		off_t wanted = QFW_MIN(info.st_size, (off_t)QFW_AUDIT_SEARCH_MIB << 20);
		data = malloc((size_t)wanted + 1);
		ssize_t got =
			data != NULL ? pread(fd, data, (size_t)wanted, info.st_size - wanted) : 0;
		*size = (size_t)QFW_MAX(got, 0);
	}
	if (fd >= 0) {
		close(fd);
	}
	return data;
}

json_t *qfw_audit_file_last(const char *path, const char *id)
{
	size_t size = 0;
	char *data = read_tail(path, &size);
	json_t *wanted = qfw_json_string(id);
	char *quoted = qfw_json_dump(wanted, JSON_ENCODE_ANY | JSON_ENSURE_ASCII);
	json_t *found = NULL;
	while (data != NULL && quoted != NULL && found == NULL && size > 0) {
		const char *newline = memrchr(data, '\n', size);
		const char *line = newline != NULL ? newline + 1 : data;
		size_t length = size - (size_t)(line - data);
		size -= length + (newline != NULL);
		json_t *record = memmem(line, length, quoted, strlen(quoted)) != NULL ?
		                         qfw_json_load(line, length, 0, NULL) :
		                         NULL;
		if (qfw_json_integer(record, "version") == QFW_AUDIT_VERSION &&
		    json_equal(json_object_get(record, "policy"), wanted) &&
		    json_object_get(record, "state") != NULL) {
			found = json_incref(record);
		}
		json_decref(record);
	}
	free(quoted);
	json_decref(wanted);
	free(data);
	return found;
}
