// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/input/decode.h"

#include <iconv.h>
#include <stdlib.h>
#include <string.h>

#define BOM "\xef\xbb\xbf"
#define BOM_SIZE (sizeof(BOM) - 1)

static bool starts_with(const qfw_file_t *file, const char *bytes, size_t size)
{
	return file->size >= size && memcmp(file->data, bytes, size) == 0;
}

/*! Without a mark, the zero half of a first ASCII character gives UTF-16 away. */
static const char *wide_encoding(const qfw_file_t *file)
{
	if (starts_with(file, "\xff\xfe\0\0", 4)) {
		return "UTF-32LE";
	}
	if (starts_with(file, "\0\0\xfe\xff", 4)) {
		return "UTF-32BE";
	}
	if (file->size < 2) {
		return NULL;
	}
	const char *data = file->data;
	if (starts_with(file, "\xff\xfe", 2) || (data[0] != '\0' && data[1] == '\0')) {
		return "UTF-16LE";
	}
	if (starts_with(file, "\xfe\xff", 2) || (data[0] == '\0' && data[1] != '\0')) {
		return "UTF-16BE";
	}
	return NULL;
}

static bool convert(qfw_file_t *file, const char *encoding, qfw_error_t *err)
{
	iconv_t converter = iconv_open("UTF-8", encoding);
	if ((intptr_t)converter == -1) {
		return qfw_fail(err, "cannot convert from %s, save it as UTF-8", encoding);
	}
	size_t room = file->size / 2 * 3;
	char *text = malloc(room + 1);
	char *in = file->data;
	char *out = text;
	size_t left = file->size;
	bool ok = text != NULL && iconv(converter, &in, &left, &out, &room) != (size_t)-1;
	iconv_close(converter);
	if (text == NULL) {
		return qfw_fail_memory(err);
	}
	free(file->data);
	file->data = text;
	file->size = (size_t)(out - text);
	*out = '\0';
	return ok || qfw_fail(err, "not valid %s", encoding);
}

/*! Files joined with cat have a mark at the start of each part. */
static void tidy(qfw_file_t *file)
{
	if (strchr(file->data, '\r') == NULL && strstr(file->data, BOM) == NULL) {
		return;
	}
	char *out = file->data;
	for (const char *in = file->data; *in != '\0';) {
		if (*in == BOM[0] && strncmp(in, BOM, BOM_SIZE) == 0 &&
		    (out == file->data || out[-1] == '\n')) {
			in += BOM_SIZE;
		} else if (*in == '\r') {
			in += in[1] == '\n' ? 2 : 1;
			*out++ = '\n';
		} else {
			*out++ = *in++;
		}
	}
	*out = '\0';
	file->size = (size_t)(out - file->data);
}

bool qfw_file_decode(qfw_file_t *file, qfw_error_t *err)
{
	const char *encoding = wide_encoding(file);
	if (encoding != NULL && !convert(file, encoding, err)) {
		return qfw_fail_at(err, "%s", file->path);
	}
	size_t length = strlen(file->data);
	if (length < file->size) {
		qfw_error_set(err, "a NUL byte, this is not a text file");
		return qfw_fail_at(err, "%s:%zu", file->path, qfw_file_line(file, length));
	}
	tidy(file);
	return true;
}

size_t qfw_file_line(const qfw_file_t *file, size_t offset)
{
	size_t line = 1;
	for (size_t i = 0; i < QFW_MIN(offset, file->size); i++) {
		line += file->data[i] == '\n';
	}
	return line;
}
