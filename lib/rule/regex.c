// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/rule/regex.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>
#include <stdalign.h>
#include <stdlib.h>

#include "lib/rule/workspace.h"

/*! Enough for JIT code, and for the interpreter on a name of ordinary length. */
#define STACK_SPACE (96 * 1024)

/*! The memory of one match. */
typedef struct {
	char *next;
	size_t left;
} space_t;

struct qfw_regex {
	pcre2_code *code;
	pcre2_match_context *limits;
};

qfw_regex_t *qfw_regex_compile(const char *pattern, size_t *offset, qfw_error_t *err)
{
	*offset = 0;
	qfw_regex_t *regex = calloc(1, sizeof(*regex));
	if (regex == NULL || !qfw_workspaces_hold()) {
		free(regex);
		(void)qfw_fail_memory(err);
		return NULL;
	}
	regex->limits = pcre2_match_context_create(NULL);
	if (regex->limits == NULL) {
		qfw_regex_free(regex);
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
		qfw_workspaces_release();
	}
}

static void *space_take(size_t size, void *ctx)
{
	space_t *space = ctx;
	size += -size % alignof(max_align_t);
	if (size > space->left) {
		return NULL;
	}
	void *memory = space->next;
	*space = (space_t){ space->next + size, space->left - size };
	return memory;
}

static void space_leave(QFW_UNUSED void *memory, QFW_UNUSED void *ctx)
{
}

static int match_in(space_t space, const qfw_regex_t *regex, qfw_bytes_t subject, uint32_t options)
{
	pcre2_general_context *memory =
		pcre2_general_context_create(space_take, space_leave, &space);
	return pcre2_match(regex->code, (PCRE2_SPTR)subject.data, subject.size, 0, options,
	                   pcre2_match_data_create(1, memory), regex->limits);
}

/*! JIT code cannot be given memory of ours for its stack, so this always interprets. */
QFW_NOINLINE static int match_deep(const qfw_regex_t *regex, qfw_bytes_t subject)
{
	char *workspace = qfw_workspace_take();
	if (workspace == NULL) {
		return PCRE2_ERROR_NOMEMORY;
	}
	int status =
		match_in((space_t){ workspace, QFW_WORKSPACE_SIZE }, regex, subject, PCRE2_NO_JIT);
	qfw_workspace_return(workspace);
	return status;
}

qfw_regex_result_t qfw_regex_match(const qfw_regex_t *regex, qfw_bytes_t subject)
{
	alignas(max_align_t) char stack[STACK_SPACE];
	int status = match_in((space_t){ stack, sizeof(stack) }, regex, subject, 0);
	if (status == PCRE2_ERROR_NOMEMORY || status == PCRE2_ERROR_JIT_STACKLIMIT) {
		status = match_deep(regex, subject);
	}
	if (status >= 0) {
		return QFW_REGEX_MATCHES;
	}
	return status == PCRE2_ERROR_NOMATCH ? QFW_REGEX_DIFFERS : QFW_REGEX_GAVE_UP;
}
