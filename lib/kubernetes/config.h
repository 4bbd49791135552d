// SPDX-License-Identifier: GPL-3.0-or-later

/*! The section `kubernetes` of a policy. */

#pragma once

#include "lib/input/field.h"

typedef struct {
	qfw_array_t zones;        /*!< Of pointers to names. Empty without the section. */
	qfw_array_t multicluster; /*!< Further zones, whose names may hold a cluster's. */
	bool zonal;
	uint32_t table_mib;
	uint32_t stale_after; /*!< Seconds. */
	bool serve_stale;
} qfw_kubernetes_config_t;

extern const qfw_type_t qfw_type_kubernetes;
