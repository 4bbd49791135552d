// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>
#include <strings.h>

#include "lib/base/text.h"
#include "lib/rule/expr.h"

#define SHOWN 24

/*! As in govaluate, which CoreDNS uses. Unlike in C, "a & 1 == 0" compares the result of "&". */
typedef enum {
	LEVEL_OR,
	LEVEL_AND,
	LEVEL_COMPARE,
	LEVEL_BITS,
	LEVEL_SHIFT,
	LEVEL_SUM,
	LEVEL_PRODUCT,
	LEVEL_POWER,
	LEVEL_UNARY,
} level_t;

typedef struct {
	const char *text;
	level_t level;
	qfw_op_t op;
	bool negated;
} infix_t;

/*! Each stands before any that it starts with. */
static const infix_t infixes[] = {
	{ "||", LEVEL_OR, QFW_OP_OR, false },
	{ "&&", LEVEL_AND, QFW_OP_AND, false },
	{ "|", LEVEL_BITS, QFW_OP_BIT_OR, false },
	{ "&", LEVEL_BITS, QFW_OP_BIT_AND, false },
	{ "^", LEVEL_BITS, QFW_OP_BIT_XOR, false },
	{ "<<", LEVEL_SHIFT, QFW_OP_SHIFT_LEFT, false },
	{ ">>", LEVEL_SHIFT, QFW_OP_SHIFT_RIGHT, false },
	{ "==", LEVEL_COMPARE, QFW_OP_IN, false },
	{ "!=", LEVEL_COMPARE, QFW_OP_IN, true },
	{ "=~", LEVEL_COMPARE, QFW_OP_MATCH, false },
	{ "!~", LEVEL_COMPARE, QFW_OP_MATCH, true },
	{ "<=", LEVEL_COMPARE, QFW_OP_AT_MOST, false },
	{ ">=", LEVEL_COMPARE, QFW_OP_AT_LEAST, false },
	{ "<", LEVEL_COMPARE, QFW_OP_LESS, false },
	{ ">", LEVEL_COMPARE, QFW_OP_MORE, false },
	{ "IN", LEVEL_COMPARE, QFW_OP_IN, false },
	{ "+", LEVEL_SUM, QFW_OP_ADD, false },
	{ "-", LEVEL_SUM, QFW_OP_SUBTRACT, false },
	{ "**", LEVEL_POWER, QFW_OP_POWER, false },
	{ "*", LEVEL_PRODUCT, QFW_OP_MULTIPLY, false },
	{ "/", LEVEL_PRODUCT, QFW_OP_DIVIDE, false },
	{ "%", LEVEL_PRODUCT, QFW_OP_REMAINDER, false },
};

typedef struct {
	qfw_compiler_t *compiler;
	const char *text;
	const char *at; /*!< Never at white space. */
	unsigned depth;
} parser_t;

static uint32_t column(const parser_t *parser)
{
	return (uint32_t)(parser->at - parser->text) + 1;
}

static void skip(parser_t *parser, size_t length)
{
	for (parser->at += length; qfw_is_space(*parser->at);) {
		parser->at++;
	}
}

static bool take(parser_t *parser, char sign)
{
	bool found = *parser->at == sign;
	skip(parser, found);
	return found;
}

static bool is_word_part(char c)
{
	return qfw_is_letter(c) || qfw_is_digit(c) || c == '_';
}

static const char *hint(const char *at)
{
	if (at[0] == '=' && at[1] == '!') {
		return ", did you mean '!='?";
	}
	if (at[0] == '=' && (at[1] == '<' || at[1] == '>')) {
		return at[1] == '<' ? ", did you mean '<='?" : ", did you mean '>='?";
	}
	if (*at == '=') {
		return ", did you mean '=='?";
	}
	if (strncasecmp(at, "and ", 4) == 0) {
		return ", did you mean '&&'?";
	}
	if (strncasecmp(at, "or ", 3) == 0) {
		return ", did you mean '||'?";
	}
	if ((unsigned char)*at > '~') {
		return " (not ASCII: a typographic quote, or a no-break space?)";
	}
	return *at == '.' || *at == ':' ? " (names and addresses go in quotes)" : "";
}

