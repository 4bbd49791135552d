// SPDX-License-Identifier: GPL-3.0-or-later

/*! Filling a struct from nodes, as a table of fields describes it. */

#pragma once

#include <libknot/lookup.h>
#include <stdint.h>

#include "lib/base/array.h"
#include "lib/input/node.h"

typedef struct qfw_field qfw_field_t;

/*! One value on its way into a struct. */
typedef struct {
	const qfw_field_t *field;
	const qfw_node_t *node;
	void *target;       /*!< The struct's member. */
	qfw_arena_t *arena; /*!< Lives as long as the struct. */
	qfw_error_t *err;
} qfw_value_t;

typedef struct {
	/*! Stores one value, or adds it to a list. */
	bool (*read)(const qfw_value_t *value);
	/*! Frees what `read` has put in a member, if anything needs it. */
	void (*clear)(const qfw_field_t *field, void *target);
	bool list;   /*!< Takes any number of values. */
	bool nested; /*!< A value is a map. `read` names the place of its errors itself. */
} qfw_type_t;

/*! A table of these ends with a NULL name. */
struct qfw_field {
	const char *name;
	const qfw_type_t *type;
	size_t offset;
	const char *fallback; /*!< The default, as one would write it. */
	uint32_t min, max;
	const knot_lookup_t *choices;
	const qfw_field_t *fields; /*!< Of a group. */
	bool required;
	const char *advice; /*!< For qfw_type_resolver_only: why, and what to do. */
};

/*! A text that is compiled later, and its line in the policy file, or 0. */
typedef struct {
	const char *text;
	unsigned line;
} qfw_text_t;

extern const qfw_type_t qfw_type_switch; /*!< bool */
extern const qfw_type_t qfw_type_number; /*!< uint32_t, from `min` to `max` */
extern const qfw_type_t qfw_type_real;   /*!< double, from 0 to `max` */
extern const qfw_type_t qfw_type_choice; /*!< unsigned, the id of one of `choices` */
extern const qfw_type_t qfw_type_text;   /*!< const char *, not empty */
extern const qfw_type_t qfw_type_path;   /*!< const char * */
extern const qfw_type_t qfw_type_url;    /*!< const char * */
extern const qfw_type_t qfw_type_paths;  /*!< qfw_array_t of const char * */

extern const qfw_type_t qfw_type_texts; /*!< qfw_array_t of qfw_text_t */

/*! A map whose `fields` are members of the same struct. */
extern const qfw_type_t qfw_type_group;

/*! A key of another product that an authoritative server cannot honour, so an error. */
extern const qfw_type_t qfw_type_resolver_only;

/*! Fills a zeroed struct. Unknown and repeated keys are errors. Clear it in any case. */
bool qfw_fields_read(const qfw_field_t *fields, const qfw_node_t *map, void *base,
                     qfw_arena_t *arena, qfw_error_t *err);

void qfw_fields_clear(const qfw_field_t *fields, void *base);

/*! The `clear` of a type whose member is a qfw_array_t of plain items. */
void qfw_field_clear_array(const qfw_field_t *field, void *target);

/*! Finds a name among choices, or lists them in the error. */
bool qfw_choice_parse(const knot_lookup_t *choices, const char *text, unsigned *id,
                      qfw_error_t *err);
