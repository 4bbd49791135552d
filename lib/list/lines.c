// SPDX-License-Identifier: GPL-3.0-or-later

#include <strings.h>

#include "lib/list/formats.h"
#include "lib/list/leftover.h"

#define SHOWN 96
#define BLANKS " \t\v\f"

typedef struct {
	qfw_list_sink_t *sink;
	qfw_slice_t line;
	bool has_end_column;   /*!< A header has said that the second column ends a range. */
	bool has_count_column; /*!< Or that it is a count. */
	qfw_error_t *err;
} reader_t;

static bool is_word(qfw_slice_t word, const char *text)
{
	return word.length == strlen(text) && strncasecmp(word.text, text, word.length) == 0;
}

static bool ambiguous(reader_t *reader, const char *readings)
{
	qfw_slice_t line = qfw_slice_trimmed(reader->line.text, reader->line.length);
	return qfw_fail(reader->err, "'%.*s' could be %s", (int)QFW_MIN(line.length, SHOWN),
	                line.text, readings);
}

/*! DShield has also padded every part to three digits. Its third column rules out octal. */
static bool parse_bound(qfw_slice_t word, bool may_be_padded, qfw_addr_t *addr)
{
	if (qfw_addr_parse(word.text, word.length, addr)) {
		return true;
	}
	if (!may_be_padded || word.length != strlen("192.000.002.000")) {
		return false;
	}
	uint32_t number = 0;
	for (size_t i = 0; i < word.length; i += 4) {
		uint64_t part;
		if (!qfw_text_number(word.text + i, 3, UINT8_MAX, &part) ||
		    (i > 0 && word.text[i - 1] != '.')) {
			return false;
		}
		number = number << 8 | (uint32_t)part;
	}
	*addr = qfw_addr_v4(number);
	return true;
}

/*! Tells if `length`, as the address's family writes it, makes a network of just these bounds. */
static bool is_network(qfw_range_t bounds, uint64_t length)
{
	length += qfw_addr_is_v4(bounds.first) ? QFW_V4_OFFSET : 0;
	if (length > QFW_ADDR_BITS) {
		return false;
	}
	qfw_range_t network = qfw_net_range((qfw_net_t){ bounds.first, (unsigned)length });
	return qfw_addr_equal(network.first, bounds.first) &&
	       qfw_addr_equal(network.last, bounds.last);
}

static bool read_bounds(reader_t *reader, qfw_range_t bounds, const uint64_t *length,
                        qfw_slice_t rest, qfw_list_entry_t *entry)
{
	*entry = (qfw_list_entry_t){ .range = bounds };
	if (length != NULL && !is_network(bounds, *length)) {
		return ambiguous(reader, "the range or the prefix length, which disagree");
	}
	if (length == NULL && !reader->has_end_column) {
		return ambiguous(
			reader,
			"two addresses, a range or a netmask; write one a line, or first-last");
	}
	// Between tabs, DShield has the name of a network, which may mention any address.
	bool has_tabs = memchr(reader->line.text, '\t', reader->line.length) != NULL;
	while (rest.length > 0) {
		if (qfw_leftover_is_data(entry, qfw_slice_next(&rest, has_tabs ? "\t" : BLANKS),
		                         QFW_LEFTOVER_COLUMN)) {
			return ambiguous(reader, "several entries, or one with further columns; "
			                         "write one entry a line");
		}
	}
	return length != NULL ||
	       qfw_range_make(bounds.first, bounds.last, &entry->range, reader->err);
}

/*! A number after an entry is a count like ipsum's, if it can mean nothing else. */
static bool read_counted(reader_t *reader, qfw_slice_t text, uint64_t number,
                         qfw_list_entry_t *entry)
{
	if (!qfw_list_entry_parse(text, entry, reader->err)) {
		return false;
	}
	if (entry->is_bare && reader->has_count_column) {
		return true;
	}
	if (entry->is_bare &&
	    (text.text[text.length] != '\t' || qfw_leftover_is_extent(entry, number))) {
		return ambiguous(reader, "a network, or an address and a count; "
		                         "write address/length, first-last or the address alone");
	}
	return number != 0 ||
	       ambiguous(reader,
	                 "an entry with a count of 0, or one that is left out, as in nginx's "
	                 "geo; remove the 0 or the line");
}