static bool expected(parser_t *parser, const char *what)
{
	const char *at = parser->at;
	if (*at == '\0') {
		return qfw_expr_fail(parser->compiler, column(parser), "expected %s, found the end",
		                     what);
	}
	return qfw_expr_fail(parser->compiler, column(parser), "expected %s, found '%.*s'%s", what,
	                     (int)QFW_MIN(strcspn(at, " "), SHOWN), at, hint(at));
}

static bool too_deep(parser_t *parser)
{
	return qfw_expr_fail(parser->compiler, column(parser),
	                     "nested deeper than the limit of %d levels", QFW_EXPR_MAX_DEPTH);
}

static qfw_expr_t *new_node(parser_t *parser, qfw_op_t op, const char *text, size_t length)
{
	qfw_arena_t *arena = parser->compiler->arena;
	qfw_expr_t *node = qfw_arena_alloc(arena, sizeof(*node));
	text = qfw_arena_copy(arena, text, length);
	if (node == NULL || text == NULL) {
		(void)qfw_fail_memory(parser->compiler->err);
		return NULL;
	}
	*node = (qfw_expr_t){ .op = op, .text = text, .column = column(parser) };
	return node;
}

/*! Appends an operand at `*end`, and moves that on. An operand that failed fails this too. */
static bool adopt(parser_t *parser, qfw_expr_t *node, qfw_expr_t ***end, qfw_expr_t *operand)
{
	if (operand == NULL) {
		return false;
	}
	**end = operand;
	*end = &operand->next;
	node->height = QFW_MAX(node->height, operand->height + 1);
	return node->height <= QFW_EXPR_MAX_DEPTH || too_deep(parser);
}

static qfw_expr_t *parse_level(parser_t *parser, level_t level);
static qfw_expr_t *parse_choice(parser_t *parser);

/*! Parses "(a, b, ...)" into further operands. */
static bool parse_list(parser_t *parser, qfw_expr_t *node, qfw_expr_t **end)
{
	if (!take(parser, '(')) {
		return expected(parser, "'('");
	}
	if (node->op == QFW_OP_CALL && take(parser, ')')) {
		return true;
	}
	do {
		if (!adopt(parser, node, &end, parse_choice(parser))) {
			return false;
		}
	} while (take(parser, ','));
	return take(parser, ')') || expected(parser, "',' or ')'");
}

/*! Backslashes stay in, since what they mean depends on what the text turns out to be. */
static qfw_expr_t *parse_enclosed(parser_t *parser, qfw_op_t op, char closer)
{
	size_t end = 1;
	for (; parser->at[end] != closer; end++) {
		end += parser->at[end] == '\\';
		if (parser->at[end] == '\0') {
			(void)qfw_expr_fail(parser->compiler, column(parser), "no closing %c",
			                    closer);
			return NULL;
		}
	}
	qfw_expr_t *node = new_node(parser, op, parser->at + 1, end - 1);
	if (node != NULL) {
		node->kind = QFW_KIND_STRING;
		skip(parser, end + 1);
	}
	return node;
}

static qfw_expr_t *parse_number(parser_t *parser)
{
	char *end;
	double number = strtod(parser->at, &end);
	size_t length = (size_t)(end - parser->at);
	qfw_expr_t *node = new_node(parser, QFW_OP_LITERAL, parser->at, length);
	if (node != NULL) {
		node->kind = QFW_KIND_NUMBER;
		node->value.number = number;
		skip(parser, length);
	}
	return node;
}

static qfw_expr_t *parse_word(parser_t *parser)
{
	size_t length = 1;
	while (is_word_part(parser->at[length])) {
		length++;
	}
	qfw_expr_t *node = new_node(parser, QFW_OP_WORD, parser->at, length);
	skip(parser, length);
	if (node == NULL || *parser->at != '(') {
		return node;
	}
	node->op = QFW_OP_CALL;
	return parse_list(parser, node, &node->first) ? node : NULL;
}

