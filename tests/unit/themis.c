// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/engine/themis_message.h"
#include "tests/unit/support.h"

typedef struct {
	const char *data;
	size_t size;
} bytes_t;

#define BYTES(text) ((bytes_t){ text, sizeof(text) - 1 })

/*! The version, the effect and an empty status. The count of obligations follows. */
#define DENY "\1\0\0\0\0"
#define PERMIT "\1\0\1\0\0"
#define ERROR 99U

static bytes_t wrap(bytes_t reply)
{
	char *body = test_alloc(reply.size + 7);
	body[4] = (char)(reply.size + 2);
	body[5] = '\n';
	body[6] = (char)reply.size;
	memcpy(body + 7, reply.data, reply.size);
	return (bytes_t){ body, reply.size + 7 };
}

static unsigned decide(bytes_t body)
{
	qfw_ruling_t ruling = qfw_themis_read((const uint8_t *)body.data, body.size, NULL, NULL);
	EXPECT(ruling.has_answered && (ruling.fault == QFW_FAULT_NONE) == (ruling.cause == NULL),
	       "a ruling at odds with itself");
	return ruling.fault == QFW_FAULT_NONE ? ruling.decision : ERROR;
}

static void expect_request(qfw_themis_request_t *request, bytes_t expected)
{
	size_t size = 0;
	const uint8_t *body = qfw_themis_finish(request, &size);
	expected = wrap(expected);
	ck_assert_uint_eq(size, expected.size);
	ck_assert_mem_eq(body, expected.data, size);
}

TEST(effects_and_obligations_decide)
{
	const struct {
		bytes_t reply;
		unsigned decision;
	} cases[] = {
		{ BYTES(PERMIT "\0\0"), QFW_ACTION_ALLOW },
		{ BYTES(PERMIT "\1\0\6refuse\1"), QFW_ACTION_ALLOW },
		{ BYTES(PERMIT "\1\0\13redirect_to\2\1\0x"), ERROR },
		{ BYTES(DENY "\0\0"), QFW_ACTION_BLOCK },
		{ BYTES(DENY "\1\0\13redirect_to\2\1\0x"), QFW_ACTION_BLOCK },
		{ BYTES(DENY "\1\0\6refuse\0"), QFW_ACTION_REFUSE },
		{ BYTES(DENY "\1\0\7refused\1"), QFW_ACTION_BLOCK },
		{ BYTES(DENY "\2\0\6refuse\1\4drop\1"), QFW_ACTION_DROP },
		{ BYTES(DENY "\2\0\4drop\1\6refuse\1"), QFW_ACTION_REFUSE },
		{ BYTES(DENY "\2\0\0\16\21....\0\16\41........"), QFW_ACTION_BLOCK },
		{ BYTES("\1\0\2\0\0\0\0"), QFW_DECISION_NEXT },
		// Each effect with a status.
		{ BYTES("\1\0\0\1\0x\0\0"), QFW_ACTION_BLOCK },
		{ BYTES("\1\0\1\1\0x\0\0"), ERROR },
		{ BYTES("\1\0\2\1\0x\0\0"), ERROR },
		// Indeterminate, an unknown effect, version and type, and bytes left over.
		{ BYTES("\1\0\3\0\0\0\0"), ERROR },
		{ BYTES("\1\0\5\0\0\0\0"), ERROR },
		{ BYTES("\1\0\7\0\0\0\0"), ERROR },
		{ BYTES("\2\0\1\0\0\0\0"), ERROR },
		{ BYTES(PERMIT "\1\0\1x\17\1\1"), ERROR },
		{ BYTES(PERMIT "\1\0\1x\16\0\0"), ERROR },
		{ BYTES(PERMIT "\0\0\0"), ERROR },
	};
	for (size_t i = 0; i < QFW_COUNT(cases); i++) {
		EXPECT(decide(wrap(cases[i].reply)) == cases[i].decision, "case %zu", i);
	}
}

TEST(a_cut_or_misframed_reply_is_an_error)
{
	bytes_t reply = BYTES(PERMIT "\3\0\1x\15\1\0\2\0xy\1y\13\1\0\330....\1z\3........");
	bytes_t body = wrap(reply);
	ck_assert_uint_eq(decide(body), QFW_ACTION_ALLOW);
	for (size_t size = 0; size < reply.size; size++) {
		EXPECT(decide(wrap((bytes_t){ reply.data, size })) == ERROR, "%zu inside", size);
	}
	for (size_t size = 0; size < body.size; size++) {
		EXPECT(decide((bytes_t){ body.data, size }) == ERROR, "%zu outside", size);
	}
	for (size_t i = 0; i < body.size - reply.size; i++) {
		bytes_t changed = wrap(reply);
		((char *)changed.data)[i] ^= 1;
		EXPECT(decide(changed) == ERROR, "byte %zu", i);
	}
}

TEST(each_type_of_attribute_is_written)
{
	qfw_themis_request_t *request = test_alloc(sizeof(*request));
	qfw_themis_start(request, "query");
	qfw_themis_add(request, "n", QFW_ATTRIBUTE_DOMAIN, "org.", 4);
	qfw_themis_add(request, "q", QFW_ATTRIBUTE_QTYPE, "AAAA", 4);
	qfw_themis_add(request, "v", QFW_ATTRIBUTE_ADDRESS, "1.2.3.4", 7);
	qfw_themis_add(request, "w", QFW_ATTRIBUTE_ADDRESS, "102::3", 6);
	expect_request(request, BYTES("\1\0\5\0\4type\2\5\0query\1n\11\4\0org.\1q\2\2\0"
	                              "1c\1v\5\1\2\3\4\1w\6\1\2\0\0\0\0\0\0\0\0\0\0\0\0\0\3"));
}

TEST(only_listed_obligations_of_a_permit_are_transferred)
{
	qfw_array_t transfer = { .items = &(qfw_text_t){ "y", 0 }, .count = 1 };
	qfw_themis_request_t *request = test_alloc(sizeof(*request));
	qfw_themis_start(request, "response");
	const bytes_t bodies[] = { wrap(BYTES(DENY "\1\0\1y\0")),
		                   wrap(BYTES(PERMIT "\2\0\1x\1\1y\2\1\0z")) };
	for (size_t i = 0; i < QFW_COUNT(bodies); i++) {
		(void)qfw_themis_read((const uint8_t *)bodies[i].data, bodies[i].size, &transfer,
		                      request);
	}
	expect_request(request, BYTES("\1\0\2\0\4type\2\10\0response\1y\2\1\0z"));
}

TEST(a_request_of_any_size_is_framed_or_fails)
{
	qfw_themis_request_t *request = test_alloc(sizeof(*request));
	const char *value = test_alloc(QFW_THEMIS_MAX_REQUEST);
	for (size_t length = 0; length <= QFW_THEMIS_MAX_REQUEST; length++) {
		qfw_themis_start(request, "");
		qfw_themis_add(request, "x", QFW_ATTRIBUTE_STRING, value, length);
		size_t inner = 17 + length, size = 0;
		EXPECT((request->failure != NULL) == (inner + 8 > QFW_THEMIS_MAX_REQUEST), "%zu",
		       length);
		if (request->failure == NULL) {
			const uint8_t *body = qfw_themis_finish(request, &size);
			size_t said = body[6] < 128 ? body[6] : body[6] - 128U + body[7] * 128U;
			EXPECT(said == inner && size == inner + (inner < 128 ? 7 : 8) &&
			               body[3] * 256U + body[4] == size - 5,
			       "%zu", length);
		}
	}
}
