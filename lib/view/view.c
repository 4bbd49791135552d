// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/view/view.h"

#include "lib/list/named.h"
#include "lib/query/query.h"
#include "lib/query/verdict.h"

#define MAX_PRICE_FACTOR 10000
#define MAX_MARKS 256

static bool read_subnet(const qfw_value_t *value)
{
	if (qfw_is_list_reference(value->node->text)) {
		return true;
	}
	qfw_net_t *net = qfw_array_push(value->target, sizeof(*net));
	return net != NULL ? qfw_net_parse(value->node->text, net, value->err) :
	                     qfw_fail_memory(value->err);
}

static bool read_destination(const qfw_value_t *value)
{
	qfw_view_t *view = value->target;
	view->has_destination = true;
	return qfw_net_parse(value->node->text, &view->destination, value->err);
}

static bool add_mark(const qfw_value_t *value, const char *name, const char *text)
{
	qfw_array_t *marks = value->target;
	if (marks->count == MAX_MARKS) {
		return qfw_fail(value->err, "over the limit of %d in a view", MAX_MARKS);
	}
	qfw_mark_t *mark = qfw_array_push(marks, sizeof(*mark));
	if (mark != NULL) {
		mark->name = qfw_arena_copy(value->arena, name, strlen(name));
		mark->value =
			text != NULL ? qfw_arena_copy(value->arena, text, strlen(text)) : NULL;
	}
	return (mark != NULL && mark->name != NULL && (text == NULL || mark->value != NULL)) ||
	       qfw_fail_memory(value->err);
}

static bool read_tag(const qfw_value_t *value)
{
	return add_mark(value, value->node->text, NULL);
}

static bool read_label(const qfw_value_t *value, const qfw_node_t *label)
{
	if (label->kind != QFW_NODE_TEXT) {
		return qfw_fail(value->err, QFW_VALUE " needs a single value", label->key);
	}
	if (qfw_node_get(value->node, label->key) != label) {
		return qfw_fail(value->err, QFW_VALUE " is repeated", label->key);
	}
	return add_mark(value, label->key, label->text);
}

static bool read_labels(const qfw_value_t *value)
{
	QFW_NODE_EACH(label, value->node) {
		if (!read_label(value, label)) {
			qfw_error_locate(value->err, "labels");
			return qfw_node_blame(label, value->err);
		}
	}
	return true;
}

const qfw_type_t qfw_type_subnets = { read_subnet, qfw_field_clear_array, .list = true };
static const qfw_type_t type_destination = { .read = read_destination };
static const qfw_type_t type_tags = { read_tag, qfw_field_clear_array, .list = true };
static const qfw_type_t type_labels = { read_labels, qfw_field_clear_array, .nested = true };

static const knot_lookup_t answers[] = {
	{ QFW_ACTION_ALLOW, "allow" },   { QFW_ACTION_REFUSE, "refused" },
	{ QFW_ACTION_DROP, "noanswer" }, { QFW_ACTION_REFUSE, "refuse" },
	{ QFW_ACTION_DROP, "drop" },     { 0, NULL },
};

static const qfw_field_t option_fields[] = {
	{ .name = "price-factor",
	  &qfw_type_real,
	  offsetof(qfw_view_t, price_factor),
	  "1",
	  .max = MAX_PRICE_FACTOR },
	{ .name = "dns64",
	  &qfw_type_resolver_only,
	  .advice =
	          "an authoritative server answers from its zones, so put the AAAA records there" },
	{ .name = "minimize",
	  &qfw_type_resolver_only,
	  .advice = "an authoritative server looks up no names itself, so remove it" },
	{ NULL },
};

static const qfw_field_t view_fields[] = {
	{ .name = "subnets", &qfw_type_subnets, offsetof(qfw_view_t, subnets), .required = true },
	{ .name = "dst-subnet", &type_destination },
	{ .name = "protocols", &qfw_type_protocols, offsetof(qfw_view_t, protocols) },
	{ .name = "answer",
	  &qfw_type_choice,
	  offsetof(qfw_view_t, answer),
	  "allow",
	  .choices = answers },
	{ .name = "tags", &type_tags, offsetof(qfw_view_t, tags) },
	{ .name = "labels", &type_labels, offsetof(qfw_view_t, labels) },
	{ .name = "options", &qfw_type_group, .fields = option_fields },
	{ NULL },
};

static bool read_view(const qfw_value_t *value)
{
	qfw_view_t *view = qfw_array_push(value->target, sizeof(*view));
	return view != NULL ?
	               qfw_fields_read(view_fields, value->node, view, value->arena, value->err) :
	               qfw_fail_memory(value->err);
}

static void clear_views(QFW_UNUSED const qfw_field_t *field, void *target)
{
	QFW_ARRAY_EACH(qfw_view_t, view, (qfw_array_t *)target) {
		qfw_fields_clear(view_fields, view);
	}
	qfw_array_clear(target);
}

const qfw_type_t qfw_type_views = { read_view, clear_views, .list = true, .nested = true };
