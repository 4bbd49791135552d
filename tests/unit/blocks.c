// SPDX-License-Identifier: GPL-3.0-or-later

/*! The table of blocks, and its notices. */

#include "lib/defence/blocks.h"

#include <pthread.h>
#include <sched.h>

#include "tests/unit/support.h"

#define THREADS 4U
#define EACH 2000U
/*! A block may outlast its duration by one unit of its clock. */
#define UNIT (34 * QFW_MILLISECOND)

static qfw_blocks_t *blocks;
static qfw_time_t now;
static size_t changes[QFW_BLOCK_ENDED + 1], lost;
static qfw_notice_t latest;

static void make_table(size_t capacity)
{
	qfw_secret_t secret = test_secret();
	qfw_blocks_free(blocks);
	blocks = qfw_blocks_new(capacity, &secret);
	ck_assert_ptr_nonnull(blocks);
	now = TEST_EPOCH;
	lost = 0;
	memset(changes, 0, sizeof(changes));
}

static bool try_add(uint32_t source, bool verified, qfw_action_t action, uint32_t duration)
{
	qfw_target_t target = { .net = { qfw_addr_v4(source), QFW_ADDR_BITS },
		                .unverified_only = !verified };
	qfw_block_spec_t spec = { .type = "test", .action = action, .duration = duration };
	return qfw_blocks_add(blocks, &target, &spec, QFW_BLOCK_STARTED, action, now);
}

static void add(uint32_t source, bool verified, qfw_action_t action, uint32_t duration)
{
	EXPECT(try_add(source, verified, action, duration), "the table is busy");
}

static qfw_action_t action_for(uint32_t source, bool verified)
{
	qfw_query_t query = { .source = qfw_addr_v4(source), .cookie = verified };
	return qfw_blocks_find_source(blocks, &query, now).code;
}

static void note(const qfw_notice_t *notice, QFW_UNUSED void *ctx)
{
	changes[notice->change]++;
	latest = *notice;
}

static void poll_at(qfw_time_t time)
{
	lost += qfw_blocks_poll(blocks, time, note, NULL);
}

TEST(a_block_ends_on_time_even_as_its_clock_wraps)
{
	static const uint32_t durations[] = { 1, 2, 3600, 31536000 };
	for (size_t i = 0; i < 2 * QFW_COUNT(durations); i++) {
		make_table(8);
		now = i % 2 ? (UINT64_C(1) << 57) - QFW_SECOND / 2 : now + test_below(QFW_SECOND);
		add(1, false, QFW_ACTION_DROP, durations[i / 2]);
		ck_assert_int_eq(action_for(1, false), QFW_ACTION_DROP);
		now += durations[i / 2] * QFW_SECOND;
		ck_assert_int_eq(action_for(1, false), QFW_ACTION_DROP);
		now += UNIT;
		ck_assert_int_eq(action_for(1, false), QFW_ACTION_ALLOW);
		poll_at(now);
		ck_assert(!qfw_blocks_any(blocks));
		ck_assert(changes[QFW_BLOCK_STARTED] == 1 && changes[QFW_BLOCK_ENDED] == 1);
	}
}

TEST(prolonging_is_silent_but_a_new_block_after_the_end_is_not)
{
	make_table(8);
	add(1, false, QFW_ACTION_DROP, 10);
	now += 9 * QFW_SECOND;
	add(1, false, QFW_ACTION_DROP, 10);
	now += 9 * QFW_SECOND;
	poll_at(now);
	ck_assert_int_eq(action_for(1, false), QFW_ACTION_DROP);
	ck_assert(changes[QFW_BLOCK_STARTED] == 1 && changes[QFW_BLOCK_ENDED] == 0);

	now += 2 * QFW_SECOND;
	add(1, false, QFW_ACTION_DROP, 10);
	poll_at(now);
	ck_assert(changes[QFW_BLOCK_STARTED] == 2 && changes[QFW_BLOCK_ENDED] == 1);
	ck_assert_int_eq(latest.change, QFW_BLOCK_STARTED);
}

