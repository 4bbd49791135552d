// SPDX-License-Identifier: GPL-3.0-or-later

/*! The type checker's part for the functions that rules can call. */

#include <math.h>

#include "lib/rule/check.h"

#define MAX_QPS 1000000
#define MAX_KEY_PARTS 8

static bool check_atoi(qfw_compiler_t *compiler, qfw_expr_t *call)
{
	qfw_expr_t *argument = call->first;
	if (argument->kind != QFW_KIND_NUMBER && argument->kind != QFW_KIND_STRING) {
		return qfw_check_wrong_kind(compiler, argument, QFW_KIND_STRING);
	}
	if (!qfw_check_parsed(compiler, argument, QFW_KIND_NUMBER)) {
		return false;
	}
	argument->next = call->next;
	*call = *argument;
	return true;
}

static bool check_incidr(qfw_compiler_t *compiler, qfw_expr_t *call)
{
	call->op = QFW_OP_INCIDR;
	qfw_expr_t *network = call->first->next;
	return qfw_check_parsed(compiler, call->first, QFW_KIND_ADDR) &&
	       (network->kind == QFW_KIND_STRING ?
	                qfw_check_kind(compiler, network, QFW_KIND_STRING) :
	                qfw_check_wrong_kind(compiler, network, QFW_KIND_STRING));
}

static bool check_under(qfw_compiler_t *compiler, qfw_expr_t *call)
{
	call->op = QFW_OP_UNDER;
	QFW_EXPR_EACH(argument, call) {
		if (!qfw_check_parsed(compiler, argument, QFW_KIND_NAME)) {
			return false;
		}
		if (argument->op != QFW_OP_CONSTANT) {
			continue;
		}
		if (argument->value.name == NULL) {
			return qfw_expr_fail(compiler, argument->column,
			                     "the name is empty, the root is '.'");
		}
		if (knot_dname_is_wildcard(argument->value.name)) {
			return qfw_expr_fail(compiler, argument->column,
			                     "under() takes no wildcard, leave out the '*.'");
		}
	}
	return true;
}

static bool check_tagged(qfw_compiler_t *compiler, qfw_expr_t *call)
{
	const qfw_expr_t *tag = call->first;
	call->op = QFW_OP_TAGGED;
	call->first = NULL;
	return qfw_check_is_quoted(tag) ?
	               qfw_expr_resolve_tag(compiler, tag, &call->mark) :
	               qfw_expr_fail(compiler, tag->column, "a tag must be text in quotes");
}

static bool check_random(QFW_UNUSED qfw_compiler_t *compiler, qfw_expr_t *call)
{
	call->op = QFW_OP_RANDOM;
	call->kind = QFW_KIND_NUMBER;
	return true;
}

static bool read_whole(qfw_compiler_t *compiler, const qfw_expr_t *literal, const char *what,
                       unsigned least, unsigned most, unsigned *number)
{
	double value = literal->op == QFW_OP_LITERAL && literal->kind == QFW_KIND_NUMBER ?
	                       literal->value.number :
	                       -1;
	if (value < least || value > most || value != floor(value)) {
		return qfw_expr_fail(compiler, literal->column,
		                     "%s must be a whole number from %u to %u", what, least, most);
	}
	*number = (unsigned)value;
	return true;
}

static bool check_subnet(qfw_compiler_t *compiler, qfw_expr_t *call)
{
	qfw_expr_t *address = call->first;
	unsigned v4 = 0;
	unsigned v6 = 0;
	if (!read_whole(compiler, address->next, "the IPv4 prefix length", 0,
	                QFW_ADDR_BITS - QFW_V4_OFFSET, &v4) ||
	    !read_whole(compiler, address->next->next, "the IPv6 prefix length", 0, QFW_ADDR_BITS,
	                &v6)) {
		return false;
	}
	address->next = NULL;
	call->op = QFW_OP_SUBNET;
	call->kind = QFW_KIND_ADDR;
	call->masks[false] = qfw_addr_netmask(v6);
	call->masks[true] = qfw_addr_netmask(QFW_V4_OFFSET + v4);
	return qfw_check_parsed(compiler, address, QFW_KIND_ADDR);
}

/*! Rules that are written alike still count apart, or each would count the other's queries too. */
static bool name_limit(qfw_compiler_t *compiler, qfw_expr_t *call)
{
	uint64_t id = qfw_digest_add(compiler->rule, &call->column, sizeof(call->column)).low64;
	uint32_t *twins = qfw_dict_put(&compiler->limit_ids, compiler->arena, &id, sizeof(id));
	if (twins == NULL) {
		return qfw_fail_memory(compiler->err);
	}
	*twins = *twins != QFW_DICT_NONE ? *twins + 1 : 0;
	call->limit.id = qfw_hash_vary(id, *twins);
	return true;
}

static bool check_exceeds(qfw_compiler_t *compiler, qfw_expr_t *call)
{
	unsigned qps = 0;
	if (!read_whole(compiler, call->first, "the queries a second", 1, MAX_QPS, &qps)) {
		return false;
	}
	call->op = QFW_OP_EXCEEDS;
	call->first = call->first->next;
	call->limit.qps = qps;
	compiler->needs |= QFW_NEEDS_LIMITER;
	QFW_EXPR_EACH(part, call) {
		if (part->op == QFW_OP_CHOOSE && !qfw_check_kind(compiler, part, part->kind)) {
			return false;
		}
		if (part->op == QFW_OP_LITERAL) {
			return qfw_expr_fail(
				compiler, part->column,
				"this key is the same for every query; name a variable, without quotes");
		}
	}
	return name_limit(compiler, call);
}

static const struct function {
	const char *name;
	unsigned fewest, most; /*!< Arguments. */
	bool (*check)(qfw_compiler_t *compiler, qfw_expr_t *call);
	bool takes_list;
} functions[] = {
	{ "atoi", 1, 1, check_atoi, false },
	{ "exceeds", 1, 1 + MAX_KEY_PARTS, check_exceeds, false },
	{ "incidr", 2, 2, check_incidr, true },
	{ "random", 0, 0, check_random, false },
	{ "subnet", 3, 3, check_subnet, false },
	{ "tagged", 1, 1, check_tagged, false },
	{ "under", 2, 2, check_under, true },
};

static bool check_known(qfw_compiler_t *compiler, qfw_expr_t *call, const struct function *known)
{
	unsigned count = 0;
	QFW_EXPR_EACH(argument, call) {
		count++;
	}
	if (count >= known->fewest && count <= known->most) {
		return known->takes_list && qfw_check_is_list_test(call) ?
		               qfw_check_list_test(compiler, call) :
		               qfw_check_operands(compiler, call) && known->check(compiler, call);
	}
	if (known->fewest < known->most) {
		return qfw_expr_fail(compiler, call->column,
		                     "%s() takes %u to %u arguments, not %u", known->name,
		                     known->fewest, known->most, count);
	}
	return qfw_expr_fail(compiler, call->column, "%s() takes %u argument%s, not %u",
	                     known->name, known->most, known->most == 1 ? "" : "s", count);
}

bool qfw_check_call(qfw_compiler_t *compiler, qfw_expr_t *call)
{
	qfw_nearest_t nearest = { .wrong = call->text };
	for (const struct function *known = functions; known < functions + QFW_COUNT(functions);
	     known++) {
		if (qfw_name_equal(known->name, call->text)) {
			return check_known(compiler, call, known);
		}
		qfw_nearest_offer(&nearest, known->name);
	}
	return qfw_expr_fail(compiler, call->column, "unknown function " QFW_VALUE "%s", call->text,
	                     qfw_nearest_hint(&nearest).text);
}
