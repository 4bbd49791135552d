// SPDX-License-Identifier: GPL-3.0-or-later

/*! The evaluator. After a fault it goes on with harmless values, and the caller drops the result.
 */

#include <math.h>
#include <strings.h>

#include "lib/dns/name.h"
#include "lib/net/ranges.h"
#include "lib/rule/expr.h"
#include "lib/rule/kubernetes.h"

#define NO_TEXT ((qfw_bytes_t){ "", 0 })

static qfw_datum_t compute(const qfw_expr_t *expr, qfw_facts_t *facts);

QFW_INLINE qfw_datum_t value_of(const qfw_expr_t *expr, qfw_facts_t *facts)
{
	if (expr->op == QFW_OP_VARIABLE) {
		return qfw_facts_read(facts, expr->variable);
	}
	return expr->op == QFW_OP_CONSTANT ? expr->value : compute(expr, facts);
}

static qfw_bytes_t to_text(qfw_kind_t kind, qfw_datum_t datum, qfw_facts_t *facts)
{
	char *out = qfw_facts_room(facts, QFW_DATUM_TEXT_SIZE);
	if (out == NULL) {
		return NO_TEXT;
	}
	size_t size = qfw_datum_text(kind, datum, out);
	facts->used += size;
	return (qfw_bytes_t){ out, size };
}

static double to_number(qfw_bytes_t text, qfw_facts_t *facts)
{
	double number;
	if (!qfw_datum_parse_number(text, &number)) {
		facts->fault = QFW_FAULT_NOT_A_NUMBER;
	}
	return number;
}

static const knot_dname_t *to_name(qfw_bytes_t text, qfw_facts_t *facts)
{
	knot_dname_t *name =
		text.size > 0 ? (knot_dname_t *)qfw_facts_room(facts, KNOT_DNAME_MAXLEN) : NULL;
	if (name == NULL) {
		return NULL;
	}
	if (!qfw_name_parse(text.data, text.size, name)) {
		facts->fault = QFW_FAULT_NOT_A_NAME;
		return NULL;
	}
	facts->used += qfw_name_size(name);
	return name;
}

static qfw_datum_t convert(const qfw_expr_t *expr, qfw_facts_t *facts)
{
	qfw_datum_t datum = value_of(expr->first, facts);
	switch (expr->kind) {
	case QFW_KIND_STRING:
		return (qfw_datum_t){ .string = to_text(expr->first->kind, datum, facts) };
	case QFW_KIND_NUMBER:
		return (qfw_datum_t){ .number = expr->first->kind == QFW_KIND_ASN ?
			                                datum.code :
			                                to_number(datum.string, facts) };
	case QFW_KIND_BOOL:
		return (qfw_datum_t){ .code = datum.string.size == strlen("true") &&
			                      strncasecmp(datum.string.data, "true",
			                                  datum.string.size) == 0 };
	case QFW_KIND_NAME:
		return (qfw_datum_t){ .name = to_name(datum.string, facts) };
	default:
		if (!qfw_datum_parse_addr(datum.string, &datum.addr)) {
			facts->fault = QFW_FAULT_NOT_AN_ADDRESS;
		}
		return datum;
	}
}

static qfw_bytes_t join(const qfw_expr_t *expr, qfw_facts_t *facts)
{
	qfw_bytes_t left = value_of(expr->first, facts).string;
	qfw_bytes_t right = value_of(expr->first->next, facts).string;
	char *out = qfw_facts_room(facts, left.size + right.size);
	if (out == NULL) {
		return NO_TEXT;
	}
	memcpy(mempcpy(out, left.data, left.size), right.data, right.size);
	facts->used += left.size + right.size;
	return (qfw_bytes_t){ out, left.size + right.size };
}

static qfw_bytes_t label(const qfw_expr_t *expr, const qfw_view_t *view)
{
	const qfw_mark_t *mark = view != NULL ? qfw_marks_find(&view->labels, expr->mark) : NULL;
	return mark != NULL ? (qfw_bytes_t){ mark->value, strlen(mark->value) } : NO_TEXT;
}