TEST(a_block_that_only_logs_never_displaces_one_that_stops)
{
	make_table(8);
	for (uint32_t i = 0; i < 108; i++) {
		add(i % 100, false, i < 8 ? QFW_ACTION_DROP : QFW_ACTION_ALLOW, 1 + i);
	}
	for (uint32_t i = 0; i < 8; i++) {
		ck_assert_int_eq(action_for(i, false), QFW_ACTION_DROP);
	}
}

TEST(in_a_full_table_the_block_nearest_its_end_goes)
{
	make_table(8);
	for (uint32_t i = 0; i < 9; i++) {
		add(i, false, QFW_ACTION_DROP, i == 5 ? 10 : 100);
	}
	for (uint32_t i = 0; i < 9; i++) {
		ck_assert_int_eq(action_for(i, false), i == 5 ? QFW_ACTION_ALLOW : QFW_ACTION_DROP);
	}
	poll_at(now);
	ck_assert(changes[QFW_BLOCK_STARTED] == 9 && changes[QFW_BLOCK_ENDED] == 1);
}

TEST(forged_sources_never_push_out_or_change_a_verified_block)
{
	for (uint32_t proven = 7; proven <= 8; proven++) {
		make_table(8);
		for (uint32_t i = 0; i < proven; i++) {
			add(i, true, QFW_ACTION_DROP, 1);
		}
		for (uint32_t i = 0; i < 10000; i++) {
			add(i, false, QFW_ACTION_TRUNCATE, 1000);
		}
		for (uint32_t i = 0; i < 10000; i++) {
			EXPECT(action_for(i, true) ==
			               (i < proven ? QFW_ACTION_DROP : QFW_ACTION_ALLOW),
			       "source %u", i);
		}
		add(10000, true, QFW_ACTION_DROP, 1);
		ck_assert_int_eq(action_for(10000, true), QFW_ACTION_DROP);
	}
}

TEST(starts_beyond_the_queue_are_counted_and_ends_wait_for_room)
{
	make_table(16384);
	for (uint32_t i = 0; i < 1000; i++) {
		add(i, false, QFW_ACTION_DROP, 1);
	}
	poll_at(now);
	ck_assert(changes[QFW_BLOCK_STARTED] == 256 && lost == 744);
	for (unsigned i = 0; i < 10; i++) {
		poll_at(now + 2 * QFW_SECOND);
	}
	ck_assert(changes[QFW_BLOCK_ENDED] == 1000 && lost == 744 && !qfw_blocks_any(blocks));
}

TEST(prefix_lengths_whose_blocks_have_ended_make_room_for_others)
{
	make_table(64);
	qfw_block_spec_t spec = { .type = "test", .action = QFW_ACTION_DROP, .duration = 1 };
	qfw_query_t query = { .source = test_addr("2001::") };
	for (unsigned length = 16; length <= QFW_ADDR_BITS; length++) {
		qfw_target_t target = { .net = { query.source, length } };
		ck_assert(qfw_blocks_add(blocks, &target, &spec, QFW_BLOCK_STARTED, QFW_ACTION_DROP,
		                         now));
		ck_assert(qfw_blocks_find_source(blocks, &query, now).found);
		now += 2 * QFW_SECOND;
		poll_at(now);
	}
}

static atomic_uint working, wrong;

static qfw_action_t action_of(uint32_t source)
{
	return source % 2 ? QFW_ACTION_DROP : QFW_ACTION_REFUSE;
}

static void *work(void *arg)
{
	uint32_t first = *(const uint32_t *)arg;
	for (uint32_t source = first; source < first + EACH; source++) {
		while (!try_add(source, true, action_of(source), 10)) {
			sched_yield();
		}
		uint32_t other = (source + EACH) % (THREADS * EACH);
		qfw_action_t seen = action_for(other, true);
		wrong += action_for(source, true) != action_of(source) ||
		         (seen != QFW_ACTION_ALLOW && seen != action_of(other));
		if (source % 16 == 0) {
			sched_yield();
		}
	}
	working--;
	return NULL;
}

