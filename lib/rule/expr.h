// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * An expression, and the passes that it goes through.
 *
 * Parsing makes a tree. Checking gives each node a kind and turns literals into values of the
 * kind that they are compared with. Lowering replaces nodes with ones that do less at query
 * time. The tree is then frozen, and any thread may evaluate it.
 */

#pragma once

#include "lib/base/dict.h"
#include "lib/base/nearest.h"
#include "lib/base/text.h"
#include "lib/engine/engine.h"
#include "lib/list/list.h"
#include "lib/rule/facts.h"
#include "lib/rule/regex.h"
#include "lib/upstream/config.h"
#include "lib/view/views.h"

#define QFW_EXPR_MAX_KIB 1024
/*! Every pass recurses, so this bounds their use of the stack. */
#define QFW_EXPR_MAX_DEPTH 64

typedef enum {
	/*! From the parser. `text` is the spelling. */
	QFW_OP_LITERAL, /*!< In quotes, or a number; its kind tells which. */
	QFW_OP_WORD,
	QFW_OP_CALL,
	QFW_OP_LIST, /*!< "@NAME". */

	QFW_OP_OR, /*!< Of any number of operands, like the next. */
	QFW_OP_AND,
	QFW_OP_NOT,
	QFW_OP_IN, /*!< The first operand equals another. "==" is this with two. */
	QFW_OP_MATCH,
	QFW_OP_LESS,
	QFW_OP_AT_MOST,
	QFW_OP_MORE,
	QFW_OP_AT_LEAST,
	QFW_OP_ADD,
	QFW_OP_SUBTRACT,
	QFW_OP_MULTIPLY,
	QFW_OP_DIVIDE,
	QFW_OP_REMAINDER,
	QFW_OP_POWER,
	QFW_OP_NEGATE,
	QFW_OP_BIT_OR,
	QFW_OP_BIT_AND,
	QFW_OP_BIT_XOR,
	QFW_OP_BIT_NOT,
	QFW_OP_SHIFT_LEFT,
	QFW_OP_SHIFT_RIGHT,
	QFW_OP_CHOOSE, /*!< A condition, and the values for true and for false. */

	/*! From the checker. */
	QFW_OP_CONSTANT,
	QFW_OP_VARIABLE,
	QFW_OP_LABEL,
	QFW_OP_EDNS,
	QFW_OP_KUBERNETES,
	QFW_OP_TAGGED,
	QFW_OP_RANDOM,
	QFW_OP_UNDER,
	QFW_OP_INCIDR,
	QFW_OP_IN_LIST,
	QFW_OP_SUBNET,
	QFW_OP_EXCEEDS,    /*!< Its operands are the key. */
	QFW_OP_MATCH_LATE, /*!< Its pattern is known only at query time. */
	QFW_OP_JOIN,
	QFW_OP_CONVERT, /*!< To or from a string. */

	/*! From lowering. Each has one operand, or none. */
	QFW_OP_IS_CODE,
	QFW_OP_IN_CODES,
	QFW_OP_IN_SET,
	QFW_OP_IN_RANGE,
	QFW_OP_CLIENT_IN_RANGE,

	QFW_OP_ENGINE, /*!< A whole rule, see engine_rule.h. */
} qfw_op_t;

typedef struct qfw_expr {
	qfw_op_t op;
	qfw_kind_t kind;
	struct qfw_expr *first; /*!< Operands. */
	struct qfw_expr *next;
	union {
		qfw_datum_t value;
		qfw_var_t variable;
		uint32_t mark; /*!< The id of a tag or label. */
		const qfw_edns_option_t *option;
		struct {
			const qfw_kubernetes_config_t *config;
			const char *label;
			unsigned id;
		} kubernetes;
		const qfw_regex_t *regex;
		qfw_engine_t *engine;
		const qfw_dict_t *set;
		uint64_t codes[4]; /*!< A bit for each code below 256. */
		qfw_range_t range;
		const qfw_list_t *list;
		qfw_addr_t masks[2]; /*!< IPv6, IPv4. */
		struct {
			uint64_t id; /*!< The same after a reload that leaves its rule alone. */
			uint32_t qps;
		} limit;
	};
	const char *text;
	uint32_t column; /*!< From 1. */
	uint32_t height;
} qfw_expr_t;

