// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/overload/trust.h"

#include "tests/unit/support.h"

#define RESOLVERS 5000

static qfw_trust_t trust;
static qfw_time_t now;

static void begin(void)
{
	qfw_secret_t secret = test_secret();
	trust = (qfw_trust_t){ 0 };
	ck_assert(qfw_trust_init(&trust, qfw_secret_mix_key(&secret)));
	now = TEST_EPOCH;
	qfw_trust_tick(&trust, false, now);
}

static void pass(unsigned seconds, bool is_overloaded)
{
	now += seconds * QFW_SECOND;
	qfw_trust_tick(&trust, is_overloaded, now);
}

static qfw_standing_t visit(qfw_query_t query)
{
	return qfw_trust_visit(&trust, &query, (uint32_t)test_random());
}

static qfw_standing_t by_udp(qfw_addr_t source)
{
	return visit((qfw_query_t){ .source = source });
}

static qfw_standing_t by_tcp(qfw_addr_t source)
{
	return visit((qfw_query_t){ .source = source, .proto = QFW_PROTO_TCP });
}

/*! Returns how many of the queries had that standing. */
static size_t count_of(qfw_addr_t source, size_t count, qfw_standing_t standing)
{
	size_t found = 0;
	while (count-- > 0) {
		found += by_udp(source) == standing;
	}
	return found;
}

static qfw_addr_t resolver(size_t number)
{
	return qfw_addr_v4(0x0a000000 + (uint32_t)number);
}

static qfw_addr_t forged(void)
{
	return qfw_addr_v4((uint32_t)test_random() | 0x80000000);
}

static size_t known_resolvers(void)
{
	size_t known = 0;
	for (size_t i = 0; i < RESOLVERS; i++) {
		known += qfw_trust_look_up(&trust, resolver(i)).is_known;
	}
	return known;
}

TEST(tcp_or_a_cookie_proves_a_source_but_early_data_does_not)
{
	begin();
	ck_assert_int_eq(by_udp(resolver(1)), QFW_STANDING_UNKNOWN);
	by_tcp(resolver(1));
	visit((qfw_query_t){ .source = resolver(2), .cookie = true });
	visit((qfw_query_t){ .source = resolver(3), .proto = QFW_PROTO_QUIC, .early = true });
	ck_assert_int_eq(by_udp(resolver(1)), QFW_STANDING_TRUSTED);
	ck_assert_int_eq(by_udp(resolver(2)), QFW_STANDING_TRUSTED);
	ck_assert_int_eq(by_udp(resolver(3)), QFW_STANDING_UNKNOWN);
	ck_assert_uint_eq(trust.known, 2);
	qfw_trust_clear(&trust);
}
END_TEST

TEST(an_ipv6_source_is_its_network)
{
	begin();
	by_tcp(test_addr("2001:db8:0:1::1"));
	ck_assert_int_eq(by_udp(test_addr("2001:db8:0:1::2")), QFW_STANDING_TRUSTED);
	ck_assert_int_eq(by_udp(test_addr("2001:db8:0:2::1")), QFW_STANDING_UNKNOWN);
	qfw_trust_clear(&trust);
}
END_TEST

TEST(a_history_takes_twelve_periods_of_calm_however_much_is_sent)
{
	begin();
	for (unsigned period = 1; period < QFW_REGULAR_PERIODS; period++) {
		ck_assert_uint_eq(count_of(resolver(1), 1000, QFW_STANDING_UNKNOWN), 1000);
		pass(QFW_PERIOD_SECONDS, false);
	}
	for (unsigned period = 0; period < 100; period++) {
		pass(QFW_PERIOD_SECONDS, true);
		ck_assert_int_eq(by_udp(resolver(1)), QFW_STANDING_UNKNOWN);
		ck_assert_int_eq(by_udp(resolver(2)), QFW_STANDING_UNKNOWN);
	}
	pass(1, false);
	ck_assert_int_eq(by_udp(resolver(1)), QFW_STANDING_REGULAR);
	ck_assert_uint_eq(qfw_trust_look_up(&trust, resolver(2)).periods, 0);
	qfw_trust_clear(&trust);
}
END_TEST

