// SPDX-License-Identifier: GPL-3.0-or-later

/*! Starting and ending the ranking of all traffic. Each function needs the service's lock. */

#pragma once

#include "module/shared/instance.h"

/*! Starts it, or keeps it going for some more seconds. Returns NULL without memory. */
qfw_top_t *qfw_traffic_watch(const qfw_instance_t *instance, bool is_alone, qfw_time_t now);

/*! Once a second: ends it for the sections that nobody has looked at. */
void qfw_traffic_tick(const qfw_array_t *served, qfw_time_t now);

/*! Ranks a sample of what the kernel has stopped, if someone is looking. */
void qfw_traffic_add_offloaded(const qfw_section_t *section, const qfw_event_t *event);
