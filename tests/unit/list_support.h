// SPDX-License-Identifier: GPL-3.0-or-later

/*! Reading a list file whole. In its text, '`' stands for '"'. `part` is YAML, or NULL. */

#pragma once

#include "lib/list/reader.h"
#include "tests/unit/support.h"

qfw_list_part_t test_list_part(const char *part);

/*! These return the entries in their order, with spaces between them, or else the error. */
const char *test_list_networks(const char *text, const char *part);
const char *test_list_names(const char *text, const char *part);

/*! Returns the line at which a search finds an address, or 0. */
size_t test_list_line(const char *text, const char *part, const char *address);
