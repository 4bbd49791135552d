// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "tool/update/download.h"
#include "tool/update/output_file.h"
#include "tool/update/validators.h"

/*! Downloads a URL, unless the server finds that `validators` still hold. They get the new ones. */
qfw_update_outcome_t qfw_http_get(const char *url, unsigned seconds, qfw_validators_t *validators,
                                  qfw_output_file_t *file, qfw_error_t *err);