TEST(a_slow_flood_that_repeats_its_sources_pushes_no_known_one_out)
{
	begin();
	for (unsigned period = 0; period < QFW_REGULAR_PERIODS; period++) {
		for (size_t i = 0; i < RESOLVERS; i++) {
			(i % 2 ? by_tcp : by_udp)(resolver(i));
		}
		pass(QFW_PERIOD_SECONDS, false);
	}
	size_t known = known_resolvers();
	ck_assert_uint_gt(known, RESOLVERS * 98 / 100);
	for (unsigned period = 0; period < 2 * QFW_REGULAR_PERIODS; period++) {
		for (uint32_t i = 0; i < 2 * QFW_TRUST_SLOTS; i++) {
			by_udp(i % 2 ? forged() : qfw_addr_v4(0x40000000 + i));
		}
		pass(QFW_PERIOD_SECONDS, false);
	}
	ck_assert_uint_eq(known_resolvers(), known);
	// And whatever it has filled the table with, a newcomer can still prove itself.
	by_tcp(resolver(RESOLVERS));
	ck_assert_int_eq(by_udp(resolver(RESOLVERS)), QFW_STANDING_TRUSTED);
	qfw_trust_clear(&trust);
}
END_TEST

TEST(proofs_in_overload_do_not_push_out_those_from_calm)
{
	begin();
	for (size_t i = 0; i < RESOLVERS; i++) {
		by_tcp(resolver(i));
	}
	pass(1, true);
	for (size_t i = 0; i < 4 * (size_t)QFW_TRUST_SLOTS; i++) {
		by_tcp(forged());
	}
	ck_assert_uint_eq(known_resolvers(), RESOLVERS);
	qfw_trust_clear(&trust);
}
END_TEST

TEST(the_allowance_follows_the_usual_rate)
{
	begin();
	by_tcp(resolver(1));
	by_tcp(resolver(2));
	for (unsigned second = 0; second < 10; second++) {
		count_of(resolver(1), 200, QFW_STANDING_TRUSTED);
		pass(1, false);
	}
	for (unsigned second = 0; second < 1000; second += 100) {
		pass(100, true);
		size_t trusted = count_of(resolver(1), 20000, QFW_STANDING_TRUSTED);
		EXPECT(trusted > 400 && trusted < 1400, "%zu were trusted", trusted);
		ck_assert_uint_eq(count_of(resolver(2), 1000, QFW_STANDING_EXCESS),
		                  1000 - QFW_LEAST_ALLOWANCE);
		ck_assert_int_eq(visit((qfw_query_t){ .source = resolver(1), .cookie = true }),
		                 QFW_STANDING_TRUSTED);
	}
	ck_assert_uint_eq(qfw_trust_look_up(&trust, resolver(1)).usual, 208);
	qfw_trust_clear(&trust);
}
END_TEST

TEST(forging_an_old_client_in_calm_raises_its_allowance_only_slowly)
{
	begin();
	for (unsigned period = 0; period < 4; period++) {
		by_tcp(resolver(1));
		pass(QFW_PERIOD_SECONDS, false);
	}
	for (unsigned period = 0; period < 3; period++) {
		count_of(resolver(1), 50000, QFW_STANDING_TRUSTED);
		pass(QFW_PERIOD_SECONDS, false);
	}
	by_udp(resolver(1));
	ck_assert_uint_le(qfw_trust_look_up(&trust, resolver(1)).usual, 250);
	qfw_trust_clear(&trust);
}
END_TEST

TEST(retries_over_tcp_raise_the_allowance_for_a_few_seconds)
{
	begin();
	pass(1, true);
	for (size_t i = 0; i < 10; i++) {
		by_tcp(resolver(1));
	}
	ck_assert_uint_eq(qfw_trust_look_up(&trust, resolver(1)).allowance,
	                  QFW_LEAST_ALLOWANCE + 10 * QFW_RETRY_WORTH);
	pass(5, true);
	ck_assert_uint_eq(count_of(resolver(1), 200, QFW_STANDING_TRUSTED), QFW_LEAST_ALLOWANCE);
	qfw_trust_clear(&trust);
}
END_TEST

TEST(a_source_is_forgotten_after_two_days_without_a_query)
{
	begin();
	by_tcp(resolver(1));
	by_tcp(resolver(2));
	for (unsigned seconds = 0; seconds < 49 * 3600; seconds += QFW_PERIOD_SECONDS) {
		EXPECT(seconds > 47 * 3600 || trust.known == 2, "forgotten after %u s", seconds);
		by_udp(resolver(1));
		pass(QFW_PERIOD_SECONDS, false);
	}
	ck_assert_uint_eq(trust.known, 1);
	ck_assert_int_eq(by_udp(resolver(2)), QFW_STANDING_UNKNOWN);
	qfw_trust_clear(&trust);
}
END_TEST
