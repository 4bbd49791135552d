// SPDX-License-Identifier: GPL-3.0-or-later

/*! Serves the metrics over HTTP. */

#pragma once

#include "tool/command.h"

/*! Listens where --listen says, until SIGINT or SIGTERM. Returns the exit status. */
int qfw_metrics_serve(const qfw_args_t *args);
