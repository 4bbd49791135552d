// SPDX-License-Identifier: GPL-3.0-or-later

/*! Prometheus's text format. */

#pragma once

#include <jansson.h>
#include <stdbool.h>

/*! Collects samples in any order, because the format wants those of one metric together. */
typedef struct {
	json_t *metrics; //!< By name: the help text, and the values by their labels.
	bool has_failed; //!< Memory ran out.
} qfw_samples_t;

/*! A metric whose name ends in "_total" is a counter, and any other is a gauge. */
typedef struct {
	const char *name; //!< Without "qfirewall_".
	const char *help;
} qfw_metric_t;

/*! Names and values in turn. The first NULL name ends them, and an empty value is left out. */
#define QFW_LABELS(...) ((const char *const[]){ __VA_ARGS__, NULL })

/*! Adds a sample. With the labels of an earlier one, a counter adds up and a gauge stays. */
void qfw_samples_add(qfw_samples_t *samples, qfw_metric_t metric, const char *const *labels,
                     double value);

/*! Returns the text for the caller to free, or NULL without memory, and empties `samples`. */
char *qfw_samples_finish(qfw_samples_t *samples);
