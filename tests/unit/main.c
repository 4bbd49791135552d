// SPDX-License-Identifier: GPL-3.0-or-later

#include <ftw.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/unit/support.h"

/*! Only a hang should reach it, even on a slow and busy machine. */
#define TIMEOUT_SECONDS 300

typedef struct {
	const TTest *test;
	char suite[32];
} entry_t;

static qfw_array_t entries;

void test_add(const TTest *test)
{
	entry_t *entry = qfw_array_push(&entries, sizeof(*entry));
	if (entry == NULL) {
		abort();
	}
	const char *file = basename(test->file);
	entry->test = test;
	(void)snprintf(entry->suite, sizeof(entry->suite), "%.*s", (int)strcspn(file, "."), file);
}

static SRunner *make_runner(void)
{
	SRunner *runner = srunner_create(NULL);
	TCase *tcase = NULL;
	QFW_ARRAY_EACH(const entry_t, entry, &entries) {
		if (tcase == NULL || strcmp(entry->suite, entry[-1].suite) != 0) {
			Suite *suite = suite_create(entry->suite);
			tcase = tcase_create(entry->suite);
			tcase_set_timeout(tcase, TIMEOUT_SECONDS);
			tcase_add_checked_fixture(tcase, test_setup, test_teardown);
			suite_add_tcase(suite, tcase);
			srunner_add_suite(runner, suite);
		}
		tcase_add_test(tcase, entry->test);
	}
	return runner;
}

static int remove_entry(const char *path, QFW_UNUSED const struct stat *info, QFW_UNUSED int kind,
                        QFW_UNUSED struct FTW *walk)
{
	return remove(path);
}

int main(void)
{
	const char *seed = getenv("QFW_SEED");
	if (seed != NULL) {
		test_seed = strtoull(seed, NULL, 0);
	}
	const char *tmp = getenv("TMPDIR");
	if (asprintf(&test_root, "%s/qfw-unit-XXXXXX", tmp != NULL ? tmp : "/tmp") < 0 ||
	    mkdtemp(test_root) == NULL) {
		perror("cannot make a temporary folder");
		return EXIT_FAILURE;
	}
	printf("QFW_SEED=%" PRIu64 "\n", test_seed);

	SRunner *runner = make_runner();
	srunner_run_all(runner, CK_ENV);
	bool passed = srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;
	srunner_free(runner);
	qfw_array_clear(&entries);
	(void)nftw(test_root, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
	free(test_root);
	return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
