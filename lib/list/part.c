// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/list/part.h"

#include <stdio.h>

#define LONGEST_LABEL 40

/*! One value stands for a list of one. */
static const qfw_node_t *first_of(const qfw_node_t *node)
{
	return node->kind == QFW_NODE_LIST ? node->first : node;
}

static const qfw_node_t *next_of(const qfw_node_t *node, const qfw_node_t *item)
{
	return item != node ? item->next : NULL;
}

static bool blame(const qfw_node_t *node, const char *key, qfw_error_t *err)
{
	qfw_error_locate(err, "%s", key);
	(void)qfw_node_blame(node, err);
	return false;
}

static bool add_selector(qfw_selector_t *selectors, size_t *count, const char *text,
                         qfw_error_t *err)
{
	if (text == NULL || text[0] == '\0') {
		return qfw_fail(err, "expected the number or the name of a column");
	}
	if (*count == QFW_PICK_MAX) {
		return qfw_fail(err, "over the limit of %d columns", QFW_PICK_MAX);
	}
	qfw_slice_t name = qfw_slice_of(text);
	uint64_t number = 0;
	const char *digits = text + (text[0] == '-');
	if (digits[strspn(digits, "0123456789")] == '\0' &&
	    (!qfw_text_number(name.text, name.length, QFW_LIST_MAX_COLUMNS, &number) ||
	     number == 0)) {
		return qfw_fail(err, QFW_VALUE ": columns are numbered from 1 to %d", text,
		                QFW_LIST_MAX_COLUMNS);
	}
	for (size_t i = 0; i < *count; i++) {
		if (qfw_word_equal(selectors[i].name, name)) {
			return qfw_fail(err, QFW_VALUE " is given twice", text);
		}
	}
	selectors[(*count)++] = (qfw_selector_t){ .name = name, .number = (size_t)number };
	return true;
}

static bool add_columns(qfw_pick_t *pick, const qfw_node_t *column, qfw_error_t *err)
{
	if (first_of(column) == NULL) {
		qfw_error_set(err, "expected the number or the name of a column");
		return blame(column, "column", err);
	}
	for (const qfw_node_t *item = first_of(column); item != NULL;
	     item = next_of(column, item)) {
		if (!add_selector(pick->selectors, &pick->column_count,
		                  item->kind == QFW_NODE_TEXT ? item->text : NULL, err)) {
			return blame(item, "column", err);
		}
	}
	return true;
}

static bool add_conditions(qfw_pick_t *pick, const qfw_node_t *where, qfw_error_t *err)
{
	if (where->kind != QFW_NODE_MAP || where->first == NULL) {
		qfw_error_set(err, "expected columns with their values, such as {country: NL}");
		return blame(where, "where", err);
	}
	qfw_selector_t *conditions = pick->selectors + pick->column_count;
	QFW_NODE_EACH(member, where) {
		if (!add_selector(conditions, &pick->condition_count, member->key, err)) {
			return blame(member, "where", err);
		}
		conditions[pick->condition_count - 1].values = member;
		const qfw_node_t *item = first_of(member);
		while (item != NULL && item->kind == QFW_NODE_TEXT) {
			item = next_of(member, item);
		}
		if (item != NULL || first_of(member) == NULL) {
			qfw_error_set(err, QFW_VALUE " needs a value or a list of values",
			              member->key);
			return blame(member, "where", err);
		}
	}
	return true;
}

bool qfw_pick_init(qfw_pick_t *pick, const qfw_list_part_t *part, qfw_error_t *err)
{
	*pick = (qfw_pick_t){ 0 };
	return (part->column == NULL || add_columns(pick, part->column, err)) &&
	       (part->where == NULL || add_conditions(pick, part->where, err));
}

bool qfw_list_part_check(const qfw_list_part_t *part, qfw_error_t *err)
{
	qfw_pick_t pick;
	return qfw_pick_init(&pick, part, err);
}

bool qfw_selector_accepts(const qfw_selector_t *condition, qfw_slice_t value)
{
	const qfw_node_t *values = condition->values;
	for (const qfw_node_t *item = first_of(values); item != NULL;
	     item = next_of(values, item)) {
		if (qfw_word_equal((qfw_slice_t){ item->text, strlen(item->text) }, value)) {
			return true;
		}
	}
	return false;
}

void qfw_labels_add(qfw_labels_t *labels, qfw_slice_t label)
{
	if (labels->is_full || label.length == 0) {
		return;
	}
	char item[LONGEST_LABEL + sizeof("''")];
	(void)snprintf(item, sizeof(item), "'%.*s'", (int)QFW_MIN(label.length, LONGEST_LABEL),
	               label.text);
	if (strstr(labels->text, item) != NULL) {
		return;
	}
	size_t used = strlen(labels->text);
	labels->is_full = used + strlen(item) + sizeof(", , ...") > sizeof(labels->text);
	(void)snprintf(labels->text + used, sizeof(labels->text) - used, "%s%s",
	               used > 0 ? ", " : "", labels->is_full ? "..." : item);
}

bool qfw_selector_fail_missing(const qfw_selector_t *selector, const char *noun,
                               const qfw_labels_t *labels, qfw_error_t *err)
{
	return qfw_fail(err, "the file has no %s " QFW_SLICE "; it has %s", noun,
	                QFW_SHOWN(selector->name), labels->text[0] != '\0' ? labels->text : "none");
}

bool qfw_pick_fail_unmatched(const qfw_pick_t *pick, qfw_error_t *err)
{
	qfw_labels_t labels = { 0 };
	for (size_t i = pick->column_count; i < qfw_pick_count(pick); i++) {
		qfw_labels_add(&labels, pick->selectors[i].name);
	}
	return qfw_fail(err, "'where' matches no entry; check the values for %s", labels.text);
}
