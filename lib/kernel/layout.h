// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The memory that the module shares with the XDP program.
 *
 * `qfirewall xdp` makes three BPF arrays and hands them to the module, which writes its policy into
 * them. The helper reads none of it. The program takes all of it as untrusted: the kernel's
 * verifier keeps every index in bounds, and only queries to knotd's own sockets get this far.
 */

#pragma once

#include "lib/defence/block_word.h"
#include "lib/overload/standing.h"

/*! Raise it with any change to this file, or to what it includes. */
#define QFW_KERNEL_LAYOUT 1

/*! The program stops deciding when a heartbeat is this many nanoseconds old. */
#define QFW_KERNEL_PATIENCE UINT64_C(1500000000)

#define QFW_KERNEL_MAX_NSID 128

/*! Query rules are examined for the types below this. */
#define QFW_KERNEL_RULE_TYPES 512

/*! What a policy says of a source address, as the value of a map. */
enum {
	QFW_SOURCE_DENIED = 1 << 0,
	QFW_SOURCE_NOT_ALLOWED = 1 << 1,
	QFW_SOURCE_COUNTRY_DENIED = 1 << 2,
	QFW_SOURCE_COUNTRY_NOT_ALLOWED = 1 << 3,
	QFW_SOURCE_ASN_DENIED = 1 << 4,
	QFW_SOURCE_ASN_NOT_ALLOWED = 1 << 5,
	QFW_SOURCE_EXEMPT = 1 << 6,
	QFW_SOURCE_BELIEVED = 1 << 7, /*!< Its client subnets can stand in for it. */
	QFW_SOURCE_EXCLUDED = 1 << 8, /*!< From the blocks of detectors and of other servers. */
	/*! Seven bits: where the IPv4 address starts that has its country and AS, or 0. */
	QFW_SOURCE_ALIAS_SHIFT = 9,
	/*! The rest: a view's qfw_action_t, or QFW_VIEW_CONDITION plus an index. */
	QFW_SOURCE_VIEW_SHIFT = 16,
};

/*! The bits that come from the databases. */
#define QFW_SOURCE_PLACE                                                                           \
	(QFW_SOURCE_COUNTRY_DENIED | QFW_SOURCE_COUNTRY_NOT_ALLOWED | QFW_SOURCE_ASN_DENIED |      \
	 QFW_SOURCE_ASN_NOT_ALLOWED)
/*! In place of an alias, if the two databases do not have the same. */
#define QFW_SOURCE_UNSURE_ALIAS 0x7fU
#define QFW_VIEW_CONDITION 8U

/*! A view with a `dst-subnet`. Both outcomes are like the view part of a source's value. */
typedef struct {
	qfw_range_t destination;
	uint32_t inside;
	uint32_t outside;
} qfw_kernel_condition_t;

/*! A qfw_rank_t. Each array is given as the index of its first word in the arena. */
typedef struct {
	uint32_t keys;
	uint32_t buckets;
	uint32_t nodes;
	uint32_t count;
	uint32_t root_shift;
} qfw_kernel_rank_t;

/*! A qfw_map_t, likewise. */
typedef struct {
	qfw_kernel_rank_t v4;
	qfw_kernel_rank_t v6;
	uint32_t v6_low;
	uint32_t v6_value;
	uint32_t splits_64;
} qfw_kernel_map_t;

/*! What in knot.conf shapes a reply. Its flags are bytes, since a bool could hold anything here. */
typedef struct {
	uint16_t payload[2]; /*!< IPv6, IPv4. */
	uint8_t echoes_subnets;
	uint8_t checks_cookies; /*!< mod-cookies comes before the firewall. */
	uint8_t hides_local;    /*!< A query to a wildcard listener has no local address. */
	uint8_t nsid_size;      /*!< Over QFW_KERNEL_MAX_NSID if it does not fit. */
	uint8_t nsid[QFW_KERNEL_MAX_NSID];
} qfw_kernel_server_t;

/*! The tables of blocks, in the order of their stages. */
enum { QFW_KERNEL_MANUAL, QFW_KERNEL_FLEET, QFW_KERNEL_DETECTED, QFW_KERNEL_BLOCK_TABLES };

/*! The first array, of one item. */
typedef struct {
	/*!
	 * 0 while the module writes, and afterwards a number that it has not used before. A packet
	 * goes up to the module unless this was the same before and after its verdict.
	 */
	uint32_t revision;
	uint64_t module_beat; /*!< On the coarse monotonic clock, like the next. */
	uint64_t helper_beat;

	uint8_t has_exempt_if;
	uint8_t has_databases;
	uint8_t deny_action;
	uint8_t has_names;
	uint8_t refuses_by_cname;
	uint8_t has_rules;
	uint8_t has_proxies;
	qfw_kernel_map_t sources;
	uint32_t conditions;     /*!< In the arena. */
	qfw_kernel_rank_t names; /*!< The hashes of `deny-names`. */
	qfw_mix_key_t name_key;

	qfw_kernel_server_t server;
	qfw_kernel_map_t proxies;
	/*! The zones with their own policy: their names' hashes, in open addressing. 0 is free. */
	uint32_t zones;
	uint32_t zone_mask;
	uint32_t has_zones;
	qfw_mix_key_t zone_key;

	uint64_t spared_types[QFW_KERNEL_RULE_TYPES / 64]; /*!< No query rule touches these. */
	uint64_t refused_types[(UINT16_MAX + 1) / 64];
	qfw_blocks_copy_t blocks[QFW_KERNEL_BLOCK_TABLES];
	qfw_shedding_copy_t shedding;
} qfw_kernel_policy_t;

/*! The second array is the arena: 64-bit words, for the tables whose size varies. */

/*! A search for a zone looks at no more slots than this. */
#define QFW_KERNEL_ZONE_PROBES 32U

/*! A query that the program has stopped. */
typedef struct {
	qfw_addr_t source;
	qfw_addr_t local;
	qfw_net_t subnet; /*!< Its length is 0 unless it stood in for the source. */
	uint16_t port;
	uint16_t qtype;
	uint8_t action;
	uint8_t name[256] __attribute__((aligned(8)));
} qfw_kernel_sample_t;

#define QFW_KERNEL_SAMPLES 16U

/*! One reason on one processor. A query is sampled whenever the ring has room. */
typedef struct {
	uint64_t stopped;
	uint32_t pushed;
	uint32_t popped; /*!< The one member that the module writes. */
	qfw_kernel_sample_t samples[QFW_KERNEL_SAMPLES];
} qfw_kernel_ring_t;

/*! The reasons that the program can give, as numbers of its rings. */
enum {
	QFW_RING_VIEW = QFW_REASON_NAME_DENIED + 1, /*!< Those before have the reason's number. */
	QFW_RING_BLOCK,
	QFW_RING_OVERLOAD,
	QFW_RINGS,
};

/*! The third array has one of these for each processor. */
typedef struct {
	uint64_t shed[QFW_STANDINGS]; /*!< Those of the ring for overload, by their standing. */
	qfw_kernel_ring_t rings[QFW_RINGS];
} __attribute__((aligned(QFW_CACHE_LINE))) qfw_kernel_output_t;
