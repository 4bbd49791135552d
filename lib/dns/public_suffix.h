// SPDX-License-Identifier: GPL-3.0-or-later

/*! Names such as co.uk and github.io, below which each domain has an owner of its own. */

#pragma once

#include <libknot/dname.h>
#include <stdbool.h>

/*! Goes by the list that is built into libpsl. It neither allocates nor reads a file. */
bool qfw_name_is_public_suffix(const knot_dname_t *name);
