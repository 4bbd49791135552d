// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/list/leftover.h"

#include "lib/list/words.h"

/*! The least size of a block. Lower numbers are the usual counts of ipsum. */
#define SMALLEST_BLOCK 16
/*! A /8. Higher numbers are dates and times, unless they are whole multiples of it. */
#define LARGEST_BLOCK (UINT64_C(1) << 24)
/*! What other programs write around addresses and between them. */
#define PUNCTUATION " \t\n,;|\"'()[]{}"

bool qfw_leftover_is_extent(const qfw_list_entry_t *entry, uint64_t number)
{
	if (entry == NULL || !entry->is_bare || number > UINT32_MAX) {
		return false;
	}
	qfw_addr_t addr = entry->range.first;
	uint64_t length = number + (qfw_addr_is_v4(addr) ? QFW_V4_OFFSET : 0);
	if (length < QFW_ADDR_BITS &&
	    qfw_addr_equal(qfw_addr_and(addr, qfw_addr_netmask((unsigned)length)), addr)) {
		return true;
	}
	// Registries hand out runs of blocks, such as 768 addresses, so a size is no power of two.
	uint64_t block = number > LARGEST_BLOCK ? LARGEST_BLOCK : SMALLEST_BLOCK;
	bool is_aligned = (addr.low | number) % block == 0;
	bool ends_in_zero = (addr.low & UINT8_MAX) == 0;
	return (is_aligned && number > 0) ||
	       (ends_in_zero && number > 32 && number < LARGEST_BLOCK);
}

/*! Also reads "1,024" and "1.024", as spreadsheets write them. */
static bool read_number(qfw_slice_t text, uint64_t *number)
{
	qfw_slice_t group = qfw_slice_next(&text, ",.'");
	bool ok = qfw_text_number(group.text, group.length, UINT32_MAX, number);
	while (ok && text.length > 0) {
		uint64_t part = 0;
		group = qfw_slice_next(&text, ",.'");
		ok = group.length == 3 && qfw_text_number(group.text, 3, UINT32_MAX, &part) &&
		     *number <= UINT32_MAX;
		*number = *number * 1000 + part;
	}
	return ok;
}

static bool gives_extent(const qfw_list_entry_t *entry, qfw_slice_t word)
{
	uint64_t number;
	if (word.length > 0 && word.text[0] == '/') {
		return entry != NULL && entry->is_bare &&
		       qfw_text_number(word.text + 1, word.length - 1, QFW_ADDR_BITS, &number);
	}
	return (read_number(word, &number) || read_number(qfw_slice_next(&word, ","), &number)) &&
	       qfw_leftover_is_extent(entry, number);
}

bool qfw_leftover_is_address(qfw_slice_t word)
{
	size_t start = word.text[0] == '!';
	size_t dots = 0;
	size_t end = start;
	for (; end < word.length && strchr("0123456789./-:*", word.text[end]) != NULL; end++) {
		dots += word.text[end] == '.';
	}
	if (end == word.length && end > start && qfw_is_digit(word.text[start]) &&
	    dots >= (memchr(word.text, '/', word.length) != NULL ? 2U : 3U)) {
		return true;
	}
	qfw_slice_t rest = { word.text + start, word.length - start };
	qfw_slice_t head = qfw_slice_next(&rest, "/-%");
	qfw_addr_t addr;
	return qfw_addr_parse(head.text, head.length, &addr);
}

bool qfw_leftover_repeats(const qfw_list_entry_t *entry, qfw_slice_t text)
{
	if (entry == NULL) {
		return false;
	}
	qfw_range_t own = entry->range;
	qfw_addr_t addr;
	if (qfw_addr_parse(text.text, text.length, &addr)) {
		qfw_addr_t mask = qfw_addr_netmask(qfw_addr_common(own.first, own.last));
		return qfw_range_has(own, addr) ||
		       (!qfw_range_is_v4(own) && qfw_addr_equal(addr, mask)) ||
		       (qfw_range_is_v4(own) &&
		        qfw_addr_equal(addr, qfw_addr_v4((uint32_t)mask.low)));
	}
	qfw_range_t range;
	qfw_error_t ignored;
	return qfw_range_parse(text.text, text.length, &range, &ignored) &&
	       memcmp(&range, &own, sizeof(own)) == 0;
}

bool qfw_leftover_is_data(const qfw_list_entry_t *entry, qfw_slice_t text, qfw_leftover_t kind)
{
	size_t addresses = 0;
	size_t others = 0;
	qfw_slice_t first = { "", 0 };
	for (qfw_slice_t rest = text; rest.length > 0;) {
		qfw_slice_t word = qfw_slice_next(&rest, PUNCTUATION);
		if (word.length > 1 || (word.length == 1 && strchr("-!", word.text[0]) == NULL)) {
			first = first.length == 0 ? word : first;
			*(qfw_leftover_is_address(word) ? &addresses : &others) += 1;
		}
	}
	if (first.length == 0) {
		return false;
	}
	size_t most_others = kind >= QFW_LEFTOVER_COLUMN ? SIZE_MAX : kind == QFW_LEFTOVER_CELL;
	if (addresses == 0) {
		// A comma may group the digits of the number, and not end it.
		qfw_slice_t rest = { first.text, (size_t)(text.text + text.length - first.text) };
		qfw_slice_t number = qfw_slice_next(&rest, " \t\")");
		return (rest.length == 0 || others - 1 <= most_others) &&
		       gives_extent(entry, number);
	}
	if (addresses == 1 && others == 0) {
		return !qfw_leftover_repeats(entry, first) ||
		       memchr(text.text, '!', text.length) != NULL;
	}
	return (qfw_leftover_is_address(first) && others <= most_others) ||
	       (kind == QFW_LEFTOVER_STATEMENT && others == 1);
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

bool qfw_leftover_in_tail(const qfw_list_entry_t *entry, qfw_slice_t tail)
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
		qfw_slice_t word = qfw_slice_next(&cell, QFW_BLANKS);
		if (is_first && qfw_text_number(word.text, word.length, QFW_ADDR_BITS, &number) &&
		    (is_tight || cell.length + rest.length == 0)) {
			return true;
		}
	}
	return false;
}
