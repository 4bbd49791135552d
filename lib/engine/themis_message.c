// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/engine/themis_message.h"

#include <stdio.h>

#include "lib/dns/qtype.h"

#define FORMAT_VERSION 1
/*! Protobuf's field 1, of bytes. */
#define BODY_TAG 0x0a
#define FRAME_SIZE 5
/*! Before the attributes: the frame, the tag, a length of up to 2 bytes, the version, the count. */
#define HEAD_ROOM (FRAME_SIZE + 1 + 2 + 2 + 2)
/*! In a set of networks, an IPv4 network's length has this added. */
#define V4_MARK 0xc0

_Static_assert(QFW_THEMIS_MAX_REQUEST <= 1 << 14, "the length must fit two bytes of a varint");

enum { DENY, PERMIT, NOT_APPLICABLE, LAST_INDETERMINATE = 6 };

enum {
	WIRE_FALSE,
	WIRE_TRUE,
	WIRE_STRING,
	WIRE_INTEGER,
	WIRE_FLOAT,
	WIRE_IPV4,
	WIRE_IPV6,
	WIRE_IPV4_NETWORK,
	WIRE_IPV6_NETWORK,
	WIRE_DOMAIN,
	WIRE_STRING_SET,
	WIRE_NETWORK_SET,
	WIRE_DOMAIN_SET,
	WIRE_STRING_LIST,
	WIRE_FLAGS,
};

static void put(qfw_themis_request_t *request, const void *data, size_t size)
{
	if (size > sizeof(request->room) - HEAD_ROOM - request->size) {
		request->failure = "the request is over 16 KiB";
		return;
	}
	memcpy(request->room + HEAD_ROOM + request->size, data, size);
	request->size += size;
}

static void put_text(qfw_themis_request_t *request, uint8_t type, const char *text, size_t length)
{
	put(request, (uint8_t[]){ type, (uint8_t)length, (uint8_t)(length >> 8) }, 3);
	put(request, text, length);
}

static void put_address(qfw_themis_request_t *request, const char *text, size_t length)
{
	qfw_addr_t addr;
	if (!qfw_addr_parse(text, length, &addr)) {
		request->failure = "the value of an address attribute is not an IP address";
		return;
	}
	bool is_v4 = qfw_addr_is_v4(addr);
	uint64_t words[] = { htobe64(addr.high), htobe64(addr.low) };
	size_t size = is_v4 ? sizeof(struct in_addr) : sizeof(words);
	put(request, &(uint8_t){ is_v4 ? WIRE_IPV4 : WIRE_IPV6 }, 1);
	put(request, (const uint8_t *)words + sizeof(words) - size, size);
}

static void put_qtype(qfw_themis_request_t *request, const char *text, size_t length)
{
	char word[sizeof(qfw_qtype_text_t)];
	(void)snprintf(word, sizeof(word), "%.*s", (int)length, text);
	uint16_t qtype = 0;
	qfw_error_t ignored;
	if (!qfw_qtype_parse(word, &qtype, &ignored)) {
		request->failure = "the query's type has no number";
		return;
	}
	put_text(request, WIRE_STRING, word, (size_t)snprintf(word, sizeof(word), "%x", qtype));
}

void qfw_themis_add(qfw_themis_request_t *request, const char *name, qfw_attribute_type_t type,
                    const char *text, size_t length)
{
	request->count++;
	put(request, &(uint8_t){ (uint8_t)strlen(name) }, 1);
	put(request, name, strlen(name));
	if (type == QFW_ATTRIBUTE_ADDRESS) {
		put_address(request, text, length);
	} else if (type == QFW_ATTRIBUTE_QTYPE) {
		put_qtype(request, text, length);
	} else {
		put_text(request, type == QFW_ATTRIBUTE_DOMAIN ? WIRE_DOMAIN : WIRE_STRING, text,
		         length);
	}
}

void qfw_themis_start(qfw_themis_request_t *request, const char *type)
{
	request->size = 0;
	request->count = 0;
	request->failure = NULL;
	qfw_themis_add(request, "type", QFW_ATTRIBUTE_STRING, type, strlen(type));
}

/*! Writes backwards from the attributes, because each layer starts with the length of the next. */
const uint8_t *qfw_themis_finish(qfw_themis_request_t *request, size_t *size)
{
	uint8_t *start = request->room + HEAD_ROOM;
	const uint8_t *end = start + request->size;
	uint16_t head[] = { htole16(FORMAT_VERSION), htole16(request->count) };
	start = memcpy(start - sizeof(head), head, sizeof(head));
	size_t length = (size_t)(end - start);
	if (length >= 0x80) {
		*--start = (uint8_t)(length >> 7);
		length |= 0x80;
	}
	*--start = (uint8_t)length;
	*--start = BODY_TAG;
	uint32_t framed = htobe32((uint32_t)(end - start));
	start = memcpy(start - sizeof(framed), &framed, sizeof(framed));
	*--start = 0; // Not compressed.
	*size = (size_t)(end - start);
	return start;
}

/*! Once it is broken, it stays so, and every number reads as 0. */
typedef struct {
	const uint8_t *next;
	size_t left;
	bool is_broken;
} reader_t;

static void require(reader_t *reader, bool condition)
{
	if (!condition) {
		reader->is_broken = true;
		reader->left = 0;
	}
}

static void skip(reader_t *reader, size_t size)
{
	require(reader, size <= reader->left);
	if (!reader->is_broken) {
		reader->next += size;
		reader->left -= size;
	}
}

