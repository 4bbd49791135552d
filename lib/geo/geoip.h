// SPDX-License-Identifier: GPL-3.0-or-later

/*! A MaxMind DB file, flattened into a map from addresses to countries, or to AS numbers. */

#pragma once

#include "lib/base/cache.h"
#include "lib/geo/asn.h"
#include "lib/geo/country.h"
#include "lib/net/map.h"

#define QFW_GEOIP_MAX_MIB 2048

/*!
 * Databases show their IPv4 part again inside 6to4, Teredo and ::/96. Instead of a copy, the
 * map holds this there, plus the bit at which the IPv4 address starts. No such AS number is given
 * out.
 */
#define QFW_GEOIP_ALIAS 0x80000000U

typedef enum { QFW_GEOIP_COUNTRIES, QFW_GEOIP_ASNS } qfw_geoip_kind_t;

QFW_INLINE bool qfw_geoip_is_alias(uint32_t value)
{
	return value - QFW_GEOIP_ALIAS <= QFW_V4_OFFSET;
}

/*! Returns the table of a database, held by `holder`. The file is not needed afterwards. */
const qfw_map_t *qfw_geoip_load(qfw_holder_t *holder, const char *path, qfw_geoip_kind_t kind,
                                qfw_error_t *err);

/*! For IPv6, the addresses that stand for IPv4 ones do not count. */
bool qfw_geoip_has_family(const qfw_map_t *table, bool v4);

/*! Also gives the length of a network around the address that has one value. */
uint32_t qfw_geoip_get_net(const qfw_map_t *table, qfw_addr_t addr, unsigned *length);

/*! Returns a qfw_country_t or an AS number. Either is 0 if it is unknown. */
QFW_INLINE uint32_t qfw_geoip_get(const qfw_map_t *table, qfw_addr_t addr)
{
	uint32_t value = qfw_map_get(table, addr);
	if (QFW_UNLIKELY(qfw_geoip_is_alias(value))) {
		unsigned length;
		return qfw_geoip_get_net(table, addr, &length);
	}
	return value;
}
