// SPDX-License-Identifier: GPL-3.0-or-later

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/kubernetes/table.h"
#include "tests/unit/support.h"

#define SMALL (64 << 10)
#define HOSTS 60

static qfw_pod_table_t *new_table(size_t bytes)
{
	qfw_secret_t secret = test_secret();
	qfw_pod_table_t *table = qfw_pod_table_new(bytes, &secret);
	ck_assert_ptr_nonnull(table);
	return table;
}

static qfw_addr_t host(uint32_t number)
{
	return number % 2 ? qfw_addr_v4(0x0a000000 + number) :
	                    (qfw_addr_t){ UINT64_C(0xfd00) << 48, number };
}

/*! All of the pod follows from the two numbers, so a mixture of two pods shows. */
static const qfw_pod_t *make(qfw_pod_t *pod, uint32_t number, uint32_t version)
{
	char namespace[32], name[32], labels[256];
	(void)snprintf(namespace, sizeof(namespace), "n%u", number);
	(void)snprintf(name, sizeof(name), "%u", version);
	(void)snprintf(labels, sizeof(labels), "v=%0*u", (int)(version % 200), version);
	qfw_error_t err;
	EXPECT(qfw_pod_make(pod, namespace, name, labels, &err), "%s", err.text);
	return pod;
}

/*! Returns 0 for no pod, and -1 for one that make() has not made for this address. */
static int64_t version_at(const qfw_pod_table_t *table, uint32_t number)
{
	qfw_pod_t pod, expected;
	if (!qfw_pod_table_find(table, host(number), true, &pod) || pod.namespace_size == 0) {
		return 0;
	}
	uint64_t version = 0;
	(void)qfw_text_number(qfw_pod_name(&pod).text, pod.name_size, UINT32_MAX, &version);
	make(&expected, number, (uint32_t)version);
	size_t size = offsetof(qfw_pod_t, text) + expected.namespace_size + expected.name_size +
	              expected.labels_size;
	return memcmp(&pod, &expected, size) == 0 ? (int64_t)version : -1;
}

static void draft(qfw_pod_table_t *table, uint32_t count, uint32_t version)
{
	qfw_pod_t pod;
	qfw_pod_table_begin(table);
	for (uint32_t i = 0; i < count; i++) {
		EXPECT(qfw_pod_table_add(table, host(i), make(&pod, i, version)), "full at %u", i);
	}
}

TEST(a_draft_shows_only_when_it_is_whole)
{
	qfw_pod_table_t *table = new_table(SMALL);
	qfw_pod_t pod;
	draft(table, 10, 1);
	ck_assert(!qfw_pod_table_commit(table, 11));
	ck_assert(!qfw_pod_table_find(table, host(1), true, &pod));
	ck_assert(qfw_pod_table_commit(table, 10));
	draft(table, 5, 2);
	ck_assert(version_at(table, 1) == 1 && version_at(table, 7) == 1);
	ck_assert(qfw_pod_table_commit(table, 5));
	ck_assert(version_at(table, 1) == 2 && version_at(table, 7) == 0);
	qfw_pod_table_free(table);
}

TEST(it_agrees_with_an_array_through_many_times_its_size_in_changes)
{
	qfw_pod_table_t *table = new_table(SMALL);
	uint32_t model[HOSTS] = { 0 };
	ck_assert(qfw_pod_table_commit(table, 0));
	for (uint32_t version = 1; version < 20000; version++) {
		uint32_t number = (uint32_t)test_below(HOSTS), other = (uint32_t)test_below(HOSTS);
		qfw_pod_t pod;
		model[number] = test_below(3) > 0 ? version : 0;
		EXPECT(qfw_pod_table_change(table, host(number),
		                            model[number] ? make(&pod, number, version) : NULL),
		       "full at %u", version);
		EXPECT(version_at(table, number) == model[number] &&
		               version_at(table, other) == model[other],
		       "at %u", version);
	}
	size_t count = 0;
	for (size_t i = 0; i < HOSTS; i++) {
		count += model[i] != 0;
	}
	ck_assert_uint_eq(qfw_pod_table_usage(table).addresses, count);
	qfw_pod_table_free(table);
}

