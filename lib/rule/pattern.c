// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The type checker's part for "=~".
 *
 * A pattern keeps its backslashes. CoreDNS takes one of each pair away first, so a pattern that
 * was written for it would look for a backslash here, and never match.
 */

#include "lib/rule/check.h"

#define DOUBLED                                                                                    \
	"'\\\\%c' looks for a backslash, since a pattern keeps its backslashes; did you mean '\\%c'?"

/*! The backslash of a name is followed by digits. Returns a pair that is not, or NULL. */
static const char *find_doubled(const char *pattern)
{
	for (const char *at = pattern; (at = strchr(at, '\\')) != NULL && at[1] != '\0'; at += 2) {
		if (at[1] == '\\' &&
		    (qfw_is_letter(at[2]) || at[2] == '.' || at[2] == '-' || at[2] == '_')) {
			return at;
		}
	}
	return NULL;
}

static uint32_t column_of(const qfw_expr_t *literal, const char *at)
{
	return literal->column + 1 + (uint32_t)(at - literal->text);
}

/*! Settles the literals that a pattern is joined or chosen from. */
static bool keep_backslashes(qfw_compiler_t *compiler, qfw_expr_t *part)
{
	if (qfw_check_is_quoted(part)) {
		const char *doubled = find_doubled(part->text);
		part->op = QFW_OP_CONSTANT;
		part->value.string = (qfw_bytes_t){ part->text, strlen(part->text) };
		return doubled == NULL || qfw_expr_fail(compiler, column_of(part, doubled), DOUBLED,
		                                        doubled[2], doubled[2]);
	}
	qfw_expr_t *inner = part->op == QFW_OP_ADD    ? part->first :
	                    part->op == QFW_OP_CHOOSE ? part->first->next :
	                                                NULL;
	while (inner != NULL && keep_backslashes(compiler, inner)) {
		inner = inner->next;
	}
	return inner == NULL;
}

bool qfw_check_match(qfw_compiler_t *compiler, qfw_expr_t *match)
{
	qfw_expr_t *pattern = match->first->next;
	if (qfw_check_is_quoted(pattern)) {
		// Only a warning, since stored policies with such a pattern must go on loading.
		const char *doubled = find_doubled(pattern->text);
		if (doubled != NULL) {
			qfw_expr_doubt(compiler, column_of(pattern, doubled), DOUBLED, doubled[2],
			               doubled[2]);
		}
		return qfw_check_operands(compiler, match) &&
		       qfw_check_kind(compiler, match->first, QFW_KIND_STRING);
	}
	match->op = QFW_OP_MATCH_LATE;
	return keep_backslashes(compiler, pattern) && qfw_check_operands(compiler, match) &&
	       qfw_check_kind(compiler, match->first, QFW_KIND_STRING) &&
	       qfw_check_kind(compiler, pattern, QFW_KIND_STRING);
}
