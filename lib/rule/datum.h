// SPDX-License-Identifier: GPL-3.0-or-later

/*! The kinds of value in an expression, and their way from and to text. */

#pragma once

#include <libknot/dname.h>

#include "lib/base/arena.h"
#include "lib/net/addr.h"

/*! Room for the text of any value but a string. */
#define QFW_DATUM_TEXT_SIZE 1024

typedef enum {
	QFW_KIND_NUMBER,
	QFW_KIND_STRING,
	QFW_KIND_NAME,
	QFW_KIND_ADDR,
	/*! From here on, the value is a `code`. */
	QFW_KIND_BOOL,
	QFW_KIND_QTYPE,
	QFW_KIND_CLASS,
	QFW_KIND_RCODE,
	QFW_KIND_PROTO,
	QFW_KIND_PROTOCOL,
	QFW_KIND_COUNTRY,
	QFW_KIND_ASN,
} qfw_kind_t;

typedef struct {
	const char *data; /*!< Never NULL, and not followed by a NUL. */
	size_t size;
} qfw_bytes_t;

/*! Its kind is known when the rule is compiled. */
typedef union {
	double number;
	qfw_bytes_t string;
	const knot_dname_t *name; /*!< In lower case. NULL for none. */
	qfw_addr_t addr;
	uint32_t code;
} qfw_datum_t;

/*! The address that is none. It is multicast, so nothing comes from it. */
#define QFW_NO_ADDR ((qfw_addr_t){ UINT64_MAX, UINT64_MAX })

/*! As in "cannot compare a name with a number". */
const char *qfw_kind_name(qfw_kind_t kind);

/*! Reads a literal, as it is spelled between its quotes, as a value of any kind. */
bool qfw_datum_parse(qfw_kind_t kind, const char *text, qfw_arena_t *arena, qfw_datum_t *datum,
                     qfw_error_t *err);

/*! Writes any value but a string, and returns the length. None is the empty text. */
size_t qfw_datum_text(qfw_kind_t kind, qfw_datum_t datum, char out[QFW_DATUM_TEXT_SIZE]);

/*! Returns bytes that are equal exactly if the values are. They may point into `datum`. */
qfw_bytes_t qfw_datum_key(qfw_kind_t kind, const qfw_datum_t *datum);

/*! Reads a whole number, which may have a sign. */
bool qfw_datum_parse_number(qfw_bytes_t text, double *number);

/*! Reads an address with or without brackets. The empty text is none. */
bool qfw_datum_parse_addr(qfw_bytes_t text, qfw_addr_t *addr);
