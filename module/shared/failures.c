// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/shared/failures.h"

qfw_failures_t qfw_failures;
