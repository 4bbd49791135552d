// SPDX-License-Identifier: GPL-3.0-or-later

/*! Reads dnstap, as mod-dnstap writes it to a file. */

#pragma once

#include <stdio.h>

#include "lib/base/error.h"
#include "tool/replay/message.h"

/*! Returns whether the file was read to its proper end. */
bool qfw_dnstap_read(FILE *file, qfw_sink_t *sink, qfw_error_t *err);
