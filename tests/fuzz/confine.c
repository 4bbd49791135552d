// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Keeps a fuzzed policy away from the machine.
 *
 * The library opens what a policy names only through lib/input/file.c. The linker takes these
 * functions in its place, and they know a few files in memory. No target writes to a policy's
 * `audit-file`, and none may make a socket.
 */

#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "lib/input/file.h"
#include "tests/fuzz/fuzz.h"

#define MAX_FILES 16
#define MAX_MOUNTED_SIZE 65536

static struct {
	const char *name;
	const void *data;
	size_t size;
} files[MAX_FILES] = { { "input", "", 0 } };
static size_t file_count = 1;

void fuzz_mount(const char *path)
{
	char *data = malloc(MAX_MOUNTED_SIZE);
	FILE *stream = fopen(path, "re");
	REQUIRE(data != NULL && stream != NULL && file_count < MAX_FILES);
	files[file_count].name = basename(path);
	files[file_count].data = data;
	files[file_count++].size = fread(data, 1, MAX_MOUNTED_SIZE, stream);
	REQUIRE(feof(stream));
	(void)fclose(stream);
}

void fuzz_serve(const void *data, size_t size)
{
	files[0].data = data;
	files[0].size = size;
}

bool qfw_file_read(qfw_file_t *file, const char *path, QFW_UNUSED size_t limit_mib,
                   qfw_error_t *err)
{
	*file = (qfw_file_t){ .path = path };
	bool inside = strncmp(path, FUZZ_FOLDER, strlen(FUZZ_FOLDER)) == 0;
	for (size_t i = 0; inside && i < file_count; i++) {
		if (strcmp(files[i].name, path + strlen(FUZZ_FOLDER)) == 0) {
			file->size = files[i].size;
			file->data = calloc(1, file->size + 1);
			REQUIRE(file->data != NULL);
			memcpy(file->data, files[i].data, file->size);
			file->stamp.stat.st_size = (off_t)file->size;
			file->stamp.digest =
				qfw_digest_add((qfw_digest_t){ 0 }, file->data, file->size);
			return true;
		}
	}
	qfw_error_set(err, "cannot open");
	return qfw_fail_at(err, "%s", path);
}

bool qfw_file_unchanged(QFW_UNUSED const char *path, QFW_UNUSED const qfw_stamp_t *stamp)
{
	return false;
}

void qfw_file_clear(qfw_file_t *file)
{
	free(file->data);
	file->data = NULL;
	file->size = 0;
}

/*! Exported, so that libcurl and libnats get it too. */
__attribute__((visibility("default"))) int socket(QFW_UNUSED int domain, QFW_UNUSED int type,
                                                  QFW_UNUSED int protocol)
{
	fuzz_fail(__FILE__, __LINE__, "no target makes a socket");
}
