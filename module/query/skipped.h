// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Messages that an instance first meets at the END stage.
 *
 * knotd runs no BEGIN hook for a malformed message, and none after a module that fails a query, as
 * mod-cookies does to send BADCOOKIE. Either gets a reply, which the policy must be able to stop.
 */

#pragma once

#include "module/shared/instance.h"

/*! Judges the message, and counts, logs and enforces the verdict. Returns the state for
 * qfw_reply_finish(). */
knotd_state_t qfw_skipped_judge(knotd_state_t state, const knot_pkt_t *pkt, knotd_qdata_t *qdata,
                                qfw_instance_t *instance);
