// SPDX-License-Identifier: GPL-3.0-or-later

/*! A JSON object that describes one network, in one member or in two. */

#include <stdio.h>

#include "lib/list/json.h"

/*! Those of Spamhaus, AWS and Google, which say for certain which member is the network. */
static bool is_known(const char *key)
{
	static const char *const keys[] = { "cidr", "ip_prefix", "ipv6_prefix", "ipv4Prefix",
		                            "ipv6Prefix" };
	for (size_t i = 0; i < QFW_COUNT(keys); i++) {
		if (strcmp(keys[i], key) == 0) {
			return true;
		}
	}
	return false;
}

typedef struct {
	const char *key;
	const json_t *value;
} member_t;

/*! An array never just repeats the entry: it may hold exceptions. */
bool qfw_json_list_holds(const qfw_json_list_t *list, const qfw_list_entry_t *entry, json_t *value)
{
	for (size_t i = 0; i < json_array_size(value); i++) {
		if (qfw_json_list_holds(list, NULL, json_array_get(value, i))) {
			return true;
		}
	}
	const char *key;
	json_t *member;
	json_object_foreach(value, key, member)
	{
		if (qfw_json_list_is_entry(list, key) || qfw_json_list_holds(list, entry, member)) {
			return true;
		}
	}
	const char *text = json_string_value(value);
	if (text == NULL) {
		return json_is_integer(value) &&
		       qfw_leftover_is_extent(entry, (uint64_t)json_integer_value(value));
	}
	return entry != NULL ? qfw_leftover_is_data(entry, qfw_slice_of(text), QFW_LEFTOVER_PROSE) :
	                       qfw_json_list_is_entry(list, text);
}

static bool doubt(qfw_json_list_t *list, const char *key)
{
	list->culprit = key;
	return qfw_fail(list->reading->err,
	                QFW_VALUE " could be more of the list, or a remark to skip; in a named "
	                          "list, 'column' names the members to take",
	                key);
}

/*! A member that has networks in some objects and other text in others has a wrong one. */
static bool note_key(qfw_json_list_t *list, const char *key, bool has_entry)
{
	const json_t *earlier = json_object_get(list->keys, key);
	if (earlier == NULL) {
		return json_object_set_new(list->keys, key, json_boolean(has_entry)) == 0 ||
		       qfw_fail_memory(list->reading->err);
	}
	list->culprit = key;
	return json_is_true(earlier) == has_entry ||
	       qfw_fail(list->reading->err,
	                QFW_VALUE " is an address in some objects and other text in others; mend "
	                          "it, or choose the objects with 'where'",
	                key);
}

/*! Reads `second` as the end or the prefix length of `first`, if their names say that it is. */
static bool join(member_t first, member_t second, qfw_list_entry_t *entry, qfw_error_t *err)
{
	char number[32];
	const char *text = json_string_value(second.value);
	if (json_is_integer(second.value)) {
		(void)snprintf(number, sizeof(number), "%lld",
		               (long long)json_integer_value(second.value));
		text = number;
	}
	if (text == NULL || !json_is_string(first.value)) {
		return false;
	}
	qfw_slice_t label = qfw_slice_of(second.key);
	bool belongs = qfw_list_is_length(qfw_slice_of(text)) ?
	                       qfw_word_is(label, QFW_LABELS_LENGTH) :
	                       qfw_word_is(label, QFW_LABELS_LAST) &&
	                               qfw_word_is(qfw_slice_of(first.key), QFW_LABELS_FIRST);
	return belongs && qfw_list_entry_join(qfw_slice_of(json_string_value(first.value)),
	                                      qfw_slice_of(text), entry, err);
}

qfw_line_result_t qfw_json_list_pair(qfw_json_list_t *list, json_t *object)
{
	const qfw_pick_t *pick = &list->reading->pick;
	member_t members[2] = { { "", NULL }, { "", NULL } };
	const char *key;
	json_t *value;
	json_object_foreach(pick->column_count == 2 ? object : NULL, key, value)
	{
		for (size_t i = 0; i < QFW_COUNT(members); i++) {
			if (qfw_word_equal(pick->selectors[i].name, qfw_slice_of(key))) {
				members[i] = (member_t){ key, value };
			}
		}
	}
	qfw_list_entry_t entry;
	if (!join(members[0], members[1], &entry, list->reading->err)) {
		return QFW_LINE_OTHER;
	}
	list->culprit = members[0].key;
	return qfw_line_result(qfw_reading_add(list->reading, entry.range));
}

