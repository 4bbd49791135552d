// SPDX-License-Identifier: GPL-3.0-or-later

/*! From what knotd knows of a query to what a policy is told. */

#pragma once

#include "module/shared/instance.h"

/*! Fills what every policy needs. The query has a question, as it does in any BEGIN hook. */
void qfw_describe(knotd_qdata_t *qdata, qfw_query_t *query);

/*! The same for a message that may have no question. It then has type 0 and the root's name. */
void qfw_describe_message(knotd_qdata_t *qdata, qfw_query_t *query);

/*! Fills the rest, for a policy that is `detailed`. Fails if the local address cannot be had. */
bool qfw_describe_details(knotd_qdata_t *qdata, const qfw_instance_t *instance,
                          const qfw_loaded_policy_t *loaded, qfw_query_t *query);

/*! Both, for any message. One without a question stands as a query of type 0 for the root. */
void qfw_describe_any(knotd_qdata_t *qdata, const qfw_instance_t *instance,
                      const qfw_loaded_policy_t *loaded, qfw_query_t *query);

/*! At the END stage, for a query that the instance has let pass. */
qfw_response_t qfw_describe_response(const knot_pkt_t *pkt, const knotd_qdata_t *qdata,
                                     const qfw_instance_t *instance,
                                     const qfw_loaded_policy_t *loaded);
