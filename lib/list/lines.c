// SPDX-License-Identifier: GPL-3.0-or-later

#include <strings.h>

#include "lib/base/text.h"
#include "lib/list/formats.h"

#define SHOWN 96
/*! From here on, a power of two after an address looks like the size of a block. */
#define SMALLEST_BLOCK 64

typedef struct {
	const char *text;
	size_t length;
} slice_t;

typedef struct {
	qfw_list_sink_t *sink;
	bool has_end_column;   /*!< A header has said that the second column ends a range. */
	bool has_count_column; /*!< Or that it is a count. */
	qfw_error_t *err;
} reader_t;

static slice_t trimmed(const char *text, size_t length)
{
	qfw_text_trim(&text, &length);
	return (slice_t){ text, length };
}

/*! Takes the first word off trimmed text. */
static slice_t next_word(slice_t *rest)
{
	slice_t word = { rest->text, 0 };
	while (word.length < rest->length && !qfw_is_space(word.text[word.length])) {
		word.length++;
	}
	*rest = trimmed(word.text + word.length, rest->length - word.length);
	return word;
}

static bool is_word(slice_t word, const char *text)
{
	return word.length == strlen(text) && strncasecmp(word.text, text, word.length) == 0;
}

static bool ambiguous(reader_t *reader, slice_t line, const char *readings)
{
	return qfw_fail(reader->err, "'%.*s' could be %s", (int)QFW_MIN(line.length, SHOWN),
	                line.text, readings);
}

/*! DShield has also padded every part to three digits. Its third column rules out octal. */
static bool parse_bound(slice_t word, bool may_be_padded, qfw_addr_t *addr)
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

/*! Tells if `length`, as the address's family writes it, makes a network that starts there. */
static bool starts_network(qfw_addr_t addr, uint64_t length, qfw_range_t *network)
{
	length += qfw_addr_is_v4(addr) ? QFW_V4_OFFSET : 0;
	if (length > QFW_ADDR_BITS) {
		return false;
	}
	*network = qfw_net_range((qfw_net_t){ addr, (unsigned)length });
	return qfw_addr_equal(network->first, addr);
}

static bool read_bounds(reader_t *reader, slice_t line, qfw_range_t bounds, const uint64_t *length)
{
	qfw_range_t range;
	if (length != NULL && starts_network(bounds.first, *length, &range) &&
	    qfw_addr_equal(range.last, bounds.last)) {
		return qfw_list_sink_add(reader->sink, range, reader->err);
	}
	if (length != NULL) {
		return ambiguous(reader, line, "the range or the prefix length, which disagree");
	}
	if (!reader->has_end_column) {
		return ambiguous(
			reader, line,
			"two addresses, a range or a netmask; write one a line, or first-last");
	}
	return qfw_range_make(bounds.first, bounds.last, &range, reader->err) &&
	       qfw_list_sink_add(reader->sink, range, reader->err);
}

/*! An address and a number are ipsum's address and count, if they cannot be a network. */
static bool is_count(const reader_t *reader, slice_t address, uint64_t number)
{
	qfw_addr_t addr;
	if (reader->has_count_column || !qfw_addr_parse(address.text, address.length, &addr)) {
		return true;
	}
	qfw_range_t network;
	bool is_length = starts_network(addr, number, &network) &&
	                 !qfw_addr_equal(network.first, network.last);
	bool is_size = number >= SMALLEST_BLOCK && ((number | addr.low) & (number - 1)) == 0;
	return address.text[address.length] == '\t' && !is_length && !is_size;
}

static bool read_range(reader_t *reader, slice_t text)
{
	qfw_range_t range;
	return qfw_range_parse(text.text, text.length, &range, reader->err) &&
	       qfw_list_sink_add(reader->sink, range, reader->err);
}

static bool read_entry(reader_t *reader, slice_t line)
{
	if (line.text[0] == '<') {
		return qfw_fail(reader->err,
		                "this is HTML or XML, not a list; did a download fail?");
	}
	slice_t rest = line;
	slice_t first = next_word(&rest);
	if (rest.length == 0) {
		return read_range(reader, first);
	}
	slice_t second = next_word(&rest);
	if (reader->sink->count == 0 && is_word(first, "start") && is_word(second, "end")) {
		reader->has_end_column = true;
		return true;
	}

	uint64_t number;
	if (rest.length == 0 && qfw_text_number(second.text, second.length, UINT32_MAX, &number)) {
		return is_count(reader, first, number) ?
		               read_range(reader, first) :
		               ambiguous(reader, line, "a network, or an address and a count");
	}
	slice_t third = next_word(&rest);
	bool has_length = qfw_text_number(third.text, third.length, QFW_ADDR_BITS, &number);
	qfw_range_t bounds;
	if (parse_bound(first, has_length, &bounds.first) &&
	    parse_bound(second, has_length, &bounds.last)) {
		return read_bounds(reader, line, bounds, has_length ? &number : NULL);
	}
	return read_range(reader, line);
}

/*! A spreadsheet puts ';' between columns, and what follows one must not vanish as a comment. */
static bool hides_column(slice_t comment)
{
	slice_t rest = trimmed(comment.text + 1, comment.length - 1);
	slice_t word = next_word(&rest);
	word.length = QFW_MIN(word.length, strcspn(word.text, ";\n"));
	uint64_t number;
	qfw_range_t range;
	qfw_error_t ignored;
	return comment.text[0] == ';' && word.length > 0 &&
	       (qfw_text_number(word.text, word.length, QFW_ADDR_BITS, &number) ||
	        qfw_range_parse(word.text, word.length, &range, &ignored)) &&
	       (rest.length == 0 || !qfw_is_space(comment.text[-1]));
}

static bool read_line(reader_t *reader, const char *text, size_t entry_length, size_t length)
{
	slice_t entry = trimmed(text, entry_length);
	slice_t comment = { text + entry_length, length - entry_length };
	if (entry.length == 0) {
		reader->has_count_column |=
			reader->sink->count == 0 &&
			memmem(comment.text, comment.length, "IPsum", strlen("IPsum"));
		return true;
	}
	if (comment.length > 0 && hides_column(comment)) {
		return ambiguous(reader, trimmed(text, length),
		                 "two columns, or one and a comment");
	}
	return read_entry(reader, entry);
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
