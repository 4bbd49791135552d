// SPDX-License-Identifier: GPL-3.0-or-later

/*! What `qfirewall check` has found, in the form of its JSON. */

#pragma once

#include "lib/base/json.h"
#include "lib/base/macros.h"

typedef enum { QFW_ADVICE, QFW_WARNING, QFW_ERROR } qfw_severity_t;

json_t *qfw_findings_new(void);

/*! An error makes the result invalid, and only the first is kept. */
void qfw_findings_add(json_t *findings, qfw_severity_t severity, const char *fmt, ...)
	QFW_PRINTF(3, 4);

size_t qfw_findings_count(const json_t *findings, qfw_severity_t severity);

/*! `subject` is "policy" or "configuration". */
void qfw_findings_print(const json_t *findings, const char *subject);
