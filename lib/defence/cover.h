// SPDX-License-Identifier: GPL-3.0-or-later

/*! Tells which detectors could still give a blocked source a harder or a longer block. */

#pragma once

#include "lib/defence/block_word.h"
#include "lib/defence/config.h"

/*! For each severity, the full duration of the longest block that is at least so hard, or 0. */
typedef struct {
	uint32_t seconds[QFW_SEVERITIES];
} qfw_cover_t;

static inline void qfw_cover_add(qfw_cover_t *cover, unsigned action, uint32_t duration)
{
	for (unsigned i = 0; i < QFW_SEVERITIES && i <= qfw_block_severity(action); i++) {
		cover->seconds[i] = QFW_MAX(cover->seconds[i], duration);
	}
}

static inline bool qfw_cover_includes(const qfw_cover_t *cover, const qfw_cover_t *other)
{
	bool includes = true;
	for (unsigned i = 0; i < QFW_SEVERITIES; i++) {
		includes &= cover->seconds[i] >= other->seconds[i];
	}
	return includes;
}

/*! A stopped query has no response, so only these meters can count it. */
static inline bool qfw_meter_counts_queries(const qfw_meter_t *meter)
{
	return meter->measure == QFW_MEASURE_COUNT && meter->select != QFW_SELECT_RCODE;
}

/*! Tells if a meter goes on counting behind such blocks. */
static inline bool qfw_meter_watches(const qfw_meter_t *meter, const qfw_cover_t *cover)
{
	return qfw_meter_counts_queries(meter) &&
	       meter->spec.duration > cover->seconds[qfw_block_severity(meter->spec.action)];
}

/*! Returns the least cover behind which no meter counts. `config` may be NULL. */
static inline qfw_cover_t qfw_cover_strictest(const qfw_defence_config_t *config)
{
	qfw_cover_t cover = { 0 };
	for (size_t i = 0; config != NULL && i < config->meters.count; i++) {
		const qfw_meter_t *meter = (const qfw_meter_t *)config->meters.items + i;
		if (qfw_meter_counts_queries(meter)) {
			qfw_cover_add(&cover, meter->spec.action, meter->spec.duration);
		}
	}
	return cover;
}
