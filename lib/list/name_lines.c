// SPDX-License-Identifier: GPL-3.0-or-later

/*! Names in text: plain lists, hosts files, Adblock and dnsmasq lists, and columns. */

#include "lib/list/columns.h"
#include "lib/list/domain.h"

#define LOCAL_HOSTS                                                                                \
	"localhost|localhost.localdomain|localhost4|localhost4.localdomain4|localhost6|"           \
	"localhost6.localdomain6|local|broadcasthost|0.0.0.0"

typedef struct {
	qfw_list_reading_t *reading;
	qfw_columns_t columns;
	qfw_heading_t heading;
	qfw_slice_t line;
} reader_t;

static bool starts_comment(const char *at)
{
	return *at == '#' || *at == ';' || *at == '!' || (at[0] == '/' && at[1] == '/');
}

/*! In Adblock lists, "example.com##.ad" hides a part of a page, and does not block the name. */
static qfw_slice_t before_comment(qfw_slice_t line)
{
	for (size_t i = 1; i < line.length; i++) {
		const char *at = line.text + i;
		if (*at <= ';' && starts_comment(at) &&
		    (qfw_is_space(at[-1]) ||
		     (*at == '#' && at[-1] != '#' && strchr("#@?$%", at[1]) == NULL &&
		      strchr("@?$%/", at[-1]) == NULL))) {
			return qfw_slice_trimmed(line.text, i);
		}
	}
	return line;
}

static bool read_hosts(reader_t *reader, qfw_slice_t rest)
{
	while (rest.length > 0) {
		size_t length = QFW_MIN(strcspn(rest.text, QFW_BLANKS "\n"), rest.length);
		qfw_slice_t host = { rest.text, length };
		rest = qfw_slice_trimmed(rest.text + length, rest.length - length);
		host.length -= host.length > 1 && host.text[host.length - 1] == '.';
		bool has_dot = qfw_slice_has(host, '.');
		if ((strchr("lLbB0", host.text[0]) != NULL && qfw_word_is(host, LOCAL_HOSTS)) ||
		    (!has_dot && qfw_word_is(host, "ip6-*"))) {
			continue;
		}
		if (!has_dot) {
			return qfw_reading_doubt(
				reader->reading, host,
				"a local host or a top-level domain; remove it, or "
				"write it on a line of its own");
		}
		if (!qfw_reading_add_text(reader->reading, host)) {
			return false;
		}
	}
	return true;
}

static bool read_adblock(reader_t *reader, qfw_slice_t text)
{
	qfw_slice_t rest = { text.text + 2, text.length - 2 };
	qfw_slice_t name = qfw_slice_next(&rest, "^");
	if (!qfw_slice_has(text, '^') ||
	    (rest.length > 0 && !qfw_word_is(rest, "$important|$all") &&
	     !(rest.length == 1 && rest.text[0] == '|'))) {
		return qfw_fail(reader->reading->err,
		                QFW_SLICE ": only a rule for a whole name, ||name^, can be used",
		                QFW_SHOWN(text));
	}
	return qfw_reading_add_text(reader->reading, name);
}

/*! With a server after it, `server=/name/` lets the name resolve. */
static bool read_dnsmasq(reader_t *reader, qfw_slice_t text)
{
	qfw_slice_t rest = text;
	bool is_address = qfw_word_is(qfw_slice_next(&rest, "/"), "address=");
	do {
		if (!qfw_slice_has(rest, '/')) {
			return qfw_fail(reader->reading->err,
			                QFW_SLICE ": a '/' must follow the name", QFW_SHOWN(text));
		}
		if (!qfw_reading_add_text(reader->reading, qfw_slice_next(&rest, "/"))) {
			return false;
		}
	} while (qfw_slice_has(rest, '/'));
	return is_address || rest.length == 0 || qfw_reading_opposite(reader->reading, text);
}

static bool read_row(reader_t *reader, const qfw_row_t *row)
{
	qfw_list_reading_t *reading = reader->reading;
	if (reader->columns.delimiter == '\0' &&
	    !qfw_columns_start(&reader->columns, reading, row, &reader->heading)) {
		return false;
	}
	qfw_line_result_t result = qfw_columns_filter(&reader->columns, reading, row);
	if (result != QFW_LINE_OTHER) {
		return result == QFW_LINE_READ;
	}
	if (reading->pick.column_count > 0) {
		return qfw_reading_add_text(
			reading, qfw_row_cell(row, reading->pick.selectors[0].number - 1));
	}
	size_t number = 0;
	for (size_t i = 0; i < row->count; i++) {
		if (!qfw_word_is_like_domain(row->cells[i])) {
			continue;
		}
		if (number > 0) {
			return qfw_fail(reading->err,
			                QFW_SLICE " could be several names, or one and a remark; "
			                          "write one a line, or choose with 'column: %zu'",
			                QFW_SHOWN(row->line), number);
		}
		number = i + 1;
	}
	return qfw_reading_add_text(reading, number > 0 ? row->cells[number - 1] : row->line);
}

