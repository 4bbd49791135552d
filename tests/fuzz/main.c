// SPDX-License-Identifier: GPL-3.0-or-later

/*! libFuzzer's entry points. It leaves the flags that start with "--" to the program. */

#include <stdio.h>
#include <stdlib.h>

#include "tests/fuzz/fuzz.h"

#define TARGET_FLAG "--target="
#define FILE_FLAG "--file="

int LLVMFuzzerInitialize(const int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static fuzz_target_f *target;

static fuzz_target_f *find_target(const char *name)
{
	static const struct {
		const char *name;
		fuzz_target_f *run;
	} targets[] = {
		{ "answer", fuzz_answer },   { "capture", fuzz_capture },
		{ "control", fuzz_control }, { "list", fuzz_list },
		{ "log", fuzz_log },         { "message", fuzz_message },
		{ "mmdb", fuzz_mmdb },       { "policy", fuzz_policy },
		{ "query", fuzz_query },     { "rule", fuzz_rule },
		{ "feed", fuzz_feed },       { "kubeconfig", fuzz_kubeconfig },
		{ "pods", fuzz_pods },       { "themis", fuzz_themis },
	};
	for (size_t i = 0; i < QFW_COUNT(targets); i++) {
		if (strcmp(targets[i].name, name) == 0) {
			return targets[i].run;
		}
	}
	return NULL;
}

int LLVMFuzzerInitialize(const int *argc, char ***argv)
{
	for (int i = 1; i < *argc; i++) {
		const char *flag = (*argv)[i];
		if (strncmp(flag, TARGET_FLAG, strlen(TARGET_FLAG)) == 0) {
			target = find_target(flag + strlen(TARGET_FLAG));
		} else if (strncmp(flag, FILE_FLAG, strlen(FILE_FLAG)) == 0) {
			fuzz_mount(flag + strlen(FILE_FLAG));
		}
	}
	if (target == NULL) {
		(void)fputs("no such target, see tests/fuzz/run\n", stderr);
		exit(EXIT_FAILURE);
	}
	json_object_seed(1);
	return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	target(data, size);
	return 0;
}
