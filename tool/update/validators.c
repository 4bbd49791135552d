// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/update/validators.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/json.h"
#include "lib/control/snapshot.h"
#include "lib/input/file.h"

#define FORMAT_VERSION 1
#define SUFFIX ".http"

void qfw_validator_set(char *validator, size_t room, const char *text)
{
	size_t length = 0;
	while (text[length] >= ' ' && text[length] <= '~') {
		length++;
	}
	(void)snprintf(validator, room, "%s", text[length] == '\0' && length < room ? text : "");
}

static json_t *subject_json(const char *url, qfw_digest_t contents)
{
	return qfw_digest_json(qfw_digest_add(contents, url, strlen(url)));
}

qfw_validators_t qfw_validators_load(const char *path, const char *url, qfw_digest_t contents)
{
	char own_path[PATH_MAX];
	(void)snprintf(own_path, sizeof(own_path), "%s" SUFFIX, path);
	qfw_file_t file;
	qfw_error_t ignored;
	json_t *stored = qfw_file_read(&file, own_path, 1, &ignored) ?
	                         qfw_json_load(file.data, file.size, 0, NULL) :
	                         NULL;
	qfw_file_clear(&file);
	json_t *subject = subject_json(url, contents);
	qfw_validators_t found = { "", "" };
	if (qfw_json_integer(stored, "version") == FORMAT_VERSION &&
	    json_equal(json_object_get(stored, "digest"), subject)) {
		qfw_validator_set(found.etag, sizeof(found.etag), qfw_json_text(stored, "etag"));
		qfw_validator_set(found.last_modified, sizeof(found.last_modified),
		                  qfw_json_text(stored, "last_modified"));
	}
	json_decref(subject);
	json_decref(stored);
	return found;
}

void qfw_validators_store(const qfw_validators_t *validators, const char *path, const char *url,
                          qfw_digest_t contents)
{
	char own_path[PATH_MAX];
	(void)snprintf(own_path, sizeof(own_path), "%s" SUFFIX, path);
	(void)unlink(own_path);
	int fd = open(own_path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
	if (fd >= 0) {
		json_t *stored = json_pack("{si so ss ss}", "version", FORMAT_VERSION, "digest",
		                           subject_json(url, contents), "etag", validators->etag,
		                           "last_modified", validators->last_modified);
		(void)json_dumpfd(stored, fd, 0);
		json_decref(stored);
		close(fd);
	}
}
