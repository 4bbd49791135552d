// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/load/instance_index.h"

#include <search.h>

static void *root;

typedef struct {
	bool (*visit)(qfw_instance_t *instance, void *ctx);
	void *ctx;
	bool ok;
} visitor_t;

static int by_entry(const void *a, const void *b)
{
	const qfw_instance_t *x = a;
	const qfw_instance_t *y = b;
	if (x->position != y->position) {
		return QFW_ORDER(x->position, y->position);
	}
	return x->zone_size != y->zone_size ? QFW_ORDER(x->zone_size, y->zone_size) :
	                                      memcmp(x->zone, y->zone, x->zone_size);
}

bool qfw_instance_index_add(qfw_instance_t *instance)
{
	qfw_instance_t **newest = tsearch(instance, &root, by_entry);
	if (newest != NULL && *newest != instance) {
		instance->older = *newest;
		instance->older->newer = instance;
		*newest = instance;
	}
	return newest != NULL;
}

void qfw_instance_index_remove(qfw_instance_t *instance)
{
	if (instance->older != NULL) {
		instance->older->newer = instance->newer;
	}
	if (instance->newer != NULL) {
		instance->newer->older = instance->older;
	} else if (instance->older != NULL) {
		*(qfw_instance_t **)tfind(instance, &root, by_entry) = instance->older;
	} else {
		tdelete(instance, &root, by_entry);
	}
}

qfw_instance_t *qfw_instance_index_first_global(void)
{
	qfw_instance_t **newest = tfind(&(qfw_instance_t){ 0 }, &root, by_entry);
	return newest != NULL ? *newest : NULL;
}

static void visit_node(const void *node, VISIT order, void *ctx)
{
	visitor_t *visitor = ctx;
	if (visitor->ok && (order == postorder || order == leaf)) {
		visitor->ok = visitor->visit(*(qfw_instance_t *const *)node, visitor->ctx);
	}
}

bool qfw_instance_index_each(bool (*visit)(qfw_instance_t *instance, void *ctx), void *ctx)
{
	visitor_t visitor = { visit, ctx, true };
	twalk_r(root, visit_node, &visitor);
	return visitor.ok;
}
