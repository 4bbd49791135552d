// SPDX-License-Identifier: GPL-3.0-or-later

/*! Counting and sampling every query, while someone looks at `qfirewall top --all`. */

#pragma once

#include "module/shared/instance.h"

/*! For any section. It is all that a worker looks at otherwise. */
extern atomic_bool qfw_traffic_is_watched;

/*! Counts a query that has its zone, if someone looks at the section. */
void qfw_traffic_count(qfw_instance_t *instance, const qfw_policy_t *policy, unsigned thread,
                       const qfw_query_t *query, unsigned kind);

/*! At the END stage, once the instance has finished the reply. */
void qfw_traffic_note(knotd_state_t state, const knot_pkt_t *pkt, knotd_qdata_t *qdata,
                      qfw_instance_t *instance);
