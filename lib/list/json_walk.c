// SPDX-License-Identifier: GPL-3.0-or-later

/*! Finds the entries in a JSON value, under `column` and `where`. Jansson limits the depth. */

#include <stdio.h>

#include "lib/list/domain.h"
#include "lib/list/json.h"

#define LABELS_NAME "domain|domain_name|domainname|host|hostname|fqdn"

typedef struct {
	const char *key; /*!< Of the nearest member around the value, or NULL. */
	uint32_t unmet;  /*!< A bit for each condition of `where`. */
	bool is_taken;   /*!< It is below a member of `column`, or there is no `column`. */
	bool is_strict;  /*!< Every string here is an entry. */
	bool is_item;    /*!< It is in an array. */
} scope_t;

static bool walk(qfw_json_list_t *list, json_t *value, scope_t scope);

bool qfw_json_list_is_entry(const qfw_json_list_t *list, const char *text)
{
	return list->reading->names != NULL ?
	               qfw_word_is_like_domain(qfw_slice_of(text)) :
	               qfw_leftover_is_data(NULL, qfw_slice_of(text), QFW_LEFTOVER_PROSE);
}

bool qfw_json_list_add(qfw_json_list_t *list, const char *key, const json_t *value)
{
	const char *text = json_string_value(value);
	list->culprit = text != NULL ? text : key;
	return text != NULL ? qfw_reading_add_text(list->reading, qfw_slice_of(text)) :
	                      qfw_fail(list->reading->err, "an entry must be a string");
}

static bool accepts(const qfw_selector_t *condition, const json_t *value)
{
	for (size_t i = 0; i < json_array_size(value); i++) {
		if (accepts(condition, json_array_get(value, i))) {
			return true;
		}
	}
	char number[32];
	const char *text = json_is_boolean(value) ? (json_is_true(value) ? "true" : "false") :
	                                            json_string_value(value);
	if (json_is_integer(value)) {
		(void)snprintf(number, sizeof(number), "%lld",
		               (long long)json_integer_value(value));
		text = number;
	}
	return text != NULL && qfw_selector_accepts(condition, qfw_slice_of(text));
}

/*! The nearest object that has a condition's member decides. */
static uint32_t apply_conditions(qfw_json_list_t *list, json_t *object, uint32_t unmet)
{
	qfw_pick_t *pick = &list->reading->pick;
	const char *key;
	json_t *member;
	json_object_foreach(qfw_pick_count(pick) > 0 ? object : NULL, key, member)
	{
		qfw_slice_t name = qfw_slice_of(key);
		qfw_labels_add(&list->labels, name);
		for (size_t i = 0; i < qfw_pick_count(pick); i++) {
			qfw_selector_t *selector = &pick->selectors[i];
			bool is_it = qfw_word_equal(selector->name, name);
			selector->is_seen |= is_it;
			if (is_it && i >= pick->column_count) {
				uint32_t bit = UINT32_C(1) << (i - pick->column_count);
				unmet = accepts(selector, member) ? unmet & ~bit : unmet | bit;
			}
		}
	}
	return unmet;
}

static bool is_column(const qfw_pick_t *pick, const char *key)
{
	for (size_t i = 0; i < pick->column_count; i++) {
		if (qfw_word_equal(pick->selectors[i].name, qfw_slice_of(key))) {
			return true;
		}
	}
	return false;
}

static bool doubt(qfw_json_list_t *list, const char *key, const char *readings)
{
	list->culprit = key;
	return qfw_fail(list->reading->err,
	                QFW_VALUE
	                " could be %s; in a named list, 'column' names the members to take",
	                key != NULL ? key : "[", readings);
}

/*! Any file has host names here and there, so those of two members are not simply joined. */
static bool check_source(qfw_json_list_t *list, const char *key)
{
	if (list->reading->names == NULL || list->reading->pick.column_count > 0 || key == NULL) {
		return true;
	}
	qfw_labels_add(&list->source, qfw_slice_of(key));
	return strstr(list->source.text, "', ") == NULL ||
	       doubt(list, key, "more of the list, or something else");
}

static bool is_bounds(const json_t *array, scope_t scope)
{
	qfw_addr_t addr;
	bool is_so = json_array_size(array) == 2 &&
	             (scope.is_item || (scope.key != NULL && strcmp(scope.key, "range") == 0));
	for (size_t i = 0; is_so && i < 2; i++) {
		const json_t *item = json_array_get(array, i);
		is_so = json_is_string(item) &&
		        qfw_addr_parse(json_string_value(item), json_string_length(item), &addr);
	}
	return is_so;
}

/*! Under a name like "ipv4", 192.0.2 is a mistyped address, and not a version. */
static bool is_item_entry(const qfw_json_list_t *list, const char *key, const char *text)
{
	qfw_slice_t rest = qfw_slice_of(text);
	return qfw_json_list_is_entry(list, text) ||
	       (key != NULL && qfw_word_is_like_address(qfw_slice_next(&rest, QFW_BLANKS)) &&
	        qfw_word_is(qfw_slice_of(key), QFW_LABELS_ADDRESS));
}

