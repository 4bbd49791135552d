// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * What every suite may use.
 *
 * A suite is a file of TEST()s, named in Makefile.inc. Each test starts with the same random
 * seed, an empty folder and an empty cache. What these helpers return lives until the test ends.
 *
 * CK_RUN_SUITE=limiter runs one file, CK_FORK=no suits a debugger, and QFW_SEED=7 changes the seed.
 */

#pragma once

#include <check.h>

#include "lib/input/file.h"
#include "lib/policy/judge.h"

/*! Defines a test and adds it to its file's suite, so that none can be forgotten. */
#define TEST(name)                                                                                 \
	static const TTest *name;                                                                  \
	__attribute__((constructor)) static void add_##name(void)                                  \
	{                                                                                          \
		test_add(name);                                                                    \
	}                                                                                          \
	START_TEST(name)

/*! ck_assert_msg() for loops: it makes no system call while the condition holds. */
#define EXPECT(condition, ...)                                                                     \
	do {                                                                                       \
		if (!(condition)) {                                                                \
			ck_abort_msg(__VA_ARGS__);                                                 \
		}                                                                                  \
	} while (0)

#define EXPECT_CONTAINS(text, part)                                                                \
	do {                                                                                       \
		const char *whole_ = (text);                                                       \
		EXPECT(strstr(whole_, part) != NULL, "\"%s\" lacks \"%s\"", whole_, part);         \
	} while (0)

/*! Where the fake clock starts. */
#define TEST_EPOCH (1000 * QFW_SECOND)

/*! For main.c and TEST(). */
void test_add(const TTest *test);
void test_setup(void);
void test_teardown(void);
extern char *test_root;
extern uint64_t test_seed;

uint64_t test_random(void);
uint64_t test_below(uint64_t bound);
qfw_secret_t test_secret(void);

/*! Keeps the first `length` bits of an address and draws the rest. */
qfw_addr_t test_near(qfw_addr_t addr, unsigned length);

/*! Returns zeroed memory. */
void *test_alloc(size_t size);
char *test_format(const char *fmt, ...) QFW_PRINTF(1, 2);
char *test_repeat(const char *text, size_t times);

/*! These write a file in the test's folder, and return its path. */
const char *test_write(const char *name, const void *data, size_t size);
const char *test_write_text(const char *name, const char *text);

/*! These read text that must be valid. */
qfw_addr_t test_addr(const char *text);
qfw_net_t test_net(const char *text);
const knot_dname_t *test_name(const char *text);

/*! Holds tables in the cache that the test's policies use. */
qfw_holder_t *test_holder(void);

typedef struct {
	qfw_policy_t *policy;
	qfw_state_t state;
	qfw_time_t now;        /*!< The test moves it. */
	qfw_verdict_t verdict; /*!< The latest. */
} test_firewall_t;

/*! Compiles the text as the file "policy.yaml". Those of one id share their rate windows. */
test_firewall_t *test_firewall_named(const char *id, const char *yaml);
test_firewall_t *test_firewall(const char *yaml);

/*! Frees the policy and its state before the test ends. */
void test_unload(test_firewall_t *firewall);

/*! Returns the error of a policy that must not compile. */
const char *test_policy_error(const char *yaml);

/*! Returns the policy "KEY: [RULE]", with the rule quoted for YAML. */
char *test_rule(const char *key, const char *rule);

/*!
 * A query as text. Left out, it is from 192.0.2.1, over UDP, to 192.0.2.53, for A at
 * www.example.com in class IN, without EDNS, and its response is an empty NOERROR.
 */
typedef struct {
	const char *from;
	const char *ecs;
	const char *type;
	const char *name;
	qfw_proto_t proto;
	bool cookie;

	const char *to;
	const char *zone;
	uint16_t id;
	uint16_t qclass;
	uint16_t bufsize; /*!< This, `dnssec` and `option` each bring EDNS. */
	bool dnssec;
	uint16_t option; /*!< The code of one whose bytes are `data`. */
	const char *data;

	uint16_t rcode;
	const char *answers[2]; /*!< Addresses. */
	bool wildcard;          /*!< They are a wildcard's. */
	bool forwarded;         /*!< The response is another server's. */
} test_query_t;

/*! Leaves out the packet, which test_judge() adds. */
qfw_query_t test_query(test_query_t text);

/*! Judges the query, then its response. Returns the reason's name, "passed" or "exempt". */
const char *test_judge(test_firewall_t *firewall, test_query_t text);

/*! Judges a query `count` times at one instant, and returns how often it was allowed. */
size_t test_passes(test_firewall_t *firewall, size_t count, test_query_t text);

/*! Returns the defence's log lines since the last call, each with its newline. */
const char *test_notices(test_firewall_t *firewall);

/*! As in EXPECT_VERDICT(firewall, "ip-denied", .from = "192.0.2.7", .type = "MX"). */
#define EXPECT_VERDICT(firewall, outcome, ...)                                                     \
	ck_assert_str_eq(test_judge(firewall, (test_query_t){ __VA_ARGS__ }), outcome)
