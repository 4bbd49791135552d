// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/base/nearest.h"

#include <stdio.h>
#include <string.h>

#include "lib/base/error.h"
#include "lib/base/text.h"

#define NAME_COMPARED 64
/*! From this length on, a word is recognised despite one slip. */
#define DISTINCT_WORD 5

/*!
 * Words that turn a name's meaning round, with their synonyms. Someone who follows a hint from
 * one sense to another would deny what they meant to allow. Of a plain pair, such as query and
 * response, it is enough to list one side.
 */
static const char *const senses[] = {
	"allow permit accept pass white",
	"deny denied block refuse reject drop ban black",
	"exempt exclude except ignore skip bypass trust",
	"include",
	"un no dis dont unblock deblock",
	"min minimum lower least",
	"max maximum upper most",
	"ipv4 ip4 v4",
	"ipv6 ip6 v6",
	"udp",
	"tcp",
	"publish send export",
	"consume subscribe receive import",
	"response reply replies answer",
	"dst destination server",
	"external out public",
};

static qfw_slice_t compared(const char *name)
{
	return (qfw_slice_t){ name, strnlen(name, NAME_COMPARED) };
}

static bool same(char a, char b)
{
	return qfw_name_fold(a) == qfw_name_fold(b);
}

/*! Two letters that have changed places count as one slip. */
static size_t edit_distance(qfw_slice_t a, qfw_slice_t b)
{
	unsigned char rows[3][NAME_COMPARED + 1] = { 0 };
	for (size_t i = 0; i <= a.length; i++) {
		unsigned char *row = rows[i % 3];
		const unsigned char *above = rows[(i + 2) % 3];
		for (size_t j = 0; j <= b.length; j++) {
			int best = (int)(i + j);
			if (i > 0 && j > 0) {
				best = QFW_MIN(above[j], row[j - 1]) + 1;
				best = QFW_MIN(best,
				               above[j - 1] + !same(a.text[i - 1], b.text[j - 1]));
			}
			if (i > 1 && j > 1 && same(a.text[i - 1], b.text[j - 2]) &&
			    same(a.text[i - 2], b.text[j - 1])) {
				best = QFW_MIN(best, rows[(i + 1) % 3][j - 2] + 1);
			}
			row[j] = (unsigned char)best;
		}
	}
	return rows[a.length % 3][b.length];
}

/*! A word may go on, as in "whitelist" or "denysources". */
static bool stands_for(qfw_slice_t word, qfw_slice_t known)
{
	size_t common = 0;
	while (common < QFW_MIN(word.length, known.length) &&
	       same(word.text[common], known.text[common])) {
		common++;
	}
	return common == known.length ||
	       (known.length >= DISTINCT_WORD && word.length + 1 >= known.length &&
	        word.length <= known.length + 1 && edit_distance(word, known) <= 1);
}

/*! Returns a bit for each of the senses that the name's words have. */
static unsigned senses_of(qfw_slice_t name)
{
	unsigned found = 0;
	while (name.length > 0) {
		qfw_slice_t word = qfw_slice_next(&name, "-_ .");
		for (size_t i = 0; i < QFW_COUNT(senses); i++) {
			for (qfw_slice_t rest = { senses[i], strlen(senses[i]) };
			     rest.length > 0;) {
				found |= (unsigned)stands_for(word, qfw_slice_next(&rest, " "))
				         << i;
			}
		}
	}
	return found;
}

void qfw_nearest_offer(qfw_nearest_t *nearest, const char *name)
{
	qfw_slice_t wrong = compared(nearest->wrong);
	qfw_slice_t offered = compared(name);
	size_t distance = edit_distance(wrong, offered);
	if (distance > (QFW_MAX(wrong.length, offered.length) + 1) / 2 ||
	    (nearest->name != NULL && distance >= nearest->distance)) {
		return;
	}
	unsigned meant = senses_of(wrong);
	unsigned given = senses_of(offered);
	// One slip can hide a word's sense, as in "dny", but no opposite is that close.
	if (meant == given || (distance <= 1 && (meant & ~given) == 0)) {
		nearest->name = name;
		nearest->distance = distance;
	}
}

qfw_hint_t qfw_nearest_hint(const qfw_nearest_t *nearest)
{
	qfw_hint_t hint = { "" };
	if (nearest->name != NULL) {
		(void)snprintf(hint.text, sizeof(hint.text), ", did you mean " QFW_VALUE "?",
		               nearest->name);
	}
	return hint;
}