TEST(threads_add_and_read_while_one_polls)
{
	make_table(1U << 17);
	pthread_t threads[THREADS];
	uint32_t firsts[THREADS];
	working = THREADS;
	for (uint32_t i = 0; i < THREADS; i++) {
		firsts[i] = i * EACH;
		ck_assert_int_eq(pthread_create(&threads[i], NULL, work, &firsts[i]), 0);
	}
	while (working > 0) {
		poll_at(now);
		sched_yield();
	}
	for (unsigned i = 0; i < THREADS; i++) {
		pthread_join(threads[i], NULL);
	}
	poll_at(now);
	ck_assert_uint_eq(wrong, 0);
	ck_assert_uint_eq(changes[QFW_BLOCK_STARTED] + lost, (size_t)THREADS * EACH);
	for (unsigned i = 0; i < 100; i++) {
		poll_at(now + 11 * QFW_SECOND);
	}
	ck_assert_uint_eq(changes[QFW_BLOCK_ENDED], (size_t)THREADS * EACH);
	ck_assert(!qfw_blocks_any(blocks));
}

static void *add_at_first_try(QFW_UNUSED void *unused)
{
	for (uint32_t source = 0; source < EACH; source++) {
		wrong += !try_add(source, true, QFW_ACTION_DROP, 31536000);
		sched_yield();
	}
	working--;
	return NULL;
}

TEST(polling_does_not_put_off_a_new_block)
{
	make_table(1U << 17);
	pthread_t thread;
	working = 1;
	wrong = 0;
	ck_assert_int_eq(pthread_create(&thread, NULL, add_at_first_try, NULL), 0);
	for (unsigned round = 0; working > 0; round++) {
		poll_at(now + QFW_MIN(round, 1000000) * QFW_SECOND);
		sched_yield();
	}
	pthread_join(thread, NULL);
	poll_at(now);
	ck_assert_uint_eq(wrong, 0);
	ck_assert_uint_eq(changes[QFW_BLOCK_STARTED] + lost, EACH);
}

/*! Writes a notice with its longest fields, and checks that it stays within `size`. */
static const char *longest_line(qfw_target_t target, const char *detector, size_t size)
{
	qfw_notice_t notice = { QFW_BLOCK_STARTED, QFW_ACTION_TRUNCATE, .duration = 31536000,
		                detector, .target = target };
	memset(notice.comment, 'c', QFW_COMMENT_SIZE - 1);
	char *line = test_alloc(size + 1000);
	qfw_notice_text(&notice, true, line, size);
	for (size_t i = size - 1; i < size + 1000; i++) {
		EXPECT(line[i] == '\0', "byte %zu is written, of %zu", i, size);
	}
	return line;
}

TEST(the_longest_line_of_a_block_is_whole)
{
	const char *net = "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff/128";
	qfw_target_t target = { test_net(net), 65534, 15, .unverified_only = true };
	ck_assert_str_eq(longest_line(target, "amplification", 300),
	                 test_format("block=started client=%s ports=65534-65535 "
	                             "detector=amplification action=truncate applies=unverified "
	                             "duration=31536000 dry-run=on comment=\"%s\"",
	                             net, test_repeat("c", 99)));
}

TEST(a_long_suffix_is_cut_and_the_other_fields_are_not)
{
	qfw_target_t target = { .is_suffix = true };
	const knot_dname_t *name =
		test_name(test_repeat(test_format("%s.", test_repeat("\\010", 62)), 4));
	memcpy(target.suffix, name, knot_dname_size(name));
	const char *tail = test_format(
		" detector=prsd action=truncate duration=31536000 dry-run=on comment=\"%s\"",
		test_repeat("c", 99));
	for (size_t size = 300; size <= 512; size++) {
		const char *line = longest_line(target, "prsd", size);
		EXPECT_CONTAINS(line, "mitigation=started suffix=");
		EXPECT_CONTAINS(line, tail);
		EXPECT(strchr(line, '\n') == NULL, "a newline in \"%s\"", line);
	}
}
