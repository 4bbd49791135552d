// SPDX-License-Identifier: GPL-3.0-or-later

/*! The option `lists`, and the values that can hold "@NAME" to refer to one of them. */

#pragma once

#include "lib/input/field.h"
#include "lib/list/list.h"

/*! Whether it has addresses or names shows only where it is used. */
typedef struct {
	const char *name;
	const qfw_node_t *written;
	const qfw_node_t *entries; /*!< Or NULL. */
	qfw_array_t files;         /*!< Of paths. With a URL, there is one at most. */
	const char *url;
	qfw_list_part_t part;

	/*! For the policy's compiler. */
	bool is_used;
	const qfw_list_t *for_rules[2]; /*!< As addresses, and as names. */
} qfw_named_list_t;

/*! Reads named lists into a qfw_array_t of qfw_named_list_t. */
extern const qfw_type_t qfw_type_lists;

/*! These leave references out, for the policy to find in what was written. */
extern const qfw_type_t qfw_type_sources; /*!< qfw_array_t of qfw_range_t */
extern const qfw_type_t qfw_type_names;   /*!< qfw_array_t of const knot_dname_t * */

static inline bool qfw_is_list_reference(const char *text)
{
	return text != NULL && text[0] == '@';
}

/*! Takes the name with its '@'. */
qfw_named_list_t *qfw_named_list_find(const qfw_array_t *lists, const char *reference,
                                      qfw_error_t *err);

/*! Adds the list's own entries to an array, read as one of the two types above. */
bool qfw_named_list_entries(const qfw_named_list_t *list, const qfw_type_t *type,
                            qfw_array_t *items, qfw_arena_t *arena, qfw_error_t *err);

/*! Reads one name as those of a list are written, which may start with "*.". */
bool qfw_listed_name_parse(const char *text, knot_dname_t *name, qfw_error_t *err);
