// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/rule/regex.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>
#include <stdalign.h>
#include <stdlib.h>

#include "lib/rule/workspace.h"

/*! Enough for JIT code, and for the interpreter on a name of ordinary length. */
#define STACK_SPACE (96 * 1024)

#define OPTIONS (PCRE2_DOLLAR_ENDONLY | PCRE2_NEVER_UTF)

/*! Compiling recurses for each group, on a worker's stack. */
#define MAX_LATE_NESTING 16
#define CHARACTERS_PER_STEP 32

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
	regex->code = pcre2_compile((PCRE2_SPTR)pattern, PCRE2_ZERO_TERMINATED, OPTIONS, &status,
	                            offset, NULL);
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

static qfw_regex_result_t result_of(int status)
{
	if (status >= 0) {
		return QFW_REGEX_MATCHES;
	}
	return status == PCRE2_ERROR_NOMATCH ? QFW_REGEX_DIFFERS : QFW_REGEX_GAVE_UP;
}

qfw_regex_result_t qfw_regex_match(const qfw_regex_t *regex, qfw_bytes_t subject)
{
	alignas(max_align_t) char stack[STACK_SPACE];
	int status = match_in((space_t){ stack, sizeof(stack) }, regex, subject, 0);
	if (status == PCRE2_ERROR_NOMEMORY || status == PCRE2_ERROR_JIT_STACKLIMIT) {
		status = match_deep(regex, subject);
	}
	return result_of(status);
}

/*! PCRE2's own limit starts anew at each place, and misses what one item such as "a*+" reads. */
static int spend_step(pcre2_callout_block *block, void *ctx)
{
	size_t *spent = ctx;
	*spent += 1 + (block->subject_length - block->current_position) / CHARACTERS_PER_STEP;
	return *spent > QFW_REGEX_BUDGET ? PCRE2_ERROR_MATCHLIMIT : 0;
}

qfw_regex_result_t qfw_regex_match_once(qfw_bytes_t pattern, qfw_bytes_t subject)
{
	if (pattern.size > QFW_REGEX_MAX_LATE_SIZE) {
		return QFW_REGEX_INVALID;
	}
	alignas(max_align_t) char stack[STACK_SPACE];
	space_t space = { stack, sizeof(stack) };
	pcre2_general_context *memory =
		pcre2_general_context_create(space_take, space_leave, &space);
	pcre2_compile_context *compiling = pcre2_compile_context_create(memory);
	qfw_regex_t regex = { .limits = pcre2_match_context_create(memory) };
	size_t spent = 0;
	pcre2_set_callout(regex.limits, spend_step, &spent);
	pcre2_set_match_limit(regex.limits, QFW_REGEX_BUDGET);
	pcre2_set_parens_nest_limit(compiling, MAX_LATE_NESTING);

	int status;
	size_t offset;
	regex.code = pcre2_compile((PCRE2_SPTR)pattern.data, pattern.size,
	                           OPTIONS | PCRE2_AUTO_CALLOUT, &status, &offset, compiling);
	if (regex.code == NULL) {
		return QFW_REGEX_INVALID;
	}
	pcre2_match_data *data = pcre2_match_data_create(1, memory);
	return data == NULL ? QFW_REGEX_GAVE_UP :
	                      result_of(pcre2_match(regex.code, (PCRE2_SPTR)subject.data,
	                                            subject.size, 0, 0, data, regex.limits));
}
