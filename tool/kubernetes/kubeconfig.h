// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "tool/kubernetes/access.h"

/*! Reads the current context of a kubeconfig, and the files that it names. Clear it in any case. */
bool qfw_kubeconfig_read(qfw_access_t *access, const char *path, qfw_error_t *err);
