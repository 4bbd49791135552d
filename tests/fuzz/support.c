// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/fuzz/fuzz.h"

void fuzz_fail(const char *file, int line, const char *condition)
{
	(void)fprintf(stderr, "%s:%d: does not hold: %s\n", file, line, condition);
	abort();
}

const char *fuzz_real_file(const void *data, size_t size)
{
	static int fd = -1;
	static char path[32];
	if (fd < 0) {
		fd = memfd_create("input", MFD_CLOEXEC);
		(void)snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	}
	REQUIRE(ftruncate(fd, 0) == 0 && pwrite(fd, data, size, 0) == (ssize_t)size);
	return path;
}

char *fuzz_text(const uint8_t *data, size_t size)
{
	char *text = strndup((const char *)data, size);
	REQUIRE(text != NULL);
	return text;
}

qfw_policy_t *fuzz_compile(const char *path, qfw_cache_t *cache)
{
	qfw_node_t file = { .kind = QFW_NODE_TEXT, .key = "policy-file", .text = path };
	qfw_node_t section = { .kind = QFW_NODE_MAP, .first = &file, .last = &file };
	qfw_error_t err = { "" };
	qfw_policy_t *policy = qfw_policy_compile(&section, cache, &err);
	if (policy == NULL) {
		fuzz_check_line(err.text);
	}
	return policy;
}

const qfw_policy_t *fuzz_full_policy(void)
{
	static qfw_cache_t cache;
	static const qfw_policy_t *policy;
	if (policy == NULL) {
		policy = fuzz_compile(FUZZ_FOLDER "full.yaml", &cache);
		REQUIRE(policy != NULL);
	}
	return policy;
}

void fuzz_state_init(qfw_state_t *state, const qfw_policy_t *policy)
{
	qfw_secret_t secret;
	for (size_t i = 0; i < sizeof(secret.bytes); i++) {
		secret.bytes[i] = (uint8_t)XXH3_64bits(&i, sizeof(i));
	}
	qfw_error_t err;
	REQUIRE(qfw_state_init(state, policy, "fuzz", &secret, &err));
}

void fuzz_check_line(const char *text)
{
	REQUIRE(text[0] != '\0');
	for (; *text != '\0'; text++) {
		REQUIRE((unsigned char)*text >= ' ' && *text != '\x7f');
	}
}

void fuzz_check_json(json_t *value)
{
	char *text = json_dumps(value, JSON_COMPACT | JSON_ENSURE_ASCII);
	REQUIRE(text != NULL);
	json_t *again = json_loads(text, 0, NULL);
	REQUIRE(json_equal(value, again));
	json_decref(again);
	json_decref(value);
	free(text);
}
