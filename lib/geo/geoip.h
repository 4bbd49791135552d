// SPDX-License-Identifier: GPL-3.0-or-later

/*! A MaxMind DB file, flattened into a map from addresses to countries. */

#pragma once

#include "lib/base/cache.h"
#include "lib/geo/country.h"
#include "lib/net/map.h"

#define QFW_GEOIP_MAX_MIB 2048

/*!
 * Databases show their IPv4 part again inside 6to4, Teredo and ::/96. Instead of a copy, the
 * map holds this flag there, with the bit at which the IPv4 address starts.
 */
#define QFW_GEOIP_ALIAS 0x10000U

/*! Returns the table of a database, held by `holder`. The file is not needed afterwards. */
const qfw_map_t *qfw_geoip_load(qfw_holder_t *holder, const char *path, qfw_error_t *err);

/*! For IPv6, the addresses that stand for IPv4 ones do not count. */
bool qfw_geoip_has_family(const qfw_map_t *table, bool v4);

/*! Also gives the length of a network around the address that lies in one country. */
qfw_country_t qfw_geoip_get_net(const qfw_map_t *table, qfw_addr_t addr, unsigned *length);

QFW_INLINE qfw_country_t qfw_geoip_get(const qfw_map_t *table, qfw_addr_t addr)
{
	uint32_t value = qfw_map_get(table, addr);
	if (QFW_UNLIKELY(value & QFW_GEOIP_ALIAS)) {
		unsigned length;
		return qfw_geoip_get_net(table, addr, &length);
	}
	return (qfw_country_t)value;
}