/*! Takes a known member, or else a whole network, the start of a range, or any address. */
static member_t find_main(const qfw_json_list_t *list, json_t *object)
{
	member_t best = { NULL, NULL };
	int best_rank = 0;
	const char *key;
	json_t *value;
	json_object_foreach(object, key, value)
	{
		const char *text = json_string_value(value);
		int rank = 0;
		if (is_known(key) && !json_is_array(value)) {
			return (member_t){ key, value };
		}
		if (text != NULL && qfw_json_list_is_entry(list, text) &&
		    !qfw_json_list_is_entry(list, key)) {
			rank = strchr(text, '/') != NULL ?
			               3 :
			               1 + qfw_word_is(qfw_slice_of(key), QFW_LABELS_FIRST);
		}
		if (rank > best_rank) {
			best = (member_t){ key, value };
			best_rank = rank;
		}
	}
	return best;
}

static bool is_other_family(const qfw_list_entry_t *entry, member_t member)
{
	qfw_list_entry_t other;
	qfw_error_t ignored;
	return json_is_string(member.value) && qfw_word_is(qfw_slice_of(member.key), "*4*|*6*") &&
	       !qfw_label_is_opposite(qfw_slice_of(member.key)) &&
	       qfw_list_entry_parse(qfw_slice_of(json_string_value(member.value)), &other,
	                            &ignored) &&
	       qfw_range_is_v4(other.range) != qfw_range_is_v4(entry->range);
}

/*! Addresses beside an entry could as well be its exceptions, so they are not simply added. */
static bool read_rest(qfw_json_list_t *list, json_t *object, const qfw_list_entry_t *entry,
                      const char *first, const char *second)
{
	const char *key;
	json_t *value;
	json_object_foreach(object, key, value)
	{
		if (key == first || key == second || qfw_json_list_is_prefixes(key, value)) {
			continue;
		}
		bool is_known_key = is_known(key) && !json_is_array(value);
		if (!is_known_key && !qfw_json_list_is_entry(list, key) &&
		    (!qfw_json_list_holds(list, entry, value) ||
		     (json_is_integer(value) &&
		      qfw_word_is(qfw_slice_of(key), QFW_LABELS_NO_SIZE)))) {
			continue;
		}
		bool is_entry = is_known_key ||
		                (entry != NULL && is_other_family(entry, (member_t){ key, value }));
		if (!(is_entry ? qfw_json_list_add(list, key, value) : doubt(list, key))) {
			return false;
		}
	}
	return true;
}

static bool read_record(qfw_json_list_t *list, json_t *object, member_t own)
{
	qfw_list_reading_t *reading = list->reading;
	const char *text = json_string_value(own.value);
	if (text == NULL) {
		return qfw_json_list_add(list, own.key, own.value);
	}
	qfw_list_entry_t entry;
	list->culprit = text;
	if (!qfw_list_entry_unwrap(qfw_slice_of(text), &entry, reading->err)) {
		return false;
	}
	if (!is_known(own.key) && qfw_label_is_opposite(qfw_slice_of(own.key))) {
		return doubt(list, own.key);
	}
	const char *second = NULL;
	const char *key;
	json_t *value;
	json_object_foreach(entry.is_bare && !is_known(own.key) ? object : NULL, key, value)
	{
		qfw_list_entry_t whole;
		if (second == NULL && key != own.key &&
		    join(own, (member_t){ key, value }, &whole, reading->err)) {
			entry = whole;
			second = key;
		}
	}
	if (!is_known(own.key) && !note_key(list, own.key, true)) {
		return false;
	}
	list->culprit = text;
	return qfw_reading_add(reading, entry.range) &&
	       read_rest(list, object, &entry, own.key, second);
}

static bool check_action(qfw_json_list_t *list, json_t *object)
{
	const char *action = qfw_json_text(object, "action");
	list->culprit = action;
	return list->reading->pick.condition_count > 0 ||
	       json_object_get(object, "prefixes") != NULL ||
	       json_object_get(object, "ipv6_prefixes") != NULL ||
	       !qfw_word_is_opposite(qfw_slice_of(action)) ||
	       !qfw_json_list_holds(list, NULL, object) ||
	       qfw_reading_opposite(list->reading, qfw_slice_of(action));
}

qfw_line_result_t qfw_json_list_record(qfw_json_list_t *list, json_t *object)
{
	member_t own = find_main(list, object);
	if (own.key != NULL && is_known(own.key)) {
		list->is_list = true;
	} else if (strcmp(qfw_json_text(object, "type"), "metadata") == 0) {
		list->is_list = true;
		return qfw_line_result(read_rest(list, object, NULL, NULL, NULL));
	} else if (!check_action(list, object)) {
		return QFW_LINE_STOP;
	}
	if (own.key != NULL) {
		return qfw_line_result(read_record(list, object, own));
	}
	const char *key;
	json_t *value;
	json_object_foreach(object, key, value)
	{
		if (json_string_length(value) > 0 && !note_key(list, key, false)) {
			return QFW_LINE_STOP;
		}
	}
	return QFW_LINE_OTHER;
}
