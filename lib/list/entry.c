// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/list/entry.h"

#include <stdio.h>

#include "lib/list/domain.h"
#include "lib/list/words.h"

#define FIRST_MULTICAST 0xe0000000

bool qfw_list_entry_parse(qfw_slice_t text, qfw_list_entry_t *entry, qfw_error_t *err)
{
	entry->is_bare = memchr(text.text, '/', text.length) == NULL &&
	                 memchr(text.text, '-', text.length) == NULL;
	return qfw_range_parse(text.text, text.length, &entry->range, err);
}

bool qfw_list_entry_unwrap(qfw_slice_t text, qfw_list_entry_t *entry, qfw_error_t *err)
{
	text = qfw_word_unquoted(text);
	char copy[sizeof(qfw_addr_text_t)];
	const char *close =
		text.length > 0 && text.text[0] == '[' ? memchr(text.text, ']', text.length) : NULL;
	if (close != NULL && text.length < sizeof(copy)) {
		int inside = (int)(close - text.text) - 1;
		int after = (int)text.length - inside - 2;
		if (after == 0 || close[1] == '/') {
			(void)snprintf(copy, sizeof(copy), "%.*s%.*s", inside, text.text + 1, after,
			               close + 1);
			text = qfw_slice_of(copy);
		}
	}
	return qfw_list_entry_parse(text, entry, err);
}

static bool read_netmask(qfw_slice_t text, uint64_t *length)
{
	qfw_addr_t addr;
	if (!qfw_addr_parse(text.text, text.length, &addr) || !qfw_addr_is_v4(addr)) {
		return false;
	}
	uint32_t hosts = ~(uint32_t)addr.low;
	*length = (uint64_t)__builtin_popcount(~hosts);
	return *length >= 8 && (hosts & (hosts + 1)) == 0;
}

static bool read_length(qfw_slice_t text, uint64_t *length)
{
	size_t slash = text.length > 0 && text.text[0] == '/';
	return qfw_text_number(text.text + slash, text.length - slash, UINT32_MAX, length);
}

bool qfw_list_is_length(qfw_slice_t text)
{
	uint64_t length;
	return read_length(text, &length) || read_netmask(text, &length);
}

bool qfw_list_entry_join(qfw_slice_t first, qfw_slice_t second, qfw_list_entry_t *entry,
                         qfw_error_t *err)
{
	if (!qfw_list_entry_unwrap(first, entry, err)) {
		return false;
	}
	if (!entry->is_bare) {
		return qfw_fail(err,
		                QFW_SLICE ": the first of two columns must be a single address",
		                QFW_SHOWN(first));
	}
	qfw_addr_t start = entry->range.first;
	// A table of the whole address space has a range that ends at 255.255.255.255.
	bool may_have_mask = qfw_addr_is_v4(start) && (uint32_t)start.low > 0 &&
	                     (uint32_t)start.low < FIRST_MULTICAST;
	uint64_t length;
	if (read_length(second, &length) || (may_have_mask && read_netmask(second, &length))) {
		char text[sizeof(qfw_addr_text_t) + sizeof("/4294967295")];
		(void)snprintf(text, sizeof(text), "%s/%u", qfw_addr_text(start).text,
		               (unsigned)length);
		return qfw_list_entry_parse(qfw_slice_of(text), entry, err);
	}
	qfw_addr_t last;
	if (!qfw_addr_parse(second.text, second.length, &last)) {
		return qfw_fail(err,
		                QFW_SLICE ": not the last address of a range, nor a prefix length",
		                QFW_SHOWN(second));
	}
	entry->is_bare = false;
	return qfw_range_make(start, last, &entry->range, err);
}

bool qfw_list_check_hosts(qfw_slice_t address, qfw_slice_t rest, qfw_error_t *err)
{
	return !qfw_word_is(address, "0.0.0.0|127.0.0.1|::|::1") ||
	       !qfw_words_have(rest, qfw_word_is_like_domain) ||
	       qfw_fail(err, QFW_SLICE ": a hosts file lists names, not addresses",
	                QFW_SHOWN(rest));
}
