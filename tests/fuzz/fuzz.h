// SPDX-License-Identifier: GPL-3.0-or-later

/*! What the targets share. A target keeps nothing from one input to the next. */

#pragma once

#include <jansson.h>

#include "lib/policy/judge.h"

/*! Where the fake clock starts. */
#define FUZZ_EPOCH (1000 * QFW_SECOND)

/*! The only folder that the library can see. */
#define FUZZ_FOLDER "/fuzz/"
/*! The file there that fuzz_serve() fills. */
#define FUZZ_INPUT FUZZ_FOLDER "input"

#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_fail(__FILE__, __LINE__, #condition))

typedef void fuzz_target_f(const uint8_t *data, size_t size);

fuzz_target_f fuzz_answer, fuzz_capture, fuzz_control, fuzz_feed, fuzz_kubeconfig, fuzz_list,
	fuzz_log, fuzz_message, fuzz_mmdb, fuzz_pods, fuzz_policy, fuzz_query, fuzz_rule,
	fuzz_themis;

_Noreturn void fuzz_fail(const char *file, int line, const char *condition);

/*! Copies a real file into FUZZ_FOLDER. */
void fuzz_mount(const char *path);

/*! Makes the bytes, which must last, the contents of FUZZ_INPUT. */
void fuzz_serve(const void *data, size_t size);

/*! Returns the path of a real file that holds the bytes until the next call. */
const char *fuzz_real_file(const void *data, size_t size);

/*! Returns a copy to free(), which ends at the first NUL. */
char *fuzz_text(const uint8_t *data, size_t size);

/*! Returns NULL, with a checked error, if the policy file is wrong. */
qfw_policy_t *fuzz_compile(const char *path, qfw_cache_t *cache);

/*! The policy of files/full.yaml, compiled once. */
const qfw_policy_t *fuzz_full_policy(void);

void fuzz_state_init(qfw_state_t *state, const qfw_policy_t *policy);

/*! Requires some text, and no control character in it. */
void fuzz_check_line(const char *text);

/*! Requires a value that can be written and read back, and frees it. */
void fuzz_check_json(json_t *value);
