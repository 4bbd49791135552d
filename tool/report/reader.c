// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/report/reader.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/macros.h"
#include "lib/base/text.h"
#include "lib/input/packing.h"

#define UTF8_MARK "\xef\xbb\xbf"

typedef struct {
	qfw_reader_fn take;
	void *ctx;
	bool overlong; /*!< The start of the line at hand has been thrown away. */
	size_t used;
	char bytes[QFW_READER_LINE + 1];
} reader_t;

/*! CR is never taken for a line's end: another program could log one, and a forged line after it.
 */
static bool has_only_cr(const reader_t *reader)
{
	const char *cr = memchr(reader->bytes, '\r', reader->used);
	return cr != NULL && cr + 1 < reader->bytes + reader->used &&
	       memchr(reader->bytes, '\n', reader->used) == NULL &&
	       memchr(reader->bytes, '\0', reader->used) == NULL;
}

static const char *foreign_format(const reader_t *reader)
{
	static char packed[96];
	const char *packing = qfw_file_packing(reader->bytes, reader->used);
	if (packing != NULL) {
		(void)snprintf(packed, sizeof(packed),
		               "it is %s; unpack it, or pipe it through zcat or the like", packing);
		return packed;
	}
	static const char wide[] = "it is UTF-16, pipe it through 'iconv -f UTF-16 -t UTF-8'";
	static const char *const formats[][2] = {
		{ "\xff\xfe", wide },
		{ "\xfe\xff", wide },
		{ "LPKSHHRH", "it is a journal file, pipe it through 'journalctl --file'" },
	};
	for (size_t i = 0; i < QFW_COUNT(formats); i++) {
		size_t length = strlen(formats[i][0]);
		if (reader->used >= length && memcmp(reader->bytes, formats[i][0], length) == 0) {
			return formats[i][1];
		}
	}
	return has_only_cr(reader) ? "its lines end in CR, pipe it through \"tr '\\r' '\\n'\"" :
	                             NULL;
}

static void give_line(reader_t *reader, char *start, char *end)
{
	// A crash or a truncating rotation leaves zeros before the next good line.
	while (start < end && *start == '\0') {
		start++;
	}
	while (end > start && qfw_is_space(end[-1])) {
		end--;
	}
	if (reader->overlong || memchr(start, '\0', (size_t)(end - start)) != NULL) {
		end = start;
	}
	*end = '\0';
	reader->overlong = false;
	// On any line, since files may have been joined.
	bool marked = strncmp(start, UTF8_MARK, strlen(UTF8_MARK)) == 0;
	reader->take(marked ? start + strlen(UTF8_MARK) : start, reader->ctx);
}

static void give_whole_lines(reader_t *reader)
{
	char *start = reader->bytes;
	char *end = start + reader->used;
	for (char *stop; (stop = memchr(start, '\n', (size_t)(end - start))) != NULL;
	     start = stop + 1) {
		give_line(reader, start, stop);
	}
	while (start < end && *start == '\0') {
		start++;
	}
	reader->used = (size_t)(end - start);
	if (reader->used == QFW_READER_LINE) {
		reader->overlong = true;
		reader->used = 0;
	}
	memmove(reader->bytes, start, reader->used);
}

const char *qfw_reader_run(int fd, qfw_reader_fn take, void *ctx)
{
	reader_t reader = { .take = take, .ctx = ctx };
	for (bool first = true;; first = false) {
		ssize_t got = TEMP_FAILURE_RETRY(
			read(fd, reader.bytes + reader.used, QFW_READER_LINE - reader.used));
		if (got < 0) {
			return strerror(errno);
		}
		if (got == 0) {
			break;
		}
		reader.used += (size_t)got;
		const char *problem = first ? foreign_format(&reader) : NULL;
		if (problem != NULL) {
			return problem;
		}
		give_whole_lines(&reader);
	}
	if (reader.used > 0 || reader.overlong) {
		give_line(&reader, reader.bytes, reader.bytes + reader.used);
	}
	return NULL;
}
