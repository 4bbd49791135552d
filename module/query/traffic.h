// SPDX-License-Identifier: GPL-3.0-or-later

/*! Counting and sampling every query, while someone looks at `qfirewall top --all`. */

#pragma once

#include "module/shared/instance.h"

/*! For any section. It is all that a worker looks at otherwise. */
extern atomic_bool qfw_traffic_is_watched;

/*! At the END stage, once the instance has finished the reply. */
void qfw_traffic_note(knotd_state_t state, const knot_pkt_t *pkt, knotd_qdata_t *qdata,
                      qfw_instance_t *instance);
