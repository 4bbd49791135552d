// SPDX-License-Identifier: GPL-3.0-or-later

/*! Random rules against an evaluator that knows only text, and shares no code with the real one. */

#include <arpa/inet.h>
#include <ctype.h>
#include <math.h>
#include <regex.h>
#include <stdlib.h>

#include "tests/unit/support.h"

#define PICK(array) ((array)[test_below(QFW_COUNT(array))])
#define ONE_OF(...) PICK(((const char *const[]){ __VA_ARGS__ }))

enum { NAME, TYPE, CLIENT, SERVER, PROTOCOL, OPTION, VARIABLES };

/*! Each value is in the one spelling that its variable has as text. */
static const struct {
	const char *name;
	const char *values[5];
} variables[VARIABLES] = {
	{ "name", { ".", "test.", "a.test.", "b.a.test.", "ba.test." } },
	{ "type", { "A", "AAAA", "TXT", "CAA", "TYPE999" } },
	{ "client_ip", { "10.0.0.1", "10.0.1.1", "192.0.2.1", "[::1]", "[2001:db8::1]" } },
	{ "server_ip", { "10.0.0.1", "10.1.0.1", "192.0.2.53", "[::1]", "[2001:db8::53]" } },
	{ "protocol", { "udp53", "tcp53", "doq", "dot", "udp53" } },
	{ "[metadata_edns0/o]", { "", "A", "a.test.", "10.0.0.1", "dot" } },
};

/*! A condition is the number 0 or 1. */
typedef struct {
	const char *text; /*!< NULL for a number. */
	double number;
} value_t;

typedef struct {
	const char *at;
	const char *values[VARIABLES];
	test_query_t query;
} model_t;

static const char *random_number(unsigned depth)
{
	if (depth == 0 || test_below(3) == 0) {
		return ONE_OF("0", "1", "2", "3", "2.5", ">id", "atoi(>id)", "atoi('4')");
	}
	const char *left = random_number(depth - 1);
	if (test_below(3) == 0) {
		return test_format("%s(%s)", ONE_OF("", "-"), left);
	}
	const char *op = ONE_OF("+", "-", "*", "/", "%");
	return test_format("%s %s %s", left, op, random_number(depth - 1));
}

static const char *random_literal(size_t variable)
{
	return test_format("'%s'", PICK(variables[variable].values));
}

static const char *random_comparison(void)
{
	size_t id = test_below(VARIABLES);
	const char *name = variables[id].name;
	const char *literal = random_literal(id);
	const char *equal = ONE_OF("==", "!=");
	const char *order = ONE_OF("==", "!=", "<", "<=", ">", ">=");
	const char *number = random_number(2);
	switch (test_below(12)) {
	case 0:
		return test_format("%s %s %s", name, order, literal);
	case 1:
		return test_format("%s %s %s", literal, equal, name);
	case 2:
		return test_format("%s IN (%s, %s)", name, literal, random_literal(id));
	case 3:
		return test_format("%s IN (%s, %s)", name, literal, variables[OPTION].name);
	case 4:
		return test_format(
			"%s %s '%s'", name, equal[0] == '=' ? "=~" : "!~",
			ONE_OF("^a", "A$", "^.?$", "[0-9]\\.1", "(^|\\.)a\\.", "^\\[", "p|q"));
	case 5:
		return test_format("%s + type %s %s + %s", name, order, literal,
		                   random_literal(TYPE));
	case 6:
		return test_format("under(name, %s)", random_literal(NAME));
	case 7:
		return test_format("incidr(%s, '%s')", variables[CLIENT + id % 2].name,
		                   ONE_OF("10.0.0.0/24", "10.0.0.0/15", "0.0.0.0/0",
		                          "2001:db8::/122", "::1/128"));
	case 8:
		return test_format("client_ip %s server_ip", equal);
	case 9:
		return test_format("%s IN (1, 2, %s)", number, ONE_OF("0", "-1", ">id"));
	case 10:
		return ONE_OF("true", "false", "verified", "!verified", ">do", "!>do");
	default:
		return test_format("%s %s %s", number, order, random_number(2));
	}
}