/*! Drops the fraction. What does not fit gives the lowest number, as in Go on x86-64. */
static uint64_t to_bits(double number)
{
	return (uint64_t)(fabs(number) < 0x1p63 ? (int64_t)number : INT64_MIN);
}

/*! Shifts are of unsigned numbers, as in govaluate. */
static double shift(qfw_op_t op, double number, double places)
{
	uint64_t bits = number >= 0x1p63 && number < 0x1p64 ? (uint64_t)number : to_bits(number);
	uint64_t count = to_bits(places);
	return count >= 64 ? 0 : (double)(op == QFW_OP_SHIFT_LEFT ? bits << count : bits >> count);
}

static double calculate(const qfw_expr_t *expr, qfw_facts_t *facts)
{
	double left = value_of(expr->first, facts).number;
	if (expr->op == QFW_OP_NEGATE) {
		return -left;
	}
	if (expr->op == QFW_OP_BIT_NOT) {
		return (double)(int64_t)~to_bits(left);
	}
	double right = value_of(expr->first->next, facts).number;
	switch (expr->op) {
	case QFW_OP_ADD:
		return left + right;
	case QFW_OP_SUBTRACT:
		return left - right;
	case QFW_OP_MULTIPLY:
		return left * right;
	case QFW_OP_DIVIDE:
		return left / right;
	case QFW_OP_REMAINDER:
		return fmod(left, right);
	case QFW_OP_POWER:
		return pow(left, right);
	case QFW_OP_BIT_OR:
		return (double)(int64_t)(to_bits(left) | to_bits(right));
	case QFW_OP_BIT_AND:
		return (double)(int64_t)(to_bits(left) & to_bits(right));
	case QFW_OP_BIT_XOR:
		return (double)(int64_t)(to_bits(left) ^ to_bits(right));
	default:
		return shift(expr->op, left, right);
	}
}

static qfw_addr_t network_of(const qfw_expr_t *expr, qfw_facts_t *facts)
{
	qfw_addr_t addr = value_of(expr->first, facts).addr;
	return qfw_addr_equal(addr, QFW_NO_ADDR) ?
	               addr :
	               qfw_addr_and(addr, expr->masks[qfw_addr_is_v4(addr)]);
}

static qfw_datum_t compute(const qfw_expr_t *expr, qfw_facts_t *facts)
{
	switch (expr->op) {
	case QFW_OP_LABEL:
		return (qfw_datum_t){ .string = label(expr, facts->view) };
	case QFW_OP_EDNS:
		return qfw_facts_edns(facts, expr->option);
	case QFW_OP_KUBERNETES:
		return (qfw_datum_t){ .string = qfw_kubernetes_read(expr, facts) };
	case QFW_OP_RANDOM:
		return (qfw_datum_t){ .number = qfw_facts_random(facts) };
	case QFW_OP_CONVERT:
		return convert(expr, facts);
	case QFW_OP_SUBNET:
		return (qfw_datum_t){ .addr = network_of(expr, facts) };
	case QFW_OP_JOIN:
		return (qfw_datum_t){ .string = join(expr, facts) };
	case QFW_OP_CHOOSE:
		return value_of(qfw_expr_holds(expr->first, facts) ? expr->first->next :
		                                                     expr->first->next->next,
		                facts);
	default:
		return expr->kind == QFW_KIND_BOOL ?
		               (qfw_datum_t){ .code = qfw_expr_holds(expr, facts) } :
		               (qfw_datum_t){ .number = calculate(expr, facts) };
	}
}

qfw_datum_t qfw_expr_value(const qfw_expr_t *expr, qfw_facts_t *facts)
{
	return value_of(expr, facts);
}

QFW_NOINLINE static bool equals_any(const qfw_expr_t *expr, qfw_facts_t *facts)
{
	qfw_kind_t kind = expr->first->kind;
	qfw_datum_t subject = value_of(expr->first, facts);
	qfw_bytes_t key = qfw_datum_key(kind, &subject);
	for (const qfw_expr_t *operand = expr->first->next; operand != NULL;
	     operand = operand->next) {
		qfw_datum_t other = value_of(operand, facts);
		qfw_bytes_t other_key = qfw_datum_key(kind, &other);
		if (key.size == other_key.size && memcmp(key.data, other_key.data, key.size) == 0) {
			return kind != QFW_KIND_NUMBER || !isnan(subject.number);
		}
	}
	return false;
}

