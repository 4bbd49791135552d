// SPDX-License-Identifier: GPL-3.0-or-later

/*! What a worker runs for each query and its response. */

#pragma once

#include "module/shared/instance.h"

/*! Stands as the context of a module whose load has failed. */
extern qfw_instance_t qfw_refuse_all;

/*! Judges the query, and counts, logs and enforces the verdict. */
knotd_state_t qfw_hook_begin(knotd_state_t state, knot_pkt_t *pkt, knotd_qdata_t *qdata,
                             knotd_mod_t *mod);

/*! The same for the response, if the policy asks about responses, and for a message that the BEGIN
 * hook has not seen. */
knotd_state_t qfw_hook_end(knotd_state_t state, knot_pkt_t *pkt, knotd_qdata_t *qdata,
                           knotd_mod_t *mod);
