// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/config.h"

#include <libknot/consts.h>

#include "lib/base/nearest.h"
#include "lib/base/text.h"
#include "lib/dns/qtype.h"
#include "lib/rule/datum.h"
#include "lib/view/view.h"

#define MAX_SECONDS 3600
#define MAX_RATE 100000000

/*! Defender's reference names values as dnsdist's Lua does, as in DNSAction.Drop. */
static bool read_action(const qfw_value_t *value)
{
	static const knot_lookup_t actions[] = {
		{ QFW_ACTION_DROP, "drop" },         { QFW_ACTION_REFUSE, "refused" },
		{ QFW_ACTION_TRUNCATE, "truncate" }, { QFW_ACTION_BLOCK, "nxdomain" },
		{ QFW_ACTION_SERVFAIL, "servfail" }, { QFW_ACTION_ALLOW, "none" },
		{ QFW_ACTION_ALLOW, "noop" },        { QFW_ACTION_REFUSE, "refuse" },
		{ QFW_ACTION_BLOCK, "block" },       { 0, NULL },
	};
	const char *text = qfw_text_without("DNSAction.", value->node->text);
	if (qfw_name_equal(text, "route")) {
		return qfw_fail(
			value->err,
			"only an entry of prsd's 'policies' can route, with 'action: {type: route, pool: NAME}'");
	}
	if (qfw_name_equal(text, "norecurse")) {
		return qfw_fail(
			value->err,
			"'%s' is only for a resolver or a load balancer, since an authoritative server never recurses; use 'truncate', or 'allow-cache-lookups' to answer only from the cache of 'upstream'",
			text);
	}
	return qfw_choice_parse(actions, text, value->target, value->err);
}

static bool read_tunneling_rcode(const qfw_value_t *value)
{
	qfw_node_t bare = { .text = qfw_text_without("DNSRCode.", value->node->text) };
	qfw_value_t action = *value;
	action.node = &bare;
	if (qfw_name_equal(bare.text, "noerror")) {
		*(unsigned *)value->target = QFW_ACTION_NODATA;
		return true;
	}
	return read_action(&action) ||
	       qfw_fail(value->err, "%s; here also noerror", value->err->text);
}

/*! It stands in quotes in a log line. */
bool qfw_comment_check(const char *text, qfw_error_t *err)
{
	bool plain = strlen(text) < QFW_COMMENT_SIZE;
	for (const char *c = text; plain && *c != '\0'; c++) {
		plain = (unsigned char)*c >= ' ' && *c != '\x7f' && *c != '"';
	}
	return plain || qfw_fail(err, "must be one line of under %d bytes, without double quotes",
	                         QFW_COMMENT_SIZE);
}

static bool read_comment(const qfw_value_t *value)
{
	const char *text = value->node->text;
	if (!qfw_comment_check(text, value->err)) {
		return false;
	}
	*(const char **)value->target = qfw_arena_copy(value->arena, text, strlen(text));
	return *(const char **)value->target != NULL || qfw_fail_memory(value->err);
}

static bool read_detector_type(QFW_UNUSED const qfw_value_t *value)
{
	return true;
}

static bool read_qtype(const qfw_value_t *value)
{
	const char *text = qfw_text_without("DNSQType.", value->node->text);
	uint16_t qtype = 0;
	bool ok = qfw_qtype_parse(text + (text[0] == '#'), &qtype, value->err);
	*(uint32_t *)value->target = qtype;
	return ok;
}

static bool read_rcode(const qfw_value_t *value)
{
	qfw_datum_t rcode = { .code = 0 };
	bool ok = qfw_datum_parse(QFW_KIND_RCODE, qfw_text_without("DNSRCode.", value->node->text),
	                          value->arena, &rcode, value->err);
	*(uint32_t *)value->target = rcode.code;
	return ok;
}

const qfw_type_t qfw_type_block_action = { .read = read_action };
const qfw_type_t qfw_type_comment = { .read = read_comment };
const qfw_type_t qfw_type_detector = { .read = read_detector_type };
static const qfw_type_t type_qtype = { .read = read_qtype };
static const qfw_type_t type_tunneling_rcode = { .read = read_tunneling_rcode };
static const qfw_type_t type_rcode = { .read = read_rcode };

/*! A trashbin is two meters, so it is read with a second limit. */
typedef struct {
	qfw_meter_t meter;
	double notimp_limit;
} draft_t;

// clang-format off
#define METER(key, kind, member) .name = (key), .type = &(kind), .offset = offsetof(draft_t, member)
#define COMMON \
	{ .name = "type", &qfw_type_detector }, \
	{ METER("action",  qfw_type_block_action,    meter.spec.action), "drop" }, \
	{ METER("comment", qfw_type_comment,         meter.spec.comment) }