/*! One word with no dot is a top-level domain, unless it is a header or a server's refusal. */
static bool read_word(reader_t *reader, qfw_slice_t word)
{
	qfw_list_reading_t *reading = reader->reading;
	if (!qfw_slice_has(word, '.') && reading->count == 0) {
		if (qfw_word_is(word, "domain|hostname|fqdn") &&
		    qfw_heading_add(&reader->heading, reading, reader->line)) {
			return true;
		}
		if (qfw_word_is(word, "domains|host|hosts|name|names") ||
		    qfw_line_is_refusal(word)) {
			return qfw_reading_doubt(
				reading, word,
				"a top-level domain, or a header or a message; "
				"put a dot before a domain, or '#' before a header");
		}
	}
	return qfw_reading_add_text(reading, word);
}

static bool is_title(reader_t *reader)
{
	return !qfw_words_have(reader->line, qfw_word_is_like_domain) &&
	       qfw_heading_add(&reader->heading, reader->reading, reader->line);
}

static bool read_part(reader_t *reader)
{
	qfw_row_t row;
	qfw_slice_t line = reader->line;
	if (reader->columns.delimiter != '\0') {
		qfw_row_split(&row, line, reader->columns.delimiter, reader->columns.width);
		return (reader->heading.last.length > 0 &&
		        qfw_word_equal(reader->heading.last, line)) ||
		       read_row(reader, &row);
	}
	if (qfw_row_detect(&row, line, "\t|,; ", qfw_word_is_like_domain)) {
		return read_row(reader, &row);
	}
	// Under a header, a row may start the file whose name is a single label, or is wrong.
	for (const char *delimiter = "\t|,;"; reader->heading.last.length > 0 && *delimiter != '\0';
	     delimiter++) {
		if (qfw_slice_has(reader->heading.last, *delimiter) &&
		    qfw_slice_has(line, *delimiter)) {
			qfw_row_split(&row, line, *delimiter, 0);
			return read_row(reader, &row);
		}
	}
	return is_title(reader) ||
	       qfw_fail(reader->reading->err, QFW_SLICE ": no column has a domain name",
	                QFW_SHOWN(line));
}

static bool read_line(reader_t *reader)
{
	qfw_list_reading_t *reading = reader->reading;
	qfw_slice_t text = before_comment(reader->line);
	if (text.text[0] == '@' && text.text[1] == '@') {
		return qfw_reading_opposite(reading, text);
	}
	if (text.text[0] == '|' && text.text[1] == '|') {
		return read_adblock(reader, text);
	}
	if (qfw_slice_has(text, '=') && qfw_word_is(text, "address=/*|local=/*|server=/*")) {
		return read_dnsmasq(reader, text);
	}
	size_t length = strcspn(text.text, QFW_BLANKS ",;|\n");
	if (length >= text.length) {
		return read_word(reader, qfw_word_unquoted(text));
	}
	qfw_addr_t addr;
	size_t before_zone = strcspn(text.text, QFW_BLANKS "%\n");
	if (qfw_is_space(text.text[length]) && qfw_addr_parse(text.text, before_zone, &addr)) {
		return read_hosts(reader,
		                  qfw_slice_trimmed(text.text + length, text.length - length));
	}
	qfw_row_t row;
	// A sentence may mention a name, so between blanks it must come first.
	if (qfw_row_detect(&row, text, "\t|,; ", qfw_word_is_like_domain) &&
	    (row.delimiter != ' ' || qfw_word_is_like_domain(row.cells[0]))) {
		return qfw_word_is(text, "*rpz-passthru*") ? qfw_reading_opposite(reading, text) :
		                                             read_row(reader, &row);
	}
	return (reading->count == 0 && reader->heading.count == 0 && !qfw_slice_has(text, '/') &&
	        is_title(reader)) ||
	       (!qfw_slice_has(text, '.') && is_title(reader)) ||
	       qfw_reading_add_text(reading, text);
}

bool qfw_list_read_name_lines(qfw_list_reading_t *reading)
{
	reader_t reader = { .reading = reading };
	bool has_part = qfw_pick_count(&reading->pick) > 0;
	for (const char *next = reading->file->data; *next != '\0';) {
		reading->at = next;
		qfw_slice_t line = reader.line = qfw_line_next(&next);
		if (line.length == 0 || starts_comment(line.text) ||
		    (line.text[0] == '[' && qfw_word_is(line, "[adblock*"))) {
			qfw_heading_comment(&reader.heading, reading, line);
		} else if (line.text[0] == '<') {
			return qfw_fail(reading->err, QFW_LIST_IS_HTML);
		} else if (!qfw_reading_check_length(reading, line) ||
		           !(has_part ? read_part(&reader) : read_line(&reader))) {
			return false;
		}
	}
	return qfw_columns_finish(&reader.columns, reading, &reader.heading);
}