static unsigned get_u8(reader_t *reader)
{
	skip(reader, 1);
	return reader->is_broken ? 0 : reader->next[-1];
}

static unsigned get_u16(reader_t *reader)
{
	unsigned low = get_u8(reader);
	return low | get_u8(reader) << 8;
}

/*! Leaves the reader at Themis's own format, which must fill the rest. */
static void unwrap(reader_t *reader)
{
	require(reader, get_u8(reader) == 0);
	size_t length = 0;
	for (unsigned i = 1; i < FRAME_SIZE; i++) {
		length = length << 8 | get_u8(reader);
	}
	require(reader, length == reader->left);
	require(reader, get_u8(reader) == BODY_TAG);
	length = 0;
	unsigned byte = 0x80;
	for (unsigned shift = 0; shift < 28 && byte >= 0x80; shift += 7) {
		byte = get_u8(reader);
		length |= (size_t)(byte & 0x7f) << shift;
	}
	require(reader, byte < 0x80 && length == reader->left);
}

static void skip_collection(reader_t *reader, bool has_networks)
{
	for (unsigned count = get_u16(reader); count > 0 && !reader->is_broken; count--) {
		if (has_networks) {
			skip(reader, get_u8(reader) >= V4_MARK ? 4 : 16);
		} else {
			skip(reader, get_u16(reader));
		}
	}
}

static void skip_value(reader_t *reader)
{
	static const uint8_t sizes[] = {
		[WIRE_FALSE] = 0,
		[WIRE_TRUE] = 0,
		[WIRE_INTEGER] = 8,
		[WIRE_FLOAT] = 8,
		[WIRE_IPV4] = 4,
		[WIRE_IPV6] = 16,
		[WIRE_IPV4_NETWORK] = 1 + 4,
		[WIRE_IPV6_NETWORK] = 1 + 16,
	};
	unsigned type = get_u8(reader);
	if (type == WIRE_STRING || type == WIRE_DOMAIN) {
		skip(reader, get_u16(reader));
	} else if (type < QFW_COUNT(sizes)) {
		skip(reader, sizes[type]);
	} else if (type < WIRE_FLAGS) {
		skip_collection(reader, type == WIRE_NETWORK_SET);
	} else {
		unsigned flags = get_u8(reader);
		require(reader, type == WIRE_FLAGS && flags >= 1 && flags <= 64);
		skip(reader, flags <= 8 ? 1 : flags <= 16 ? 2 : flags <= 32 ? 4 : 8);
	}
}

/*! An obligation starts with the length of its name. */
static bool is_named(const uint8_t *obligation, const char *name)
{
	return obligation[0] == strlen(name) && memcmp(obligation + 1, name, obligation[0]) == 0;
}

static bool is_listed(const uint8_t *obligation, const qfw_array_t *names)
{
	QFW_ARRAY_EACH(const qfw_text_t, name, names) {
		if (is_named(obligation, name->text)) {
			return true;
		}
	}
	return false;
}

typedef struct {
	unsigned effect;
	bool has_status; /*!< Something failed. Obligations may be missing. */
	bool redirects;
	qfw_action_t denial;
} reply_t;

static qfw_ruling_t judge(const reply_t *reply)
{
	// Whatever else is wrong with a denial, it must not reach an `on-error` that allows.
	if (reply->effect == DENY) {
		return (qfw_ruling_t){ .decision = reply->denial, .has_answered = true };
	}
	if (reply->effect > NOT_APPLICABLE) {
		return qfw_ruling_bad_reply(
			"the effect is Indeterminate, perhaps an attribute is missing");
	}
	if (reply->has_status) {
		return qfw_ruling_bad_reply("the PDP reports an error beside its effect");
	}
	if (reply->redirects) {
		return qfw_ruling_bad_reply("the obligation redirect_to cannot be honoured");
	}
	return (qfw_ruling_t){ .decision = reply->effect == PERMIT ? QFW_ACTION_ALLOW :
		                                                     QFW_DECISION_NEXT,
		               .has_answered = true };
}

qfw_ruling_t qfw_themis_read(const uint8_t *body, size_t size, const qfw_array_t *transfer,
                             qfw_themis_request_t *next)
{
	reader_t reader = { .next = body, .left = size };
	unwrap(&reader);
	require(&reader, get_u16(&reader) == FORMAT_VERSION);
	reply_t reply = { .effect = get_u8(&reader), .denial = QFW_ACTION_BLOCK };
	require(&reader, reply.effect <= LAST_INDETERMINATE);
	unsigned status_length = get_u16(&reader);
	reply.has_status = status_length > 0;
	skip(&reader, status_length);
	for (unsigned count = get_u16(&reader); count > 0; count--) {
		const uint8_t *obligation = reader.next;
		skip(&reader, get_u8(&reader));
		skip_value(&reader);
		if (reader.is_broken) {
			break;
		}
		if (is_named(obligation, "refuse")) {
			reply.denial = QFW_ACTION_REFUSE;
		} else if (is_named(obligation, "drop")) {
			reply.denial = QFW_ACTION_DROP;
		} else if (is_named(obligation, "redirect_to")) {
			reply.redirects = true;
		}
		if (reply.effect == PERMIT && transfer != NULL && is_listed(obligation, transfer)) {
			put(next, obligation, (size_t)(reader.next - obligation));
			next->count++;
		}
	}
	return reader.is_broken || reader.left > 0 ?
	               qfw_ruling_bad_reply("the reply is not a Themis decision") :
	               judge(&reply);
}
