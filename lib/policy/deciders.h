// SPDX-License-Identifier: GPL-3.0-or-later

/*! The parts of a policy that can decide a query: its rules, views, lists, limits and detectors. */

#pragma once

#include "lib/policy/policy.h"

/*! The kind of a decider is the reason that it gives, or else one of these. */
enum {
	QFW_DECIDER_EXEMPT_SOURCES = QFW_REASON_COUNT,
	QFW_DECIDER_EXEMPT_KEYS,
	QFW_DECIDER_EXEMPT_IF,
	QFW_DECIDER_QUERY_DEFAULT,
	QFW_DECIDER_SOURCE_DETECTOR,
	QFW_DECIDER_UPSTREAM,
	QFW_DECIDER_KINDS,
};

typedef struct {
	unsigned kind;
	const char *option;
	bool has_index;
	size_t index;              /*!< In the option's list. */
	const char *text;          /*!< Or NULL. */
	const char *list;          /*!< A named list, or NULL. */
	const qfw_node_t *written; /*!< Or NULL. */
	uint64_t key;              /*!< The same in any version of the policy that has it. */
} qfw_decider_t;

/*! Adds them in the order of the checks, with those of a kind together. Fails only without memory.
 */
bool qfw_deciders_list(const qfw_policy_t *policy, qfw_array_t *deciders);
