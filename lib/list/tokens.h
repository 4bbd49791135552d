// SPDX-License-Identifier: GPL-3.0-or-later

/*! The words of another filter's configuration. */

#pragma once

#include "lib/list/words.h"

/*!
 * Takes the next word at `*at`: a brace, a ';', a newline, or text without its quotes.
 *
 * Passes over blanks, ',', '=', comments, and the options that do not change which addresses a
 * statement is about. At the end of the file, the word is empty and starts with the NUL.
 */
qfw_slice_t qfw_token_next(const char **at);

static inline qfw_slice_t qfw_token_peek(const char *at)
{
	return qfw_token_next(&at);
}

static inline bool qfw_token_is(qfw_slice_t token, char mark)
{
	return token.length <= 1 && token.text[0] == mark;
}

/*! Tells if a word ends a statement. */
static inline bool qfw_token_is_end(qfw_slice_t token)
{
	return token.length <= 1 && strchr(";}\n", token.text[0]) != NULL;
}