#define TIMES(seconds_default, duration_default, needed) \
	{ METER("seconds",         qfw_type_number, meter.seconds),           seconds_default,  1, MAX_SECONDS,  .required = (needed) }, \
	{ METER("action-duration", qfw_type_number, meter.spec.duration), duration_default, 1, QFW_MAX_DURATION, .required = (needed) }
#define LIMITS(key, warning_key, most) \
	TIMES(NULL, NULL, true), \
	{ METER(key,         qfw_type_real, meter.limit),   .max = (most), .required = true }, \
	{ METER(warning_key, qfw_type_real, meter.warning), .max = (most) }
#define RCODE { METER("rcode", type_rcode, meter.code), .required = true }

static const qfw_field_t query_rate[] = { COMMON, LIMITS("rate", "warning-rate", MAX_RATE), { NULL } };
static const qfw_field_t rcode_rate[] = { COMMON, LIMITS("rate", "warning-rate", MAX_RATE), RCODE, { NULL } };
static const qfw_field_t qtype_rate[] = {
	COMMON, LIMITS("rate", "warning-rate", MAX_RATE),
	{ METER("qtype", type_qtype, meter.code), .required = true },
	{ NULL },
};
static const qfw_field_t rcode_ratio[] = {
	COMMON, LIMITS("ratio", "warning-rate", 1), RCODE,
	{ METER("minimum-responses", qfw_type_number, meter.minimum), "20", 1, 100000 },
	{ NULL },
};
static const qfw_field_t amplification[] = {
	COMMON, LIMITS("max-response-byte-rate", "warning-max-response-byte-rate", MAX_RATE), { NULL },
};
static const qfw_field_t trashbin[] = {
	COMMON, TIMES("10", "60", false),
	{ METER("maximum-formerr-responses-per-second", qfw_type_real, meter.limit),  .max = MAX_RATE },
	{ METER("maximum-notimp-responses-per-second",  qfw_type_real, notimp_limit), .max = MAX_RATE },
	{ NULL },
};

#define TUNNELING(key, kind, member) .name = (key), .type = &(kind), .offset = offsetof(qfw_tunneling_t, member)
static const qfw_field_t tunneling[] = {
	{ .name = "type", &qfw_type_detector },
	{ TUNNELING("block-null-queries",              qfw_type_switch, block_null), "on" },
	{ TUNNELING("limit-qps-per-client",            qfw_type_switch, per_client), "off" },
	{ TUNNELING("rcode",                  type_tunneling_rcode,     action),     "refused" },
	{ TUNNELING("maximum-qps-none-class-over-udp", qfw_type_number, qps[0][0]),  .max = MAX_RATE },
	{ TUNNELING("maximum-qps-none-class-over-tcp", qfw_type_number, qps[0][1]),  .max = MAX_RATE },
	{ TUNNELING("maximum-qps-any-class-over-udp",  qfw_type_number, qps[1][0]),  .max = MAX_RATE },
	{ TUNNELING("maximum-qps-any-class-over-tcp",  qfw_type_number, qps[1][1]),  .max = MAX_RATE },
	{ NULL },
};

static const struct kind {
	const char *name;
	const qfw_field_t *fields;
	qfw_select_t select;
	qfw_measure_t measure;
} kinds[] = {
	{ "query-rate",    query_rate,    QFW_SELECT_ALL,   QFW_MEASURE_COUNT },
	{ "qtype-rate",    qtype_rate,    QFW_SELECT_QTYPE, QFW_MEASURE_COUNT },
	{ "rcode-rate",    rcode_rate,    QFW_SELECT_RCODE, QFW_MEASURE_COUNT },
	{ "rcode-ratio",   rcode_ratio,   QFW_SELECT_RCODE, QFW_MEASURE_RATIO },
	{ "trashbin",      trashbin,      QFW_SELECT_RCODE, QFW_MEASURE_COUNT },
	{ "amplification", amplification, QFW_SELECT_ALL,   QFW_MEASURE_BYTES },
	{ .name = "tunneling", tunneling },
	{ .name = "prsd" },
};
// clang-format on

static bool reject(const qfw_value_t *value, const char *type, const char *cause)
{
	qfw_error_set(value->err, "%s: %s", type, cause);
	return qfw_node_blame(value->node, value->err);
}

static bool add_meter(const qfw_value_t *value, qfw_meter_t meter)
{
	qfw_array_t *meters = &((qfw_defence_config_t *)value->target)->meters;
	const char *type = meter.spec.type;
	if (meter.measure == QFW_MEASURE_RATIO ? meter.limit >= 1 : meter.limit == 0) {
		return reject(value, type, "a rate must be over 0, and a ratio under 1");
	}
	if (meter.warning > 0 && meter.warning >= meter.limit) {
		return reject(value, type, "the warning level must be under the limit");
	}
	if (meters->count == QFW_MAX_METERS) {
		qfw_error_set(value->err, "over the limit of %d detectors of sources",
		              QFW_MAX_METERS);
		return qfw_node_blame(value->node, value->err);
	}
	qfw_meter_t *stored = qfw_array_push(meters, sizeof(meter));
	if (stored != NULL) {
		*stored = meter;
		stored->written = value->node;
		stored->spec.number =
			meters->count > 1 ?
				stored[-1].spec.number + (stored[-1].written != value->node) :
				1;
	}
	return stored != NULL || qfw_fail_memory(value->err);
}

