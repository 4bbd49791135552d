// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/net/addr.h"

#include <arpa/inet.h>
#include <stdio.h>

#include "lib/base/text.h"

#define SHOWN 96
#define BLANKS " \t"
#define DIGITS "0123456789"

bool qfw_addr_parse(const char *text, size_t length, qfw_addr_t *addr)
{
	char copy[INET6_ADDRSTRLEN];
	if (length >= sizeof(copy)) {
		return false;
	}
	memcpy(copy, text, length);
	copy[length] = '\0';

	uint8_t bytes[16];
	bool v6 = memchr(text, ':', length) != NULL;
	if (inet_pton(v6 ? AF_INET6 : AF_INET, copy, bytes) != 1) {
		return false;
	}
	*addr = qfw_addr_from_bytes(bytes, v6 ? 16 : 4);
	return true;
}

static bool parse_trimmed(const char *text, size_t length, qfw_addr_t *addr)
{
	qfw_text_trim(&text, &length);
	return qfw_addr_parse(text, length, addr);
}

bool qfw_range_make(qfw_addr_t first, qfw_addr_t last, qfw_range_t *range, qfw_error_t *err)
{
	if (qfw_addr_is_v4(first) != qfw_addr_is_v4(last)) {
		return qfw_fail(err, "the range mixes IPv4 and IPv6");
	}
	if (qfw_addr_less(last, first)) {
		return qfw_fail(err, "the range ends before it starts");
	}
	*range = (qfw_range_t){ first, last };
	return true;
}

static bool has_leading_zero(const char *text, size_t length)
{
	for (size_t i = 0; i + 1 < length && text[i] != ':'; i++) {
		if (text[i] == '0' && qfw_is_digit(text[i + 1]) && (i == 0 || text[i - 1] == '.')) {
			return true;
		}
	}
	return false;
}

static bool parse_range(const char *text, size_t length, qfw_range_t *range, qfw_error_t *err)
{
	const char *slash = memchr(text, '/', length);
	const char *mark = slash != NULL ? slash : memchr(text, '-', length);
	size_t head = mark != NULL ? (size_t)(mark - text) : length;
	qfw_addr_t first, last;
	if (!parse_trimmed(text, head, &first)) {
		return qfw_fail(err, "%s",
		                has_leading_zero(text, head) ?
		                        "a leading zero could mean octal or decimal" :
		                        "not an address, network or range");
	}
	if (mark == NULL) {
		*range = (qfw_range_t){ first, first };
		return true;
	}
	if (slash == NULL) {
		if (!parse_trimmed(mark + 1, length - head - 1, &last)) {
			return qfw_fail(err, "the end of the range is not an address");
		}
		return qfw_range_make(first, last, range, err);
	}

	unsigned most = memchr(text, ':', head) != NULL ? QFW_ADDR_BITS : 32;
	uint64_t bits = 0;
	if (!qfw_text_number(mark + 1, length - head - 1, most, &bits)) {
		return qfw_fail(err, "the prefix length must be from 0 to %u", most);
	}
	// Read as IPv6, ::ffff:192.0.2.0/24 is ::/24, which its writer cannot have meant.
	if (qfw_addr_is_v4(first) && most == QFW_ADDR_BITS && bits < QFW_V4_OFFSET) {
		return qfw_fail(err, "an IPv4-mapped network needs a length from 96 to 128");
	}
	*range = qfw_net_range((qfw_net_t){ first, QFW_ADDR_BITS - most + (unsigned)bits });
	return true;
}

static const char *skip(const char *text, const char *end, const char *characters)
{
	while (text < end && strchr(characters, *text) != NULL) {
		text++;
	}
	return text;
}

static const char *skip_address(const char *text, const char *end)
{
	const char *after = skip(text, end, DIGITS ".");
	return memchr(text, '.', (size_t)(after - text)) != NULL ?
	               after :
	               skip(text, end, DIGITS "abcdefABCDEF:.");
}

