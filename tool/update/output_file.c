// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/update/output_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>

bool qfw_output_file_open(qfw_output_file_t *file, const char *path, unsigned limit_mib,
                          qfw_error_t *err)
{
	(void)unlink(path);
	*file = (qfw_output_file_t){ .fd = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0644),
		                     .limit_mib = limit_mib };
	return file->fd >= 0 || qfw_fail(err, "cannot write %s (%s)", path, strerror(errno));
}

bool qfw_output_file_write(qfw_output_file_t *file, const void *data, size_t size, qfw_error_t *err)
{
	if ((uint64_t)file->size + size > (uint64_t)file->limit_mib << 20) {
		return qfw_fail(err,
		                "the download is larger than the limit of %u MiB, see --max-size",
		                file->limit_mib);
	}
	for (size_t done = 0; done < size;) {
		ssize_t written = write(file->fd, (const char *)data + done, size - done);
		if (written < 0 && errno != EINTR) {
			return qfw_fail(err, "cannot store the download (%s)", strerror(errno));
		}
		done += (size_t)QFW_MAX(written, 0);
	}
	file->size += size;
	return true;
}