static inline bool qfw_expr_is(const qfw_expr_t *expr, qfw_var_t variable)
{
	return expr->op == QFW_OP_VARIABLE && expr->variable == variable;
}

/*! What the passes work with. One serves all the expressions of a policy. */
typedef struct {
	qfw_arena_t *arena;
	qfw_array_t *regexes; /*!< Of qfw_regex_t *, for the owner of the arena to free. */
	const qfw_views_t *views;
	const qfw_array_t *edns_options;
	const qfw_array_t *engines;            /*!< Of qfw_engine_t *, or NULL. */
	const qfw_upstream_config_t *upstream; /*!< Or NULL. */
	const qfw_kubernetes_config_t *kubernetes;
	/*! Returns the table of "@NAME". It is NULL if there are no lists. */
	const qfw_list_t *(*find_list)(void *owner, const char *reference, qfw_list_form_t form,
	                               qfw_error_t *err);
	void *list_owner;
	bool has_asns;
	qfw_digest_t rule; /*!< Of the one that is being compiled. */
	qfw_dict_t limit_ids;
	bool has_response;
	struct qfw_blocked_parent *blocked_parent; /*!< Is shown each rule, unless it is NULL. */
	unsigned needs;                            /*!< What the variables that were used need. */
	qfw_error_t doubt; /*!< About the first thing that may not be meant so, or empty. */
	qfw_error_t *err;
} qfw_compiler_t;

/*! Parses `text` from `start` on. Columns count from the start of all of it. */
qfw_expr_t *qfw_expr_parse(qfw_compiler_t *compiler, const char *text, size_t start);

/*! Checks an expression that must be a condition. */
bool qfw_expr_check(qfw_compiler_t *compiler, qfw_expr_t *expr);

bool qfw_expr_lower(qfw_compiler_t *compiler, qfw_expr_t *expr);

/*! The result means nothing if it sets the fault of the facts. */
bool qfw_expr_holds(const qfw_expr_t *expr, qfw_facts_t *facts);

/*! For an expression of any kind. The same holds for the fault. */
qfw_datum_t qfw_expr_value(const qfw_expr_t *expr, qfw_facts_t *facts);

/*! Sets the error for a name that is not defined in the option `where`. Returns false. */
bool qfw_expr_unknown(qfw_compiler_t *compiler, uint32_t column, const char *what,
                      const qfw_nearest_t *nearest, const char *where);

/*! For the checker: turns a word into a variable, a label or an EDNS option. */
bool qfw_expr_resolve_word(qfw_compiler_t *compiler, qfw_expr_t *word);

/*! For the checker: makes a test of whether its checked first operand is in the list `reference`.
 */
bool qfw_expr_resolve_list(qfw_compiler_t *compiler, qfw_expr_t *test, const qfw_expr_t *reference);

/*! For the checker: finds the tag that a literal names. */
bool qfw_expr_resolve_tag(qfw_compiler_t *compiler, const qfw_expr_t *literal, uint32_t *id);

/*! Sets an error with a column. It is false, for use after `return`. */
#define qfw_expr_fail(compiler, column, ...)                                                       \
	(qfw_error_set((compiler)->err, __VA_ARGS__), qfw_expr_blame(compiler, column))
#define qfw_expr_blame(compiler, column)                                                           \
	qfw_fail_at((compiler)->err, "column %u", (unsigned)(column))

/*! Notes a warning with a column, unless there is one already. */
#define qfw_expr_doubt(compiler, column, format, ...)                                              \
	((compiler)->doubt.text[0] == '\0' ?                                                       \
	         qfw_error_set(&(compiler)->doubt, "column %u: " format, (unsigned)(column),       \
	                       ##__VA_ARGS__) :                                                    \
	         (void)0)

#define QFW_EXPR_EACH(operand, expr)                                                               \
	for (qfw_expr_t * (operand) = (expr)->first; (operand) != NULL; (operand) = (operand)->next)
