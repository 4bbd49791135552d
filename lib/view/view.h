// SPDX-License-Identifier: GPL-3.0-or-later

/*! A view as the policy file gives it: which clients, and what holds for them. */

#pragma once

#include "lib/input/field.h"
#include "lib/net/addr.h"

/*! A tag or a label of a view. */
typedef struct {
	const char *name;
	const char *value; /*!< NULL for a tag. */
	uint32_t id;       /*!< The same for a name in all views, once they are compiled. */
} qfw_mark_t;

typedef struct qfw_view {
	unsigned answer; /*!< A qfw_action_t. */
	uint32_t price;  /*!< The factor in the policy's unit, see price.h. */
	double price_factor;
	unsigned protocols; /*!< A bit for each qfw_proto_t, or 0 for any. */
	bool has_destination;
	qfw_net_t destination;
	qfw_array_t tags; /*!< Of qfw_mark_t, like the labels. */
	qfw_array_t labels;
	qfw_array_t subnets; /*!< Of qfw_net_t. */
} qfw_view_t;

/*! Reads addresses and networks into a qfw_array_t of qfw_net_t. It leaves out "@NAME". */
extern const qfw_type_t qfw_type_subnets;

/*! Reads views into a qfw_array_t of qfw_view_t. */
extern const qfw_type_t qfw_type_views;

static inline const qfw_mark_t *qfw_marks_find(const qfw_array_t *marks, uint32_t id)
{
	QFW_ARRAY_EACH(const qfw_mark_t, mark, marks) {
		if (mark->id == id) {
			return mark;
		}
	}
	return NULL;
}
