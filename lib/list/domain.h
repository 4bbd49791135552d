// SPDX-License-Identifier: GPL-3.0-or-later

/*! A domain name as lists write it. */

#pragma once

#include <libknot/dname.h>

#include "lib/base/error.h"
#include "lib/base/text.h"

/*! Reads "name", "name.", ".name" or "*.name" into KNOT_DNAME_MAXLEN bytes, in lower case. */
bool qfw_domain_parse(qfw_slice_t text, knot_dname_t *name, qfw_error_t *err);

/*! Tells a name, even a wrong one, from a word, a number, a URL or a mail address. */
bool qfw_word_is_like_domain(qfw_slice_t word);
