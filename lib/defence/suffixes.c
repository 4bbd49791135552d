// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/suffixes.h"

#include "lib/dns/name.h"

/*! Outside the served zones, where nothing says where a domain starts. */
#define DEFAULT_LABELS 2

QFW_NOINLINE static bool is_excluded(const qfw_dict_t *excluded, const knot_dname_t *name,
                                     size_t size)
{
	for (; size > 0; size -= *name + 1U, name += *name + 1) {
		if (qfw_dict_get(excluded, name, size) != QFW_DICT_NONE) {
			return true;
		}
	}
	return false;
}

bool qfw_suffixes_of(const qfw_prsd_t *prsd, const qfw_query_t *query, qfw_suffixes_t *suffixes)
{
	const knot_dname_t *name = query->name;
	uint8_t starts[KNOT_DNAME_MAXLABELS + 1];
	unsigned labels = 0;
	size_t offset = 0;
	for (; name[offset] != 0; labels++) {
		offset += name[offset] + 1U;
		starts[labels] = (uint8_t)offset; // Of the suffix that lacks this label.
	}
	unsigned fewest = query->zone == NULL && prsd->min_labels == 0 ? DEFAULT_LABELS : 0;
	for (const uint8_t *label = query->zone; label != NULL && *label != 0;
	     label += *label + 1) {
		fewest++;
	}
	fewest = QFW_MAX(fewest, prsd->min_labels);

	unsigned above = labels - QFW_MIN(labels, fewest);
	unsigned skipped = above - QFW_MIN(above, QFW_SUFFIX_LEVELS);
	suffixes->name = name;
	suffixes->size = offset + 1;
	suffixes->count = above - skipped;
	for (unsigned i = skipped; i < above; i++) {
		suffixes->offsets[i - skipped] = starts[i];
	}
	return prsd->excluded.count == 0 || !is_excluded(&prsd->excluded, name, suffixes->size);
}