TEST(a_pod_that_does_not_fit_still_takes_the_address_from_the_old_one)
{
	qfw_pod_table_t *table = new_table(SMALL);
	qfw_pod_t large, small;
	qfw_error_t err;
	ck_assert(qfw_pod_make(
		&large, test_repeat("n", QFW_POD_MAX_NAMESPACE), test_repeat("p", QFW_POD_MAX_NAME),
		test_format("k=%s", test_repeat("v", QFW_POD_MAX_LABELS - 2)), &err));
	draft(table, 1, 1);
	ck_assert(qfw_pod_table_commit(table, 1));
	uint32_t number = 1;
	while (qfw_pod_table_change(table, host(number), &large)) {
		number++;
	}
	ck_assert(!qfw_pod_table_change(table, host(0), &large));
	ck_assert_int_eq(version_at(table, 0), 1);
	ck_assert(qfw_pod_table_find(table, host(number - 1), true, &small));
	ck_assert_uint_eq(qfw_pod_label(&small, "k").length, QFW_POD_MAX_LABELS - 2);
	ck_assert(qfw_pod_table_change(table, host(1), NULL));
	ck_assert(qfw_pod_table_change(table, host(0), &large));
	qfw_pod_table_free(table);
}

TEST(the_default_size_holds_150000_pods_of_two_addresses)
{
	qfw_pod_table_t *table = new_table((size_t)256 << 20);
	draft(table, 300000, 199);
	ck_assert(qfw_pod_table_commit(table, 300000));
	for (uint32_t i = 0; i < 310000; i += 97) {
		EXPECT(version_at(table, i) == (i < 300000 ? 199 : 0), "at %u", i);
	}
	qfw_pod_table_free(table);
}

typedef struct {
	qfw_pod_table_t *table;
	atomic_bool is_over;
	atomic_uint reads, mistakes;
} race_t;

static void *read_on(void *ctx)
{
	race_t *race = ctx;
	int64_t latest[HOSTS] = { 0 };
	for (uint32_t i = 0; !race->is_over; i = (i + 1) % HOSTS) {
		int64_t version = version_at(race->table, i);
		// The first half always has a pod, and no pod comes back.
		bool is_right = version == 0 ? i >= HOSTS / 2 : version >= latest[i];
		latest[i] = version ?: latest[i];
		atomic_fetch_add_explicit(&race->mistakes, !is_right, memory_order_relaxed);
		atomic_fetch_add_explicit(&race->reads, 1, memory_order_relaxed);
	}
	return NULL;
}

TEST(racing_readers_see_whole_pods_and_miss_none)
{
	race_t race = { .table = new_table(SMALL) };
	draft(race.table, HOSTS, 1);
	ck_assert(qfw_pod_table_commit(race.table, HOSTS));
	pthread_t readers[3];
	for (size_t i = 0; i < QFW_COUNT(readers); i++) {
		ck_assert_int_eq(pthread_create(&readers[i], NULL, read_on, &race), 0);
	}
	for (uint32_t version = 2; version < 40000 || race.reads < 100000; version++) {
		uint32_t number = (uint32_t)test_below(HOSTS);
		qfw_pod_t pod;
		bool frees = number >= HOSTS / 2 && test_below(2);
		EXPECT(qfw_pod_table_change(race.table, host(number),
		                            frees ? NULL : make(&pod, number, version)),
		       "full");
		if (version % 50 == 0) {
			draft(race.table, HOSTS, version);
			EXPECT(qfw_pod_table_commit(race.table, HOSTS), "not whole");
		}
	}
	race.is_over = true;
	for (size_t i = 0; i < QFW_COUNT(readers); i++) {
		pthread_join(readers[i], NULL);
	}
	ck_assert_uint_eq(race.mistakes, 0);
	qfw_pod_table_free(race.table);
}