/*! Operands get no parentheses of their own, so precedence decides. */
static const char *random_condition(unsigned depth)
{
	if (depth == 0 || test_below(5) == 0) {
		return random_comparison();
	}
	const char *left = random_condition(depth - 1);
	switch (test_below(6)) {
	case 0:
		return test_format("%s(%s)", ONE_OF("", "!", "!!"), left);
	case 1:
		return test_format("(%s) != (%s)", left, random_condition(depth - 1));
	case 2:
	case 3:
		return test_format("%s && %s", left, random_condition(depth - 1));
	default:
		return test_format("%s || %s", left, random_condition(depth - 1));
	}
}

static const char *bare(const char *address)
{
	return address[0] == '[' ? test_format("%.*s", (int)strlen(address) - 2, address + 1) :
	                           address;
}

static model_t random_model(void)
{
	model_t model = { 0 };
	size_t picks[VARIABLES];
	for (size_t i = 0; i < VARIABLES; i++) {
		picks[i] = test_below(QFW_COUNT(variables[i].values));
		model.values[i] = variables[i].values[picks[i]];
	}
	model.query = (test_query_t){
		.name = model.values[NAME],
		.type = model.values[TYPE],
		.from = bare(model.values[CLIENT]),
		.to = bare(model.values[SERVER]),
		.proto = picks[PROTOCOL] % 4,
		.option = picks[OPTION] != 0 ? 65001 : 0,
		.data = model.values[OPTION],
	};
	model.query.id = (uint16_t)test_below(4);
	model.query.dnssec = test_below(2);
	return model;
}

static bool eat(model_t *model, const char *token)
{
	model->at += strspn(model->at, " ");
	bool found = strncmp(model->at, token, strlen(token)) == 0;
	model->at += found ? strlen(token) : 0;
	return found;
}

static value_t number(double value)
{
	return (value_t){ .number = value };
}

static bool is_under(const char *name, const char *domain)
{
	size_t extra = strlen(name) - strlen(domain);
	return strcmp(domain, ".") == 0 ||
	       (strlen(name) >= strlen(domain) && strcmp(name + extra, domain) == 0 &&
	        (extra == 0 || name[extra - 1] == '.'));
}

static bool is_inside(const char *address, const char *network)
{
	int family = strchr(network, ':') != NULL ? AF_INET6 : AF_INET;
	size_t slash = strcspn(network, "/");
	uint8_t a[16];
	uint8_t b[16];
	bool same = inet_pton(family, bare(address), a) == 1 &&
	            inet_pton(family, test_format("%.*s", (int)slash, network), b) == 1;
	for (long bit = strtol(network + slash + 1, NULL, 10); same && bit-- > 0;) {
		same = !((a[bit / 8] ^ b[bit / 8]) & 0x80 >> bit % 8);
	}
	return same;
}

static bool is_match(const char *text, const char *pattern)
{
	regex_t regex;
	EXPECT(regcomp(&regex, pattern, REG_EXTENDED | REG_NOSUB) == 0, "bad pattern %s", pattern);
	bool found = regexec(&regex, text, 0, NULL, 0) == 0;
	regfree(&regex);
	return found;
}

static value_t evaluate(model_t *model, size_t level);

/*! Reads the next of a list in parentheses, with the comma or parenthesis behind it. */
static value_t argument(model_t *model)
{
	value_t value = evaluate(model, 0);
	EXPECT(eat(model, ",") || eat(model, ")"), "stuck at %s", model->at);
	return value;
}

