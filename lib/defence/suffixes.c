// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/suffixes.h"

#include "lib/dns/name.h"

/*! Outside the served zones, where nothing says where a domain starts. */
#define DEFAULT_LABELS 2

QFW_NOINLINE static bool is_excluded(const qfw_prsd_t *prsd, const knot_dname_t *name, size_t size)
{
	for (; size > 0; size -= *name + 1U, name += *name + 1) {
		if ((prsd->excluded_sizes >> (size % 64) & 1) &&
		    qfw_dict_get(&prsd->excluded, name, size) != QFW_DICT_NONE) {
			return true;
		}
	}
	return false;
}

/*! Returns the size of the shortest suffix that has so many labels, or more than the name's. */
QFW_NOINLINE static size_t size_of_labels(const knot_dname_t *name, unsigned fewest)
{
	size_t labels = knot_dname_labels(name, NULL);
	for (; labels > fewest; labels--) {
		name += *name + 1;
	}
	return qfw_name_size(name) + (labels < fewest);
}

bool qfw_suffixes_of(const qfw_prsd_t *prsd, const qfw_query_t *query, qfw_suffixes_t *suffixes)
{
	const knot_dname_t *name = query->name;
	size_t size = query->packet->qname_size;
	size_t shortest = query->zone != NULL ? qfw_name_size(query->zone) : 1;
	if (QFW_UNLIKELY(prsd->min_labels > 0 || query->zone == NULL)) {
		size_t wanted = size_of_labels(name, prsd->min_labels > 0 ? prsd->min_labels :
		                                                            DEFAULT_LABELS);
		shortest = QFW_MAX(shortest, wanted);
	}
	const knot_dname_t *end = name + size;
	// Shifting each in leaves the widest ones, whatever the name's depth.
	uint64_t kept = 0;
	// Like `excluded_sizes`, for the name and all above it, the root included.
	uint64_t sizes = UINT64_C(1) << 1;
	unsigned count = 0;
	size_t rest = size;
	for (;;) {
		sizes |= UINT64_C(1) << rest % 64;
		rest -= *(end - rest) + 1U;
		if (rest < shortest) {
			break;
		}
		kept = kept << 8 | rest;
		count++;
	}
	for (; rest > 1; rest -= *(end - rest) + 1U) {
		sizes |= UINT64_C(1) << rest % 64;
	}
	*suffixes = (qfw_suffixes_t){ name, size, QFW_MIN(count, QFW_SUFFIX_LEVELS), kept };
	return QFW_LIKELY((sizes & prsd->excluded_sizes) == 0) || !is_excluded(prsd, name, size);
}
