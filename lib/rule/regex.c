// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/rule/regex.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>
#include <stdalign.h>
#include <stdlib.h>

/*! Where the system forbids JIT code, the interpreter keeps its backtracking here. */
#define WORKSPACE_SIZE (96 * 1024)

struct qfw_regex {
	pcre2_code *code;
	pcre2_match_context *limits;
};

typedef struct {
	size_t used;
	alignas(max_align_t) char bytes[WORKSPACE_SIZE];
} workspace_t;

static void *workspace_take(size_t size, void *ctx)
{
	workspace_t *space = ctx;
	if (size > sizeof(space->bytes) - space->used) {
		return NULL;
	}
	void *memory = space->bytes + space->used;
	space->used += size + (-size % alignof(max_align_t));
	return memory;
}

static void workspace_leave(QFW_UNUSED void *memory, QFW_UNUSED void *ctx)
{
}

qfw_regex_t *qfw_regex_compile(const char *pattern, size_t *offset, qfw_error_t *err)
{
	*offset = 0;
	qfw_regex_t *regex = calloc(1, sizeof(*regex));
	if (regex == NULL || (regex->limits = pcre2_match_context_create(NULL)) == NULL) {
		free(regex);
		(void)qfw_fail_memory(err);
		return NULL;
	}
	pcre2_set_match_limit(regex->limits, QFW_REGEX_BUDGET);

	int status;
	regex->code = pcre2_compile((PCRE2_SPTR)pattern, PCRE2_ZERO_TERMINATED,
	                            PCRE2_DOLLAR_ENDONLY | PCRE2_NEVER_UTF, &status, offset, NULL);
	if (regex->code == NULL) {
		PCRE2_UCHAR message[160] = "";
		pcre2_get_error_message(status, message, sizeof(message));
		qfw_error_set(err, "not a regular expression (%s)", (const char *)message);
		qfw_regex_free(regex);
		return NULL;
	}
	// Without it, pcre2_match() interprets the pattern, with the same results.
	(void)pcre2_jit_compile(regex->code, PCRE2_JIT_COMPLETE);
	return regex;
}

void qfw_regex_free(qfw_regex_t *regex)
{
	if (regex != NULL) {
		pcre2_code_free(regex->code);
		pcre2_match_context_free(regex->limits);
		free(regex);
	}
}

qfw_regex_result_t qfw_regex_match(const qfw_regex_t *regex, qfw_bytes_t subject)
{
	workspace_t space;
	space.used = 0;
	pcre2_general_context *memory =
		pcre2_general_context_create(workspace_take, workspace_leave, &space);
	pcre2_match_data *data = pcre2_match_data_create(1, memory);
	int status = pcre2_match(regex->code, (PCRE2_SPTR)subject.data, subject.size, 0, 0, data,
	                         regex->limits);
	if (status >= 0) {
		return QFW_REGEX_MATCHES;
	}
	return status == PCRE2_ERROR_NOMATCH ? QFW_REGEX_DIFFERS : QFW_REGEX_GAVE_UP;
}
