// SPDX-License-Identifier: GPL-3.0-or-later

/*! An upstream's answer, in the form in which any client with that question can be given it. */

#pragma once

#include "lib/upstream/lookup.h"

typedef struct {
	uint32_t ttl;  /*!< The least of its records, or what the SOA gives a negative answer. */
	int32_t ede;   /*!< Or KNOT_EDNS_EDE_NONE. */
	uint16_t size; /*!< Of the records. */
	uint16_t essential; /*!< That without the additional section, if it may be left out. */
	uint16_t counts[KNOT_PKT_SECTIONS];
	uint8_t rcode;
	uint8_t scope; /*!< Of the lookup's subnet. */
	bool is_authoritative;
	bool is_authentic;
	bool is_truncated;
	bool is_negative;
} qfw_answer_head_t;

typedef struct {
	qfw_answer_head_t head;
	/*! As they follow the question, without OPT. Their names may point into the question. */
	uint8_t records[KNOT_WIRE_MAX_PKTSIZE];
} qfw_answer_t;

static inline size_t qfw_answer_size(const qfw_answer_t *answer)
{
	return offsetof(qfw_answer_t, records) + answer->head.size;
}

/*! Makes an answer with no records. */
static inline void qfw_answer_set_empty(qfw_answer_t *answer, uint8_t rcode, int ede)
{
	answer->head = (qfw_answer_head_t){ .rcode = rcode, .ede = ede };
}

/*!
 * Reads a reply to the query that qfw_lookup_write() has made with that id. Returns false if it
 * is malformed or answers anything else. Of a truncated reply it keeps only the flag.
 */
bool qfw_answer_read(qfw_answer_t *answer, const qfw_lookup_t *lookup, uint16_t id,
                     const uint8_t *wire, size_t size);

#define QFW_ENVELOPE_OPTIONS 320

/*! What a reply has apart from the answer. It may be kept for later. */
typedef struct {
	uint16_t limit;   /*!< On the reply's size, at least 512. */
	uint16_t payload; /*!< This server's own, for the OPT record. */
	uint8_t scope;    /*!< The least that the client's subnet is to be echoed with. */
	bool is_padded;
	uint16_t options_size;
	uint8_t options[QFW_ENVELOPE_OPTIONS];
} qfw_envelope_t;

/*! Takes the payload size, the cookie and the NSID from the OPT record that knotd would send. */
void qfw_envelope_take_options(qfw_envelope_t *envelope, const knot_rrset_t *opt);

/*! Writes the reply to a query with all its details, and returns its size. */
size_t qfw_answer_write(const qfw_answer_t *answer, const qfw_query_t *query,
                        const qfw_envelope_t *envelope, uint8_t *wire);