static value_t operand(model_t *model)
{
	for (size_t i = 0; i < VARIABLES; i++) {
		if (eat(model, variables[i].name)) {
			return (value_t){ .text = model->values[i] };
		}
	}
	const struct {
		const char *name;
		double value;
	} words[] = {
		{ "true", 1 },
		{ "false", 0 },
		{ ">id", model->query.id },
		{ ">do", model->query.dnssec },
		{ "verified", strcmp(model->values[PROTOCOL], "udp53") != 0 },
	};
	for (size_t i = 0; i < QFW_COUNT(words); i++) {
		if (eat(model, words[i].name)) {
			return number(words[i].value);
		}
	}
	if (eat(model, "!")) {
		return number(operand(model).number == 0);
	}
	if (eat(model, "-")) {
		return number(-operand(model).number);
	}
	if (eat(model, "(")) {
		return argument(model);
	}
	if (eat(model, "atoi(")) {
		value_t value = argument(model);
		return value.text != NULL ? number(strtod(value.text, NULL)) : value;
	}
	bool under = eat(model, "under(");
	if (under || eat(model, "incidr(")) {
		const char *first = argument(model).text;
		const char *second = argument(model).text;
		EXPECT(first != NULL && second != NULL, "a number before %s", model->at);
		return number(under ? is_under(first, second) : is_inside(first, second));
	}
	if (eat(model, "'")) {
		int length = (int)strcspn(model->at, "'");
		model->at += length + 1;
		return (value_t){ .text = test_format("%.*s", length, model->at - length - 1) };
	}
	EXPECT(isdigit(*model->at), "stuck at %s", model->at);
	return number(strtod(model->at, (char **)&model->at));
}

static value_t combine(const char *op, value_t left, value_t right)
{
	double a = left.number;
	double b = right.number;
	if (left.text != NULL && right.text != NULL) {
		if (op[0] == '+') {
			return (value_t){ .text = test_format("%s%s", left.text, right.text) };
		}
		if (op[1] == '~') {
			return number(is_match(left.text, right.text) == (op[0] == '='));
		}
		int order = strcmp(left.text, right.text);
		a = order;
	}
	switch (op[0]) {
	case '|':
		return number(a != 0 || b != 0);
	case '&':
		return number(a != 0 && b != 0);
	case '=':
		return number(a == b);
	case '!':
		return number(a != b);
	case '<':
		return number(op[1] == '=' ? a <= b : a < b);
	case '>':
		return number(op[1] == '=' ? a >= b : a > b);
	case '+':
		return number(a + b);
	case '-':
		return number(a - b);
	case '*':
		return number(a * b);
	case '/':
		return number(a / b);
	default:
		return number(fmod(a, b));
	}
}

static value_t is_listed(model_t *model, value_t subject)
{
	bool found = false;
	do {
		found |= combine("==", subject, argument(model)).number != 0;
	} while (model->at[-1] == ',');
	return number(found);
}

static value_t evaluate(model_t *model, size_t level)
{
	static const char *const levels[][10] = {
		{ "||" },
		{ "&&" },
		{ "==", "!=", "=~", "!~", "<=", ">=", "<", ">", "IN (" },
		{ "+", "-" },
		{ "*", "/", "%" },
	};
	if (level == QFW_COUNT(levels)) {
		return operand(model);
	}
	value_t left = evaluate(model, level + 1);
	for (const char *const *op = levels[level]; *op != NULL;) {
		if (eat(model, *op)) {
			left = **op == 'I' ? is_listed(model, left) :
			                     combine(*op, left, evaluate(model, level + 1));
			op = levels[level];
		} else {
			op++;
		}
	}
	return left;
}

static bool holds(model_t model, const char *expr)
{
	model.at = expr;
	value_t value = evaluate(&model, 0);
	EXPECT(*model.at == '\0', "stuck at %s", model.at);
	return value.number != 0;
}

