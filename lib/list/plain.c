// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/list/plain.h"

#define BY_COLUMN ", or choose with 'column: 1' or 'column: [1, 2]' in a named list"

static bool ambiguous(qfw_plain_t *plain, const char *readings)
{
	return qfw_reading_doubt(plain->reading,
	                         qfw_slice_trimmed(plain->line.text, plain->line.length), readings);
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

static bool read_bounds(qfw_plain_t *plain, qfw_range_t bounds, const uint64_t *length,
                        qfw_slice_t rest, qfw_list_entry_t *entry)
{
	*entry = (qfw_list_entry_t){ .range = bounds };
	if (length != NULL && !is_network(bounds, *length)) {
		return ambiguous(plain,
		                 "the range or the prefix length, which disagree; in a named "
		                 "list, 'column: [1, 2]' takes the range");
	}
	// Between tabs, DShield has the name of a network, which may mention any address.
	bool has_tabs = memchr(plain->line.text, '\t', plain->line.length) != NULL;
	while (rest.length > 0) {
		if (qfw_leftover_is_data(entry, qfw_slice_next(&rest, has_tabs ? "\t" : QFW_BLANKS),
		                         QFW_LEFTOVER_COLUMN)) {
			return ambiguous(
				plain,
				"several entries, or one with further columns; "
				"write one entry a line, or 'column: [1, 2]' in a named list");
		}
	}
	return length != NULL ||
	       qfw_range_make(bounds.first, bounds.last, &entry->range, plain->reading->err);
}

/*! A number after an entry is a count like ipsum's, if it can mean nothing else. */
static bool read_counted(qfw_plain_t *plain, qfw_slice_t text, uint64_t number,
                         const qfw_list_entry_t *entry)
{
	if (entry->is_bare && plain->has_count_column) {
		return true;
	}
	if (entry->is_bare &&
	    (text.text[text.length] != '\t' || qfw_leftover_is_extent(entry, number))) {
		return ambiguous(plain,
		                 "a network, or an address and a count; "
		                 "write address/length, first-last or the address alone" BY_COLUMN);
	}
	return number != 0 ||
	       ambiguous(plain,
	                 "an entry with a count of 0, or one that is left out, as in nginx's "
	                 "geo; remove the 0 or the line, or write 'column: 1' in a named list");
}

static bool add(qfw_plain_t *plain, const qfw_list_entry_t *entry)
{
	if (plain->tail.text[0] == ';' && qfw_leftover_in_tail(entry, plain->tail)) {
		return ambiguous(plain, "two columns or entries, or one and a comment; write one "
		                        "entry a line and '#' before a comment" BY_COLUMN);
	}
	return qfw_reading_add(plain->reading, entry->range);
}

bool qfw_plain_header(qfw_plain_t *plain)
{
	qfw_slice_t text = plain->text;
	if (text.length == 0) {
		plain->has_count_column |= memmem(plain->tail.text, plain->tail.length, "IPsum",
		                                  strlen("IPsum")) != NULL;
		return false;
	}
	bool is_header = qfw_word_is(text, "start*") &&
	                 qfw_word_is(qfw_slice_next(&text, QFW_BLANKS), "start") &&
	                 qfw_word_is(qfw_slice_next(&text, QFW_BLANKS), "end");
	plain->has_end_column |= is_header;
	return is_header;
}

qfw_line_result_t qfw_plain_read(qfw_plain_t *plain)
{
	qfw_error_t *err = plain->reading->err;
	qfw_list_entry_t entry;
	qfw_slice_t rest = plain->text;
	qfw_slice_t first = qfw_slice_next(&rest, QFW_BLANKS);
	if (rest.length > 0) {
		qfw_slice_t second = qfw_slice_next(&rest, QFW_BLANKS);
		uint64_t number;
		if (rest.length == 0 &&
		    qfw_text_number(second.text, second.length, UINT32_MAX, &number) &&
		    qfw_list_entry_parse(first, &entry, err)) {
			return qfw_line_result(read_counted(plain, first, number, &entry) &&
			                       add(plain, &entry));
		}
		qfw_slice_t third =
			qfw_slice_next(&(qfw_slice_t){ rest.text, rest.length }, QFW_BLANKS);
		bool has_length = qfw_text_number(third.text, third.length, QFW_ADDR_BITS, &number);
		qfw_range_t bounds;
		if ((has_length || plain->has_end_column) &&
		    parse_bound(first, has_length, &bounds.first) &&
		    parse_bound(second, has_length, &bounds.last)) {
			return qfw_line_result(read_bounds(plain, bounds,
			                                   has_length ? &number : NULL, rest,
			                                   &entry) &&
			                       add(plain, &entry));
		}
	}
	return qfw_list_entry_parse(plain->text, &entry, err) ?
	               qfw_line_result(add(plain, &entry)) :
	               QFW_LINE_OTHER;
}

/*! Words after an entry are a remark, unless they could add to it or take from it. */
static bool check_remark(qfw_plain_t *plain, const qfw_list_entry_t *entry, qfw_slice_t remark)
{
	qfw_slice_t rest = remark;
	qfw_slice_t first = qfw_slice_next(&rest, QFW_BLANKS);
	if (qfw_words_have(remark, qfw_word_is_opposite) || qfw_word_is(first, "ok|dunno")) {
		return qfw_reading_opposite(plain->reading, plain->text);
	}
	if (qfw_words_have(remark, qfw_word_is_like_address)) {
		return ambiguous(plain, "two addresses, a range or a netmask; write one a line, "
		                        "or first-last" BY_COLUMN);
	}
	if (qfw_word_is(first, "-|to|mask|netmask|prefix|prefixlen|len|length")) {
		first = qfw_slice_next(&rest, QFW_BLANKS);
	}
	uint64_t number;
	bool is_number = qfw_text_number(first.text, first.length, UINT32_MAX, &number);
	if (entry->is_bare && first.length > 0 &&
	    (is_number ? number <= UINT8_MAX || qfw_leftover_is_extent(entry, number) :
	                 strchr("/-.:,", first.text[0]) != NULL &&
	                         (first.length == 1 || qfw_is_digit(first.text[1])))) {
		return ambiguous(plain, "a network or a range, or an address and a remark; write "
		                        "address/length or first-last" BY_COLUMN);
	}
	return true;
}

bool qfw_plain_read_typed(qfw_plain_t *plain)
{
	qfw_slice_t text = plain->text;
	const char *slashes = memmem(text.text, text.length, "//", 2);
	if (slashes != NULL && slashes > text.text && qfw_is_space(slashes[-1])) {
		text = qfw_slice_trimmed(text.text, (size_t)(slashes - text.text));
		plain->tail = qfw_slice_of("");
	}
	qfw_slice_t remark = text;
	qfw_slice_t word = qfw_slice_next(&remark, QFW_BLANKS);
	qfw_slice_t rest = remark;
	if (qfw_word_is(qfw_slice_next(&rest, QFW_BLANKS), "-")) {
		qfw_slice_t last = qfw_slice_next(&rest, QFW_BLANKS);
		if (qfw_word_is_like_address(last)) {
			word.length = (size_t)(last.text + last.length - word.text);
			remark = rest;
		}
	}
	qfw_list_entry_t entry;
	return qfw_list_entry_unwrap(word, &entry, plain->reading->err) &&
	       (remark.length == 0 || check_remark(plain, &entry, remark)) &&
	       qfw_list_check_hosts(word, remark, plain->reading->err) && add(plain, &entry);
}
