// SPDX-License-Identifier: GPL-3.0-or-later

/*! One query and its response, from the BEGIN hook to the END hook of one instance. */

#pragma once

#include "module/instance.h"

/*! Judges the query by an edition, and counts, logs and enforces the verdict. */
knotd_state_t qfw_exchange_begin(knotd_state_t state, knotd_qdata_t *qdata,
                                 qfw_instance_t *instance, const qfw_edition_t *edition);

/*! The same for the response, if this instance is waiting for it. */
knotd_state_t qfw_exchange_end(knotd_state_t state, knot_pkt_t *pkt, knotd_qdata_t *qdata,
                               knotd_mod_t *mod);
