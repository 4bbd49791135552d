// SPDX-License-Identifier: GPL-3.0-or-later

/*! What a name in a cluster's zone asks for, read as CoreDNS reads it. */

#pragma once

#include "lib/dns/name.h"
#include "lib/kubernetes/config.h"

typedef enum {
	QFW_PART_KIND,
	QFW_PART_NAMESPACE,
	QFW_PART_SERVICE,
	QFW_PART_ENDPOINT,
	QFW_PART_CLUSTER,
	QFW_PART_PORT_NAME,
	QFW_PART_PROTOCOL,
	QFW_PART_ZONE, /*!< Of the topology. */
	QFW_PART_PARSE_ERROR,
	QFW_PART_COUNT,
} qfw_name_part_t;

/*! Writes a part of a name in lower case, and returns its length: 0 if the name has none. */
size_t qfw_kubernetes_name_part(const qfw_kubernetes_config_t *config, const knot_dname_t *name,
                                qfw_name_part_t part, char out[KNOT_DNAME_TXT_MAXLEN + 1]);
