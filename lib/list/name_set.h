// SPDX-License-Identifier: GPL-3.0-or-later

/*! A frozen set of domain names, each of which stands for all below it too. Any thread may read it.
 */

#pragma once

#include <libknot/dname.h>

#include "lib/base/array.h"
#include "lib/base/error.h"
#include "lib/base/mix.h"
#include "lib/net/rank.h"

#define QFW_NAME_SET_MAX 20000000

/*! It keeps a 64-bit hash of each name. Set the key, and zero the rest. */
typedef struct {
	qfw_mix_key_t key;
	uint64_t sizes[(KNOT_DNAME_MAXLEN + 1) / 64]; /*!< A bit for the size of each name. */
	qfw_rank_t hashes;
	qfw_array_t pending; /*!< Until it is frozen. */
} qfw_name_set_t;

/*! The name is in lower case. */
bool qfw_name_set_add(qfw_name_set_t *set, const knot_dname_t *name, qfw_error_t *err);

/*! Returns false without memory. Clear the set in any case. */
bool qfw_name_set_freeze(qfw_name_set_t *set);

void qfw_name_set_clear(qfw_name_set_t *set);

/*! Returns the shortest end of a name that is in the set, or NULL. */
const knot_dname_t *qfw_name_set_find(const qfw_name_set_t *set, const knot_dname_t *name);