static bool read_meters(const qfw_value_t *value, const struct kind *kind)
{
	draft_t draft = { .meter = { kind->select, kind->measure, .spec.type = kind->name } };
	if (!qfw_fields_read(kind->fields, value->node, &draft, value->arena, value->err)) {
		return false;
	}
	if (kind->fields != trashbin) {
		return add_meter(value, draft.meter);
	}
	qfw_meter_t formerr = draft.meter, notimp = draft.meter;
	formerr.code = KNOT_RCODE_FORMERR;
	notimp.code = KNOT_RCODE_NOTIMPL;
	notimp.limit = draft.notimp_limit;
	return (formerr.limit == 0 || add_meter(value, formerr)) &&
	       (notimp.limit == 0 || add_meter(value, notimp));
}

static const struct kind *find_kind(const qfw_value_t *value)
{
	const qfw_node_t *type = qfw_node_get(value->node, "type");
	qfw_nearest_t nearest = { .wrong = type != NULL && type->text != NULL ? type->text : "" };
	for (const struct kind *kind = kinds; kind < kinds + QFW_COUNT(kinds); kind++) {
		if (qfw_name_equal(kind->name, nearest.wrong)) {
			return kind;
		}
		qfw_nearest_offer(&nearest, kind->name);
	}
	if (nearest.wrong[0] == '\0') {
		qfw_error_set(value->err, "a detector needs a 'type'");
	} else if (qfw_name_equal(nearest.wrong, "stek")) {
		qfw_error_set(value->err,
		              "'stek' is only for a resolver or a load balancer: " QFW_NO_STEK);
	} else {
		qfw_error_set(value->err, "unknown detector " QFW_VALUE "%s", nearest.wrong,
		              qfw_nearest_hint(&nearest).text);
	}
	qfw_node_blame(type != NULL ? type : value->node, value->err);
	return NULL;
}

static bool read_detector(const qfw_value_t *value)
{
	qfw_defence_config_t *config = value->target;
	const struct kind *kind = find_kind(value);
	if (kind == NULL) {
		return false;
	}
	if (kind->fields != NULL && kind->fields != tunneling) {
		return read_meters(value, kind);
	}
	if (kind->fields == NULL ? config->prsd.enabled : config->tunneling.enabled) {
		return reject(value, kind->name, "a policy can have only one");
	}
	if (kind->fields == NULL) {
		return qfw_prsd_read(value, &config->prsd);
	}
	config->tunneling = (qfw_tunneling_t){
		.enabled = true,
		.qps = { { QFW_NO_LIMIT, QFW_NO_LIMIT }, { QFW_NO_LIMIT, QFW_NO_LIMIT } },
	};
	return qfw_fields_read(tunneling, value->node, &config->tunneling, value->arena,
	                       value->err);
}

static void clear_detectors(QFW_UNUSED const qfw_field_t *field, void *target)
{
	qfw_defence_config_t *config = target;
	qfw_array_clear(&config->meters);
	qfw_prsd_clear(&config->prsd);
}

static const qfw_type_t type_detectors = { read_detector, clear_detectors, .list = true,
	                                   .nested = true };

// clang-format off
#define DEFENCE(key, kind, member) .name = (key), .type = &(kind), .offset = offsetof(qfw_defence_config_t, member)
static const qfw_field_t fields[] = {
	{ DEFENCE("exclude-ranges", qfw_type_subnets, exclude_ranges) },
	{ DEFENCE("include-ranges", qfw_type_subnets, include_ranges) },
	{ DEFENCE("ipv4-mask",      qfw_type_number,  mask[true]),  "32", 0, 32 },
	{ DEFENCE("ipv6-mask",      qfw_type_number,  mask[false]), "64", 0, 128 },
	{ DEFENCE("port-mask",      qfw_type_number,  port_mask),   "0",  0, 16 },
	{ DEFENCE("quiet",          qfw_type_switch,  quiet),       "off" },
	{ .name = "detectors", &type_detectors },
	{ NULL },
};
// clang-format on

static bool read_defence(const qfw_value_t *value)
{
	qfw_defence_config_t *config = value->target;
	config->enabled = true;
	return qfw_fields_read(fields, value->node, config, value->arena, value->err);
}

static void clear_defence(QFW_UNUSED const qfw_field_t *field, void *target)
{
	qfw_fields_clear(fields, target);
}

const qfw_type_t qfw_type_defence = { read_defence, clear_defence, .nested = true };