TEST(random_expressions_agree_with_the_model)
{
	unsigned results[2] = { 0 };
	for (unsigned round = 0; round < 2000; round++) {
		const char *expr = random_condition(round % 5);
		test_firewall_t *firewall = test_firewall(
			test_format("edns-options: {o: 65001}\n%s",
		                    test_rule("query-rules", test_format("drop %s", expr))));
		for (unsigned i = 0; i < 12; i++) {
			model_t model = random_model();
			bool expected = holds(model, expr);
			test_judge(firewall, model.query);
			EXPECT(firewall->verdict.action ==
			               (expected ? QFW_ACTION_DROP : QFW_ACTION_ALLOW),
			       "round %u: should be %d: %s", round, expected, expr);
			results[expected]++;
		}
		test_unload(firewall);
	}
	EXPECT(results[false] > 6000 && results[true] > 6000, "too one-sided to tell much");
}

static const char *random_name(void)
{
	const char *name = "test.";
	for (uint64_t labels = test_below(4); labels > 0; labels--) {
		name = test_format("%s.%s", ONE_OF("a", "b", "ab"), name);
	}
	return test_below(40) == 0 ? "." : name;
}

static const char *random_name_rule(void)
{
	const char *name = random_name();
	switch (test_below(10)) {
	case 0: // Ends a run.
		return test_format("type == 'TXT' && under(name, '%s')", name);
	case 1:
		return test_format("name IN ('%s', '%s')", name, random_name());
	case 2:
	case 3:
		return test_format("under(name, '%s')", name);
	case 4:
		return test_format("name == '%s' || %s", name, random_name_rule());
	default:
		return test_format("name == '%s'", name);
	}
}

typedef struct {
	qfw_action_t action;
	const char *expr;
} rule_t;

static qfw_verdict_t one_by_one(const rule_t *rules, uint32_t count, model_t model)
{
	qfw_verdict_t verdict = { 0 };
	for (uint32_t i = 0; i < count; i++) {
		qfw_action_t action = rules[i].action;
		if (!holds(model, rules[i].expr) ||
		    (action == QFW_ACTION_TRUNCATE && holds(model, "verified"))) {
			continue;
		}
		if (action != QFW_ACTION_LOG) {
			verdict.action = action;
			verdict.index = i;
			break;
		}
		if (verdict.logged_count < QFW_MAX_LOGGED) {
			verdict.logged[verdict.logged_count++] = i;
		}
	}
	return verdict;
}

TEST(a_run_of_name_rules_gives_the_first_match)
{
	static const qfw_action_t actions[] = {
		QFW_ACTION_ALLOW,    QFW_ACTION_REFUSE, QFW_ACTION_BLOCK, QFW_ACTION_TRUNCATE,
		QFW_ACTION_TRUNCATE, QFW_ACTION_LOG,    QFW_ACTION_LOG,   QFW_ACTION_LOG,
	};
	for (unsigned round = 0; round < 200; round++) {
		rule_t rules[40];
		uint32_t count = 1 + round % QFW_COUNT(rules);
		const char *yaml = "query-rules:\n";
		for (uint32_t i = 0; i < count; i++) {
			rules[i].action = PICK(actions);
			rules[i].expr = random_name_rule();
			yaml = test_format("%s- %s %s\n", yaml, qfw_action_name(rules[i].action),
			                   rules[i].expr);
		}
		test_firewall_t *firewall = test_firewall(yaml);
		const qfw_verdict_t *got = &firewall->verdict;
		for (unsigned i = 0; i < 40; i++) {
			model_t model = random_model();
			model.query.name = model.values[NAME] = random_name();
			qfw_verdict_t want = one_by_one(rules, count, model);
			test_judge(firewall, model.query);
			EXPECT(got->action == want.action && got->index == want.index &&
			               got->logged_count == want.logged_count &&
			               memcmp(got->logged, want.logged,
			                      want.logged_count * sizeof(uint32_t)) == 0,
			       "%s: rule %u, not %u, in %s", model.query.name, got->index,
			       want.index, yaml);
		}
	}
}