/*! Finds where an entry ends by its shape alone, so that a wrong one keeps its own error. */
static const char *skip_entry(const char *text, const char *end)
{
	const char *after = skip_address(text, end);
	const char *mark = skip(after, end, BLANKS);
	if (mark == end || (*mark != '/' && *mark != '-')) {
		// An IPv6 zone is part of the address.
		return after < end && *after == '%' ? end : after;
	}
	const char *second = skip(mark + 1, end, BLANKS);
	const char *last = *mark == '/' ? skip(second, end, DIGITS ".") : skip_address(second, end);
	size_t length = (size_t)(last - second);
	if (length > 0 && (qfw_is_digit(*second) || memchr(second, ':', length) != NULL)) {
		return last;
	}
	return mark > after ? after : end;
}

static bool is_ascii(const char *text, size_t length)
{
	while (length > 0 && (unsigned char)text[length - 1] <= '\x7f') {
		length--;
	}
	return length == 0;
}

bool qfw_range_parse(const char *text, size_t length, qfw_range_t *range, qfw_error_t *err)
{
	if (parse_range(text, length, range, err)) {
		return true;
	}
	size_t entry = (size_t)(skip_entry(text, text + length) - text);
	qfw_slice_t rest = qfw_slice_trimmed(text + entry, length - entry);
	if (rest.length > 0 && parse_range(text, entry, range, err)) {
		qfw_error_set(err, "unexpected text after the entry: '%.*s'",
		              (int)QFW_MIN(rest.length, SHOWN), rest.text);
	}
	size_t shown = QFW_MIN(length, SHOWN);
	if (!is_ascii(text, shown)) {
		qfw_error_set(err, "%s (it has a character outside ASCII, maybe an invisible one)",
		              err->text);
	}
	return qfw_fail_at(err, "'%.*s'", (int)shown, text);
}

bool qfw_net_parse(const char *text, qfw_net_t *net, qfw_error_t *err)
{
	qfw_range_t range;
	if (!qfw_range_parse(text, strlen(text), &range, err)) {
		return false;
	}
	*net = (qfw_net_t){ range.first, qfw_addr_common(range.first, range.last) };
	return strchr(text, '-') == NULL ||
	       qfw_fail(err, QFW_VALUE " is a range, write a network", text);
}

qfw_addr_text_t qfw_addr_text(qfw_addr_t addr)
{
	qfw_addr_text_t out = { "" };
	uint64_t words[] = { htobe64(addr.high), htobe64(addr.low) };
	bool v4 = qfw_addr_is_v4(addr);
	inet_ntop(v4 ? AF_INET : AF_INET6, (uint8_t *)words + (v4 ? 12 : 0), out.text,
	          sizeof(out.text));
	return out;
}

qfw_addr_text_t qfw_net_text(qfw_net_t net)
{
	qfw_addr_text_t out = qfw_addr_text(net.addr);
	size_t used = strlen(out.text);
	(void)snprintf(out.text + used, sizeof(out.text) - used, "/%u",
	               net.length - (qfw_addr_is_v4(net.addr) ? QFW_V4_OFFSET : 0));
	return out;
}

qfw_addr_text_t qfw_range_text(qfw_range_t range)
{
	qfw_net_t net = { range.first, qfw_addr_common(range.first, range.last) };
	qfw_range_t whole = qfw_net_range(net);
	if (qfw_addr_equal(whole.first, range.first) && qfw_addr_equal(whole.last, range.last)) {
		return net.length < QFW_ADDR_BITS ? qfw_net_text(net) : qfw_addr_text(range.first);
	}
	qfw_addr_text_t out = qfw_addr_text(range.first);
	stpcpy(stpcpy(out.text + strlen(out.text), "-"), qfw_addr_text(range.last).text);
	return out;
}

socklen_t qfw_addr_to_socket(qfw_addr_t addr, uint16_t port, struct sockaddr_storage *socket)
{
	if (qfw_addr_is_v4(addr)) {
		struct sockaddr_in in = { AF_INET, htobe16(port),
			                  .sin_addr = { htobe32((uint32_t)addr.low) } };
		memcpy(socket, &in, sizeof(in));
		return sizeof(in);
	}
	struct sockaddr_in6 in6 = { .sin6_family = AF_INET6, .sin6_port = htobe16(port) };
	memcpy(&in6.sin6_addr, (uint64_t[]){ htobe64(addr.high), htobe64(addr.low) },
	       sizeof(in6.sin6_addr));
	memcpy(socket, &in6, sizeof(in6));
	return sizeof(in6);
}
