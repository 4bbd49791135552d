// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The TSIG keys of knot.conf. knotd checks a signature only after the BEGIN hooks, so the module
 * checks it once more itself. It keeps no secret, so a key that is changed or removed stops at
 * once.
 */

#pragma once

#include "lib/base/array.h"
#include "module/knotd/api.h"

/*! For a worker: tells if a query's signature is valid and by one of these names. It allocates. */
bool qfw_keys_have_signed(knotd_mod_t *mod, const qfw_array_t *names, const knot_pkt_t *query);

/*! For a load: logs an error for each name that no key has. */
void qfw_keys_tell_missing(knotd_mod_t *mod, const qfw_array_t *names);