QFW_NOINLINE static bool in_set(const qfw_expr_t *expr, qfw_facts_t *facts)
{
	qfw_datum_t subject = value_of(expr->first, facts);
	qfw_bytes_t key = qfw_datum_key(expr->first->kind, &subject);
	return qfw_dict_get(expr->set, key.data, key.size) != QFW_DICT_NONE;
}

QFW_NOINLINE static bool in_order(const qfw_expr_t *expr, qfw_facts_t *facts)
{
	qfw_datum_t left = value_of(expr->first, facts);
	qfw_datum_t right = value_of(expr->first->next, facts);
	if (expr->first->kind == QFW_KIND_STRING) {
		int order = memcmp(left.string.data, right.string.data,
		                   QFW_MIN(left.string.size, right.string.size));
		left.number = order != 0 ? order : QFW_ORDER(left.string.size, right.string.size);
		right.number = 0;
	}
	switch (expr->op) {
	case QFW_OP_LESS:
		return left.number < right.number;
	case QFW_OP_AT_MOST:
		return left.number <= right.number;
	case QFW_OP_MORE:
		return left.number > right.number;
	default:
		return left.number >= right.number;
	}
}

QFW_NOINLINE static bool matches(const qfw_expr_t *expr, qfw_facts_t *facts)
{
	qfw_bytes_t subject = value_of(expr->first, facts).string;
	bool is_late = expr->op == QFW_OP_MATCH_LATE;
	qfw_bytes_t pattern = is_late ? value_of(expr->first->next, facts).string : NO_TEXT;
	// One exhausted budget is enough: the rule's result is lost already.
	if (facts->fault != QFW_FAULT_NONE) {
		return false;
	}
	qfw_regex_result_t result = is_late ? qfw_regex_match_once(pattern, subject) :
	                                      qfw_regex_match(expr->regex, subject);
	if (result == QFW_REGEX_GAVE_UP || result == QFW_REGEX_INVALID) {
		facts->fault = result == QFW_REGEX_GAVE_UP ? QFW_FAULT_REGEX_BUDGET :
		                                             QFW_FAULT_NOT_A_PATTERN;
	}
	return result == QFW_REGEX_MATCHES;
}

QFW_NOINLINE static bool is_under(const qfw_expr_t *expr, qfw_facts_t *facts)
{
	const knot_dname_t *name = value_of(expr->first, facts).name;
	const knot_dname_t *domain = value_of(expr->first->next, facts).name;
	return name != NULL && domain != NULL && qfw_name_under(name, domain);
}

static bool in_range(qfw_range_t range, qfw_addr_t addr)
{
	return qfw_range_has(range, addr) && !qfw_addr_equal(addr, QFW_NO_ADDR);
}

/*! As with the lists, a client subnet is in a range only if all of it is. */
QFW_NOINLINE static bool covers_client(qfw_range_t range, qfw_facts_t *facts)
{
	qfw_range_t client = qfw_net_range(facts->client);
	bool covers = qfw_range_has(range, client.first) && qfw_range_has(range, client.last);
	if (!covers && (qfw_range_has(client, range.first) || qfw_range_has(client, range.last))) {
		facts->scope = QFW_ADDR_BITS;
	}
	return covers;
}

QFW_NOINLINE static bool in_late_range(const qfw_expr_t *expr, qfw_facts_t *facts)
{
	qfw_bytes_t text = value_of(expr->first->next, facts).string;
	qfw_range_t range;
	qfw_error_t ignored;
	if (text.size == 0) {
		return false;
	}
	if (!qfw_range_parse(text.data, text.size, &range, &ignored)) {
		facts->fault = QFW_FAULT_NOT_AN_ADDRESS;
		return false;
	}
	return qfw_expr_is(expr->first, QFW_VAR_SOURCE_IP) ?
	               covers_client(range, facts) :
	               in_range(range, value_of(expr->first, facts).addr);
}