static bool read_entry(reader_t *reader, qfw_slice_t text, qfw_list_entry_t *entry)
{
	if (text.text[0] == '<') {
		return qfw_fail(reader->err,
		                "this is HTML or XML, not a list; did a download fail?");
	}
	qfw_slice_t rest = text;
	qfw_slice_t first = qfw_slice_next(&rest, BLANKS);
	if (rest.length == 0) {
		return qfw_list_entry_parse(first, entry, reader->err);
	}
	qfw_slice_t second = qfw_slice_next(&rest, BLANKS);
	uint64_t number;
	if (rest.length == 0 && qfw_text_number(second.text, second.length, UINT32_MAX, &number)) {
		return read_counted(reader, first, number, entry);
	}
	qfw_slice_t third = qfw_slice_next(&(qfw_slice_t){ rest.text, rest.length }, BLANKS);
	bool has_length = qfw_text_number(third.text, third.length, QFW_ADDR_BITS, &number);
	qfw_range_t bounds;
	if (parse_bound(first, has_length, &bounds.first) &&
	    parse_bound(second, has_length, &bounds.last)) {
		return read_bounds(reader, bounds, has_length ? &number : NULL, rest, entry);
	}
	return qfw_list_entry_parse(text, entry, reader->err);
}

/*! A '#' with a blank beside it starts a comment even here. One without is part of a column. */
static qfw_slice_t before_hash(qfw_slice_t tail)
{
	size_t length = 1;
	while (length < tail.length &&
	       !(tail.text[length] == '#' &&
	         (qfw_is_space(tail.text[length - 1]) || qfw_is_space(tail.text[length + 1])) &&
	         !qfw_is_digit(tail.text[length + 1]))) {
		length++;
	}
	return qfw_slice_trimmed(tail.text + 1, length - 1);
}

/*!
 * A ';' starts a comment in Spamhaus's lists, but parts the columns of a spreadsheet, and ends the
 * statements of BIND and nginx. What follows it in those must not vanish.
 */
static bool hides_data(const qfw_list_entry_t *entry, qfw_slice_t tail)
{
	qfw_slice_t rest = before_hash(tail);
	bool is_tight = !qfw_is_space(tail.text[-1]);
	bool is_statement = rest.length > 0 && rest.text[rest.length - 1] == ';';
	for (bool is_first = true; rest.length > 0; is_first = false) {
		bool is_column = is_tight && (is_first || rest.text[-1] == ';');
		qfw_slice_t cell = qfw_slice_next(&rest, ";");
		qfw_leftover_t kind = rest.length > 0 ? QFW_LEFTOVER_CELL : QFW_LEFTOVER_PROSE;
		kind = is_column ? QFW_LEFTOVER_COLUMN : kind;
		if (qfw_leftover_is_data(entry, cell,
		                         is_statement ? QFW_LEFTOVER_STATEMENT : kind)) {
			return true;
		}
		// Right after the entry, a small number could be its prefix length or its value.
		uint64_t number;
		qfw_slice_t word = qfw_slice_next(&cell, BLANKS);
		if (is_first && qfw_text_number(word.text, word.length, QFW_ADDR_BITS, &number) &&
		    (is_tight || cell.length + rest.length == 0)) {
			return true;
		}
	}
	return false;
}

static bool read_header(reader_t *reader, qfw_slice_t text, qfw_slice_t tail)
{
	if (text.length == 0) {
		reader->has_count_column |=
			memmem(tail.text, tail.length, "IPsum", strlen("IPsum")) != NULL;
		return true;
	}
	bool is_header = is_word(qfw_slice_next(&text, BLANKS), "start") &&
	                 is_word(qfw_slice_next(&text, BLANKS), "end");
	reader->has_end_column |= is_header;
	return is_header;
}

static bool read_line(reader_t *reader, const char *line, size_t entry_length, size_t length)
{
	qfw_slice_t text = qfw_slice_trimmed(line, entry_length);
	qfw_slice_t tail = { line + entry_length, length - entry_length };
	if ((reader->sink->count == 0 && read_header(reader, text, tail)) || text.length == 0) {
		return true;
	}
	reader->line = (qfw_slice_t){ line, length };
	qfw_list_entry_t entry;
	if (!read_entry(reader, text, &entry)) {
		return false;
	}
	if (tail.text[0] == ';' && hides_data(&entry, tail)) {
		return ambiguous(reader, "two columns or entries, or one and a comment; "
		                         "write one entry a line, and '#' before a comment");
	}
	return qfw_list_sink_add(reader->sink, entry.range, reader->err);
}

bool qfw_list_read_lines(const qfw_file_t *file, qfw_list_sink_t *sink, qfw_error_t *err)
{
	reader_t reader = { .sink = sink, .err = err };
	size_t number = 1;
	for (const char *line = file->data; *line != '\0'; number++) {
		size_t entry_length = strcspn(line, "#;\n");
		const char *end = strchrnul(line + entry_length, '\n');
		if (!read_line(&reader, line, entry_length, (size_t)(end - line))) {
			sink->line = number;
			return qfw_fail_at(err, "%s:%zu", file->path, number);
		}
		line = end + (*end != '\0');
	}
	return true;
}
