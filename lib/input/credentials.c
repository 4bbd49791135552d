// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/input/credentials.h"

#include <string.h>

#include "lib/base/text.h"
#include "lib/input/decode.h"

#define MAX_MIB 4
#define MAX_SECRET 8192

static bool open_file(const qfw_value_t *value, qfw_file_t *file)
{
	return qfw_type_path.read(value) &&
	       qfw_file_read(file, *(const char **)value->target, MAX_MIB, value->err);
}

static bool take_line(const qfw_value_t *value, const qfw_file_t *file)
{
	const char *text = file->data;
	size_t length = file->size;
	qfw_text_trim(&text, &length);
	bool is_line = length > 0 && length <= MAX_SECRET;
	for (size_t i = 0; is_line && i < length; i++) {
		is_line = (unsigned char)text[i] >= ' ';
	}
	if (!is_line) {
		return qfw_fail(value->err, "%s: expected one line of at most %d bytes", file->path,
		                MAX_SECRET);
	}
	*(const char **)value->target = qfw_arena_copy(value->arena, text, length);
	return *(const char **)value->target != NULL || qfw_fail_memory(value->err);
}

static bool read_secret(const qfw_value_t *value)
{
	qfw_file_t file = { 0 };
	bool ok = open_file(value, &file) && qfw_file_decode(&file, value->err) &&
	          take_line(value, &file);
	qfw_file_clear(&file);
	return ok;
}

static bool read_pem(const qfw_value_t *value)
{
	qfw_file_t file = { 0 };
	bool ok = open_file(value, &file) &&
	          (strstr(file.data, "-----BEGIN ") != NULL ||
	           qfw_fail(value->err, "%s: not in PEM format", file.path)) &&
	          // OpenSSL would ask for the pass phrase on knotd's terminal.
	          ((strstr(file.data, "BEGIN ENCRYPTED") == NULL &&
	            strstr(file.data, "4,ENCRYPTED") == NULL) ||
	           qfw_fail(value->err, "%s: the key must not have a pass phrase", file.path));
	qfw_file_clear(&file);
	return ok;
}

const qfw_type_t qfw_type_secret = { .read = read_secret };
const qfw_type_t qfw_type_pem = { .read = read_pem };

bool qfw_tls_check(const qfw_tls_t *tls, qfw_error_t *err)
{
	return (tls->certificate == NULL) == (tls->key == NULL) ||
	       qfw_fail(err, "tls-certificate and tls-key go together");
}