static qfw_expr_t *parse_reference(parser_t *parser)
{
	size_t length = 1;
	while (is_word_part(parser->at[length]) || parser->at[length] == '-') {
		length++;
	}
	qfw_expr_t *node = new_node(parser, QFW_OP_LIST, parser->at, length);
	skip(parser, length);
	return node;
}

static qfw_expr_t *parse_prefixed(parser_t *parser, qfw_op_t op)
{
	qfw_expr_t *node = new_node(parser, op, parser->at, 1);
	if (node == NULL) {
		return NULL;
	}
	skip(parser, 1);
	qfw_expr_t **end = &node->first;
	return adopt(parser, node, &end, parse_level(parser, LEVEL_UNARY)) ? node : NULL;
}

static qfw_expr_t *parse_operand(parser_t *parser)
{
	const char *at = parser->at;
	if (*at == '!' || *at == '-') {
		return parse_prefixed(parser, *at == '!' ? QFW_OP_NOT : QFW_OP_NEGATE);
	}
	if (*at == '~') {
		return parse_prefixed(parser, QFW_OP_BIT_NOT);
	}
	if (*at == '\'' || *at == '"') {
		return parse_enclosed(parser, QFW_OP_LITERAL, *at);
	}
	if (*at == '@') {
		return parse_reference(parser);
	}
	if (*at == '[') {
		return parse_enclosed(parser, QFW_OP_WORD, ']');
	}
	if (qfw_is_digit(at[*at == '.'])) {
		return parse_number(parser);
	}
	if (qfw_is_letter(at[*at == '>'])) {
		return parse_word(parser);
	}
	if (!take(parser, '(')) {
		(void)expected(parser, "a value");
		return NULL;
	}
	qfw_expr_t *inner = parse_choice(parser);
	return inner != NULL && (take(parser, ')') || expected(parser, "')'")) ? inner : NULL;
}

static bool starts_with_variable(const char *at)
{
	for (qfw_var_t id = 0; id < QFW_VAR_COUNT; id++) {
		size_t length = strlen(qfw_variables[id].name);
		if (strncasecmp(at, qfw_variables[id].name, length) == 0 &&
		    !is_word_part(at[length])) {
			return true;
		}
	}
	return false;
}

static bool is_at(const char *at, const infix_t *infix)
{
	size_t length = strlen(infix->text);
	if (strncasecmp(at, infix->text, length) != 0) {
		return false;
	}
	// "size>>bufsize" compares the size with ">bufsize".
	return infix->op == QFW_OP_SHIFT_RIGHT ?
	               !starts_with_variable(at + 1) :
	               !(qfw_is_letter(infix->text[0]) && is_word_part(at[length]));
}

static const infix_t *peek_infix(const parser_t *parser, level_t level)
{
	for (const infix_t *infix = infixes; infix < infixes + QFW_COUNT(infixes); infix++) {
		if (is_at(parser->at, infix)) {
			return infix->level == level ? infix : NULL;
		}
	}
	return NULL;
}

static qfw_expr_t *parse_infix(parser_t *parser, const infix_t *infix, qfw_expr_t *left)
{
	qfw_expr_t *node = new_node(parser, infix->op, infix->text, strlen(infix->text));
	qfw_expr_t **end = node != NULL ? &node->first : NULL;
	if (node == NULL || !adopt(parser, node, &end, left)) {
		return NULL;
	}
	// A chain of && or || is one node, so that its length is not a depth.
	do {
		skip(parser, strlen(infix->text));
		if (qfw_is_letter(infix->text[0]) && *parser->at != '@' ?
		            !parse_list(parser, node, end) :
		            !adopt(parser, node, &end, parse_level(parser, infix->level + 1))) {
			return NULL;
		}
	} while (infix->level <= LEVEL_AND && peek_infix(parser, infix->level) != NULL);
	if (!infix->negated) {
		return node;
	}
	qfw_expr_t *negation = new_node(parser, QFW_OP_NOT, "!", 1);
	end = negation != NULL ? &negation->first : NULL;
	return negation != NULL && adopt(parser, negation, &end, node) ? negation : NULL;
}