static bool walk_array(qfw_json_list_t *list, json_t *array, scope_t scope)
{
	if (scope.is_taken && scope.unmet == 0) {
		if (is_bounds(array, scope)) {
			list->culprit = json_string_value(json_array_get(array, 0));
			return qfw_fail(list->reading->err, "a pair could be two addresses or a "
			                                    "range; write first-last for a range");
		}
		for (size_t i = 0; !scope.is_strict && i < json_array_size(array); i++) {
			const char *text = json_string_value(json_array_get(array, i));
			scope.is_strict = text != NULL && is_item_entry(list, scope.key, text);
		}
		if (scope.is_strict && !check_source(list, scope.key)) {
			return false;
		}
	}
	scope.is_item = true;
	for (size_t i = 0; i < json_array_size(array); i++) {
		if (!walk(list, json_array_get(array, i), scope)) {
			if (!list->has_path) {
				qfw_error_locate(list->reading->err, "%.40s[%zu]",
				                 scope.key != NULL ? scope.key : "", i);
			}
			list->has_path = true;
			return false;
		}
	}
	return true;
}

/*! Reads what the name of a member says, where no `column` has chosen it. */
static qfw_line_result_t read_key(qfw_json_list_t *list, const char *key, json_t *member)
{
	qfw_list_reading_t *reading = list->reading;
	if (qfw_label_is_opposite(qfw_slice_of(key)) && qfw_json_list_holds(list, NULL, member)) {
		return qfw_line_result(doubt(list, key, "more of the list, or its exceptions"));
	}
	if (reading->names != NULL) {
		return json_is_string(member) && qfw_word_is(qfw_slice_of(key), LABELS_NAME) ?
		               qfw_line_result(check_source(list, key) &&
		                               qfw_json_list_add(list, key, member)) :
		               QFW_LINE_OTHER;
	}
	if (!qfw_json_list_is_entry(list, key)) {
		return QFW_LINE_OTHER;
	}
	if (json_is_false(member) || (json_is_number(member) && json_number_value(member) == 0) ||
	    (json_is_string(member) &&
	     qfw_word_is_opposite(qfw_slice_of(json_string_value(member)))) ||
	    qfw_json_list_holds(list, NULL, member)) {
		return qfw_line_result(doubt(list, key, "an entry, or changed by its value"));
	}
	list->culprit = key;
	return qfw_line_result(qfw_reading_add_text(reading, qfw_slice_of(key)));
}

static bool walk_object(qfw_json_list_t *list, json_t *object, scope_t scope)
{
	const qfw_pick_t *pick = &list->reading->pick;
	bool has_networks = list->reading->names == NULL;
	scope.unmet = apply_conditions(list, object, scope.unmet);
	qfw_line_result_t own = !has_networks || scope.unmet != 0 ? QFW_LINE_OTHER :
	                        scope.is_taken ? qfw_json_list_record(list, object) :
	                                         qfw_json_list_pair(list, object);
	if (own == QFW_LINE_STOP) {
		return false;
	}
	const char *key;
	json_t *member;
	json_object_foreach(object, key, member)
	{
		bool is_chosen = is_column(pick, key);
		bool is_prefixes = has_networks && qfw_json_list_is_prefixes(key, member);
		if (own == QFW_LINE_READ && !is_prefixes) {
			continue;
		}
		list->is_list |= is_prefixes && !json_is_object(json_array_get(member, 0));
		qfw_line_result_t result = scope.is_taken && scope.unmet == 0 && !is_chosen ?
		                                   read_key(list, key, member) :
		                                   QFW_LINE_OTHER;
		scope_t inner = { key, scope.unmet, scope.is_taken || is_chosen,
			          is_chosen || is_prefixes, false };
		if (result == QFW_LINE_STOP ||
		    (result == QFW_LINE_OTHER && !walk(list, member, inner))) {
			return false;
		}
	}
	return true;
}

static bool walk(qfw_json_list_t *list, json_t *value, scope_t scope)
{
	if (json_is_array(value)) {
		return walk_array(list, value, scope);
	}
	if (json_is_object(value)) {
		return walk_object(list, value, scope);
	}
	// A record may have null in the member for the family that it lacks.
	return !scope.is_strict || !scope.is_taken || scope.unmet != 0 ||
	       (json_is_null(value) && !scope.is_item) || qfw_json_list_add(list, scope.key, value);
}

/*! Such an answer may well mention an address: that of the client. */
static bool is_refusal(const json_t *value)
{
	const json_t *error = json_object_get(value, "error");
	return json_string_length(error) > 0 || json_object_size(error) > 0 ||
	       json_is_true(error) || json_array_size(json_object_get(value, "errors")) > 0 ||
	       json_is_false(json_object_get(value, "success")) ||
	       qfw_line_is_refusal(qfw_slice_of(qfw_json_text(value, "message")));
}

bool qfw_json_list_walk(qfw_json_list_t *list, json_t *value)
{
	qfw_list_reading_t *reading = list->reading;
	const qfw_pick_t *pick = &reading->pick;
	size_t before = reading->count;
	list->is_list = json_is_array(value) && json_array_size(value) == 0;
	scope_t scope = { .unmet = (uint32_t)((UINT64_C(1) << pick->condition_count) - 1),
		          .is_taken = pick->column_count == 0,
		          .is_strict = true };
	if (!walk(list, value, scope)) {
		return false;
	}
	list->culprit = NULL;
	if (!list->is_list && is_refusal(value)) {
		return qfw_fail(reading->err,
		                "this JSON is an error message, not a list; did a download fail?");
	}
	return reading->count > before || list->is_list || qfw_pick_count(pick) > 0 ||
	       qfw_fail(reading->err, "%s",
	                reading->names != NULL ?
	                        "JSON with no array of names; 'column' names the member to take" :
	                        "JSON with no address or network in it");
}