QFW_NOINLINE static bool in_list(const qfw_expr_t *expr, qfw_facts_t *facts)
{
	if (expr->first->kind == QFW_KIND_NAME) {
		const knot_dname_t *name = value_of(expr->first, facts).name;
		return name != NULL && qfw_name_set_find(&expr->list->names, name) != NULL;
	}
	if (!qfw_expr_is(expr->first, QFW_VAR_SOURCE_IP)) {
		qfw_addr_t addr = value_of(expr->first, facts).addr;
		return !qfw_addr_equal(addr, QFW_NO_ADDR) && qfw_map_get(expr->list->set, addr);
	}
	return qfw_set_covers(expr->list->set, facts->client, &facts->scope);
}

/*! Like a rate limit, it counts only the queries for which it is false. */
QFW_NOINLINE static bool exceeds(const qfw_expr_t *expr, qfw_facts_t *facts)
{
	qfw_digest_t key = { expr->limit.id, 0 };
	QFW_EXPR_EACH(part, expr) {
		qfw_datum_t datum = value_of(part, facts);
		qfw_bytes_t bytes = qfw_datum_key(part->kind, &datum);
		key = XXH3_128bits_withSeed(bytes.data, bytes.size, key.low64);
	}
	qfw_limiter_t *limiter = facts->counting.limiter;
	if (limiter == NULL || facts->fault != QFW_FAULT_NONE) {
		return false;
	}
	bool is_within = qfw_limiter_ask(
		limiter, qfw_limiter_locate(limiter, (qfw_addr_t){ key.high64, key.low64 }),
		(qfw_ask_t){ !facts->is_read_only, expr->limit.qps }, facts->counting.now);
	facts->is_within_limit |= is_within && facts->is_read_only;
	return !is_within;
}

/*! Tells if any operand comes out as `wanted`. Text made for one is not needed by the next. */
static bool any_is(const qfw_expr_t *expr, bool wanted, qfw_facts_t *facts)
{
	size_t used = facts->used;
	QFW_EXPR_EACH(operand, expr) {
		facts->used = used;
		if (qfw_expr_holds(operand, facts) == wanted) {
			return true;
		}
	}
	return false;
}

bool qfw_expr_holds(const qfw_expr_t *expr, qfw_facts_t *facts)
{
	uint32_t code;
	switch (expr->op) {
	case QFW_OP_OR:
		return any_is(expr, true, facts);
	case QFW_OP_AND:
		return !any_is(expr, false, facts);
	case QFW_OP_NOT:
		return !qfw_expr_holds(expr->first, facts);
	case QFW_OP_IS_CODE:
		return value_of(expr->first, facts).code == expr->value.code;
	case QFW_OP_IN_CODES:
		code = value_of(expr->first, facts).code;
		return code / 64 < QFW_COUNT(expr->codes) &&
		       (expr->codes[code / 64] >> (code % 64) & 1);
	case QFW_OP_IN_SET:
		return in_set(expr, facts);
	case QFW_OP_IN:
		return equals_any(expr, facts);
	case QFW_OP_MATCH:
	case QFW_OP_MATCH_LATE:
		return matches(expr, facts);
	case QFW_OP_UNDER:
		return is_under(expr, facts);
	case QFW_OP_IN_RANGE:
		return in_range(expr->range, value_of(expr->first, facts).addr);
	case QFW_OP_CLIENT_IN_RANGE:
		return covers_client(expr->range, facts);
	case QFW_OP_INCIDR:
		return in_late_range(expr, facts);
	case QFW_OP_IN_LIST:
		return in_list(expr, facts);
	case QFW_OP_EXCEEDS:
		return exceeds(expr, facts);
	case QFW_OP_TAGGED:
		return facts->view != NULL &&
		       qfw_marks_find(&facts->view->tags, expr->mark) != NULL;
	case QFW_OP_CONSTANT:
	case QFW_OP_VARIABLE:
	case QFW_OP_CONVERT:
	case QFW_OP_CHOOSE:
		return value_of(expr, facts).code;
	default:
		return in_order(expr, facts);
	}
}