static qfw_expr_t *parse_level(parser_t *parser, level_t level)
{
	if (level == LEVEL_UNARY) {
		bool fits = parser->depth++ < QFW_EXPR_MAX_DEPTH || too_deep(parser);
		qfw_expr_t *operand = fits ? parse_operand(parser) : NULL;
		parser->depth--;
		return operand;
	}
	qfw_expr_t *left = parse_level(parser, level + 1);
	for (const infix_t *infix; left != NULL && (infix = peek_infix(parser, level)) != NULL;) {
		left = parse_infix(parser, infix, left);
	}
	return left;
}

/*! Tells if it is "a ? b", which still lacks its value for false. The checker refuses that. */
static bool is_unfinished(const qfw_expr_t *expr)
{
	return expr->op == QFW_OP_CHOOSE && expr->first->next->next == NULL;
}

static qfw_expr_t *parse_if(parser_t *parser, qfw_expr_t *condition)
{
	qfw_expr_t *node = new_node(parser, QFW_OP_CHOOSE, "?", 1);
	qfw_expr_t **end = node != NULL ? &node->first : NULL;
	skip(parser, 1);
	return node != NULL && adopt(parser, node, &end, condition) &&
	                       adopt(parser, node, &end, parse_level(parser, LEVEL_OR)) ?
	               node :
	               NULL;
}

/*! Only an unfinished choice can be nil, so "a ?? b" is otherwise "true ? a : b". */
static qfw_expr_t *always_choose(parser_t *parser, qfw_expr_t *value)
{
	qfw_expr_doubt(parser->compiler, column(parser),
	               "what follows '?\?' is never used, since a variable without a value is ''; "
	               "write (A != '' ? A : B)");
	qfw_expr_t *node = new_node(parser, QFW_OP_CHOOSE, "?", 1);
	qfw_expr_t **end = node != NULL ? &node->first : NULL;
	return node != NULL &&
	                       adopt(parser, node, &end,
	                             new_node(parser, QFW_OP_WORD, "true", 4)) &&
	                       adopt(parser, node, &end, value) ?
	               node :
	               NULL;
}

static qfw_expr_t *parse_else(parser_t *parser, qfw_expr_t *left)
{
	qfw_expr_t *node = is_unfinished(left) ? left : always_choose(parser, left);
	qfw_expr_t **end = node != NULL ? &node->first->next->next : NULL;
	skip(parser, *parser->at == ':' ? 1 : 2);
	return node != NULL && adopt(parser, node, &end, parse_level(parser, LEVEL_OR)) ? node :
	                                                                                  NULL;
}

static qfw_expr_t *parse_choice(parser_t *parser)
{
	qfw_expr_t *left = parse_level(parser, LEVEL_OR);
	for (bool is_first = true; left != NULL; is_first = false) {
		const char *at = parser->at;
		if (at[0] == ':' ? is_unfinished(left) : at[0] == '?' && at[1] == '?') {
			left = parse_else(parser, left);
		} else if (at[0] != '?') {
			break;
		} else if (is_first) {
			left = parse_if(parser, left);
		} else {
			// C groups a chain from the right, and govaluate from the left.
			(void)qfw_expr_fail(
				parser->compiler, column(parser),
				"a second '?' needs parentheses, as in a ? b : (c ? d : e)");
			return NULL;
		}
	}
	return left;
}

qfw_expr_t *qfw_expr_parse(qfw_compiler_t *compiler, const char *text, size_t start)
{
	if (strlen(text) > (size_t)QFW_EXPR_MAX_KIB << 10) {
		qfw_error_set(compiler->err, "longer than the limit of %d KiB", QFW_EXPR_MAX_KIB);
		return NULL;
	}
	parser_t parser = { .compiler = compiler, .text = text, .at = text };
	skip(&parser, start);
	qfw_expr_t *expr = parse_choice(&parser);
	return expr != NULL && (*parser.at == '\0' || expected(&parser, "an operator")) ? expr :
	                                                                                  NULL;
}
