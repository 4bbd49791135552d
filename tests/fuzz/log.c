// SPDX-License-Identifier: GPL-3.0-or-later

/*! A log, through to the three forms of the report. */

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/json.h"
#include "tests/fuzz/fuzz.h"
#include "tool/report/document.h"
#include "tool/report/html.h"
#include "tool/report/reader.h"
#include "tool/report/text.h"

/*! 2026-06-15, for the stamps that have no year. */
#define NOW 1781481600
#define ROWS 10

static void take_line(char *line, void *summary)
{
	char *copy = strdup(line); // So that reading past its end shows.
	qfw_summary_add(summary, copy);
	free(copy);
}

static json_int_t sum(const json_t *document, const char *member, const char *key)
{
	const json_t *rows = json_object_get(document, member);
	json_int_t total = 0;
	for (size_t i = 0; i < json_array_size(rows); i++) {
		total += qfw_json_integer(json_array_get(rows, i), key);
	}
	return total;
}

static void check_totals(const json_t *document)
{
	json_int_t stopped = qfw_json_integer(document, "stopped");
	REQUIRE(sum(document, "reasons", "count") == stopped);
	REQUIRE(sum(document, "timeline", "stopped") + qfw_json_integer(document, "undated") ==
	        stopped);
	REQUIRE(sum(document, "names", "count") <= qfw_json_integer(document, "logged"));
	REQUIRE(qfw_json_integer(document, "recognised") <= qfw_json_integer(document, "lines"));
}

static void write_text(FILE *out, const json_t *document)
{
	FILE *real = stdout;
	stdout = out;
	qfw_report_print(document);
	stdout = real;
}

/*! Returns output to free(), which cannot steer a terminal. */
static char *render(void (*form)(FILE *out, const json_t *document), const json_t *document)
{
	char *text = NULL;
	size_t size = 0;
	FILE *out = open_memstream(&text, &size);
	REQUIRE(out != NULL);
	form(out, document);
	REQUIRE(fclose(out) == 0 && size > 0 && strlen(text) == size);
	REQUIRE(strpbrk(text, "\a\b\r\033\177") == NULL);
	return text;
}

static void check_forms(const json_t *document)
{
	free(render(write_text, document));
	char *page = render(qfw_html_write, document);
	// The seeds have these in every field.
	REQUIRE(strstr(page, "<script") == NULL && strstr(page, "\"onload") == NULL);
	free(page);
}

void fuzz_log(const uint8_t *data, size_t size)
{
	qfw_summary_t *summary = calloc(1, sizeof(*summary));
	int fd = open(fuzz_real_file(data, size), O_RDONLY | O_CLOEXEC);
	REQUIRE(summary != NULL && fd >= 0);
	summary->now = NOW;
	if (qfw_reader_run(fd, take_line, summary) == NULL && summary->recognised > 0) {
		json_t *document = qfw_document_new(summary, ROWS);
		check_totals(document);
		check_forms(document);
		fuzz_check_json(document);
	}
	close(fd);
	qfw_summary_free(summary);
}
