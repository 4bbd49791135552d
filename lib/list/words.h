// SPDX-License-Identifier: GPL-3.0-or-later

/*! What the words of a list mean, in whichever format they stand. */

#pragma once

#include "lib/base/macros.h"
#include "lib/base/text.h"

#define QFW_BLANKS " \t\v\f"

/*! Quotes a slice as QFW_VALUE does a string. Its arguments are QFW_SHOWN(slice). */
#define QFW_SLICE "'%.*s'"
#define QFW_SHOWN(slice) (int)QFW_MIN((slice).length, 72), (slice).text

/*! The names of columns and members, as choices for qfw_word_is(). */
#define QFW_LABELS_ADDRESS "ip*|*ip|*_ip*|*addr*|*net*|*cidr*|*prefix*|host*|source|src|*range*"
#define QFW_LABELS_FIRST "*start*|*first*|*begin*|*from*"
#define QFW_LABELS_LAST "*end*|*last*|*stop*|to|*_to|to_*|ipto|toip"
#define QFW_LABELS_LENGTH "len|length|bits|*mask*|prefix*|cidr*"
/*! A number under one of these is not the size of a network. */
#define QFW_LABELS_NO_SIZE                                                                         \
	"*port*|*asn*|as|as_*|id|*_id|*score*|*confidence*|*date*|*time*|*seen*|hits|attack*|"     \
	"*rank*|*risk*|ttl"

static inline qfw_slice_t qfw_slice_of(const char *text)
{
	return qfw_slice_trimmed(text, strlen(text));
}

static inline bool qfw_slice_has(qfw_slice_t text, char c)
{
	return memchr(text.text, c, text.length) != NULL;
}

/*! Takes the line at `*next`, trimmed, and moves on to the one after it. */
qfw_slice_t qfw_line_next(const char **next);

/*! Compares without letter case. */
bool qfw_word_equal(qfw_slice_t a, qfw_slice_t b);

/*! The same with each of "one|two|start*|*end|*part*". The choices end at a space. */
bool qfw_word_is(qfw_slice_t word, const char *choices);

/*! Takes a pair of quotes off. */
qfw_slice_t qfw_word_unquoted(qfw_slice_t word);

/*! Tells if a word takes something out of a list, or lets it through a filter. */
bool qfw_word_is_opposite(qfw_slice_t word);

/*! The same for the name of a JSON member, which may be made of several words. */
bool qfw_label_is_opposite(qfw_slice_t label);

/*! Tells if a word is meant as an address, be it mistyped or negated. */
bool qfw_word_is_like_address(qfw_slice_t word);

/*! Tells if a test holds for any word between blanks and punctuation. */
bool qfw_words_have(qfw_slice_t text, bool (*test)(qfw_slice_t word));

/*! Tells if a line is what a web server says in place of a list. */
bool qfw_line_is_refusal(qfw_slice_t line);

/*! Tells if a line above the first entry can be a title or a header, and not a wrong entry. */
bool qfw_line_is_title(qfw_slice_t line);
