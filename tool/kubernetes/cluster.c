// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/kubernetes/cluster.h"

#include <search.h>
#include <stdlib.h>

#include "lib/kubernetes/pod.h"

/*! One of each family. */
#define MAX_ADDRESSES 2

typedef struct claim {
	qfw_addr_t addr;
	uint64_t order; /*!< 0 if it came with the list. */
	struct pod *pod;
	struct claim *next; /*!< To the same address. */
} claim_t;

typedef struct pod {
	const char *namespace, *name, *labels, *created;
	bool is_terminating;
	size_t claim_count;
	claim_t claims[MAX_ADDRESSES];
	char texts[];
} pod_t;

typedef struct {
	qfw_addr_t addr;
	claim_t *claims;
} address_t;

static int compare_pods(const void *left, const void *right)
{
	const pod_t *a = left, *b = right;
	return strcmp(a->namespace, b->namespace) ?: strcmp(a->name, b->name);
}

static int compare_addresses(const void *left, const void *right)
{
	const address_t *a = left, *b = right;
	return QFW_ORDER(a->addr.high, b->addr.high) ?: QFW_ORDER(a->addr.low, b->addr.low);
}

static address_t *find_address(const qfw_cluster_t *cluster, qfw_addr_t addr)
{
	address_t **found =
		tfind(&(address_t){ .addr = addr }, &cluster->addresses, compare_addresses);
	return found != NULL ? *found : NULL;
}

/*! Returns NULL if they are too long, or are none that a label can be. */
static const char *join_labels(json_t *labels, char out[QFW_POD_MAX_LABELS + 1])
{
	size_t size = 0;
	const char *key;
	json_t *value;
	out[0] = '\0';
	json_object_foreach(labels, key, value)
	{
		const char *text = json_string_value(value);
		if (text == NULL || !qfw_pod_is_label_key(key) || strchr(text, ',') != NULL) {
			return NULL;
		}
		size += (size_t)snprintf(out + size, QFW_POD_MAX_LABELS + 1 - size, "%s%s=%s",
		                         size > 0 ? "," : "", key, text);
		if (size > QFW_POD_MAX_LABELS) {
			return NULL;
		}
	}
	return out;
}

static const char *keep(char **end, const char *text)
{
	const char *start = *end;
	*end = stpcpy(*end, text) + 1;
	return start;
}

/*! It checks what the module will, so that no pod can make the module turn a whole list down. */
static pod_t *new_pod(const json_t *metadata, qfw_error_t *err)
{
	const char *namespace = qfw_json_text(metadata, "namespace");
	const char *name = qfw_json_text(metadata, "name");
	const char *created = qfw_json_text(metadata, "creationTimestamp");
	char joined[QFW_POD_MAX_LABELS + 1];
	const char *labels = join_labels(json_object_get(metadata, "labels"), joined);
	qfw_pod_t checked;
	if (!qfw_pod_make(&checked, namespace, name, labels, err)) {
		labels = NULL;
		if (!qfw_pod_make(&checked, namespace, name, NULL, err)) {
			return NULL;
		}
	}
	pod_t *pod = calloc(1, sizeof(*pod) + strlen(namespace) + strlen(name) + strlen(created) +
	                               checked.labels_size + 4);
	if (pod == NULL) {
		(void)qfw_fail_memory(err);
		return NULL;
	}
	char *end = pod->texts;
	pod->namespace = keep(&end, namespace);
	pod->name = keep(&end, name);
	pod->created = keep(&end, created);
	pod->labels = labels != NULL ? keep(&end, labels) : NULL;
	pod->is_terminating = qfw_json_text(metadata, "deletionTimestamp")[0] != '\0';
	return pod;
}

static const claim_t *claim_of(const pod_t *pod, qfw_addr_t addr)
{
	for (size_t i = 0; pod != NULL && i < pod->claim_count; i++) {
		if (qfw_addr_equal(pod->claims[i].addr, addr)) {
			return &pod->claims[i];
		}
	}
	return NULL;
}

static void add_claim(pod_t *pod, const char *text)
{
	qfw_addr_t addr;
	if (qfw_addr_parse(text, strlen(text), &addr) && claim_of(pod, addr) == NULL &&
	    pod->claim_count < MAX_ADDRESSES) {
		pod->claims[pod->claim_count++] = (claim_t){ .addr = addr, .pod = pod };
	}
}

/*! A pod that has finished keeps its address in its status, though another may have it by now. */
static void read_claims(pod_t *pod, const json_t *status)
{
	const char *phase = qfw_json_text(status, "phase");
	if (strcmp(phase, "Succeeded") == 0 || strcmp(phase, "Failed") == 0 ||
	    strcmp(phase, "Unknown") == 0) {
		return;
	}
	add_claim(pod, qfw_json_text(status, "podIP"));
	const json_t *all = json_object_get(status, "podIPs");
	for (size_t i = 0; i < json_array_size(all); i++) {
		add_claim(pod, qfw_json_text(json_array_get(all, i), "ip"));
	}
}

static bool note_change(qfw_cluster_t *cluster, qfw_addr_t addr)
{
	qfw_addr_t *item =
		cluster->is_watched ? qfw_array_push(&cluster->changed, sizeof(addr)) : &addr;
	if (item != NULL) {
		*item = addr;
	}
	return item != NULL;
}

static bool link_claim(qfw_cluster_t *cluster, claim_t *claim)
{
	address_t *address = find_address(cluster, claim->addr);
	if (address == NULL) {
		address = malloc(sizeof(*address));
		if (address == NULL) {
			return false;
		}
		*address = (address_t){ .addr = claim->addr };
		if (tsearch(address, &cluster->addresses, compare_addresses) == NULL) {
			free(address);
			return false;
		}
		cluster->address_count++;
	}
	claim->next = address->claims;
	address->claims = claim;
	return note_change(cluster, claim->addr);
}

static bool remove_pod(qfw_cluster_t *cluster, pod_t *pod)
{
	bool ok = true;
	for (const claim_t *claim = pod->claims; claim < pod->claims + pod->claim_count; claim++) {
		address_t *address = find_address(cluster, claim->addr);
		claim_t **link = &address->claims;
		while (*link != claim) {
			link = &(*link)->next;
		}
		*link = claim->next;
		if (address->claims == NULL) {
			(void)tdelete(address, &cluster->addresses, compare_addresses);
			cluster->address_count--;
			free(address);
		}
		ok &= note_change(cluster, claim->addr);
	}
	(void)tdelete(pod, &cluster->pods, compare_pods);
	free(pod);
	return ok;
}

bool qfw_cluster_update(qfw_cluster_t *cluster, const json_t *object, bool is_deleted,
                        qfw_error_t *err)
{
	pod_t *pod = new_pod(json_object_get(object, "metadata"), err);
	if (pod == NULL) {
		return false;
	}
	if (!is_deleted) {
		read_claims(pod, json_object_get(object, "status"));
	}
	pod_t **found = tfind(pod, &cluster->pods, compare_pods);
	pod_t *old = found != NULL ? *found : NULL;
	for (claim_t *claim = pod->claims; claim < pod->claims + pod->claim_count; claim++) {
		const claim_t *earlier = claim_of(old, claim->addr);
		claim->order = earlier != NULL     ? earlier->order :
		               cluster->is_watched ? ++cluster->claims :
		                                     0;
	}
	bool ok = old == NULL || remove_pod(cluster, old);
	if (pod->claim_count == 0 || tsearch(pod, &cluster->pods, compare_pods) == NULL) {
		ok &= pod->claim_count == 0;
		free(pod);
		return ok || qfw_fail_memory(err);
	}
	for (size_t i = 0; i < pod->claim_count; i++) {
		ok = ok && link_claim(cluster, &pod->claims[i]);
	}
	return ok || qfw_fail_memory(err);
}

/*! The API server may show an address on a new pod before it has gone from the old one. */
static bool is_better(const claim_t *a, const claim_t *b)
{
	return (QFW_ORDER(b->pod->is_terminating, a->pod->is_terminating) ?:
	                QFW_ORDER(a->order, b->order)                     ?:
	                strcmp(a->pod->created, b->pod->created)          ?:
	                compare_pods(b->pod, a->pod)) > 0;
}

json_t *qfw_cluster_row(const qfw_cluster_t *cluster, qfw_addr_t addr)
{
	const address_t *address = find_address(cluster, addr);
	if (address == NULL) {
		return json_pack("[s]", qfw_addr_text(addr).text);
	}
	const claim_t *best = address->claims;
	for (const claim_t *claim = best->next; claim != NULL; claim = claim->next) {
		best = is_better(claim, best) ? claim : best;
	}
	return json_pack("[s s s s?]", qfw_addr_text(addr).text, best->pod->namespace,
	                 best->pod->name, best->pod->labels);
}

typedef struct {
	void (*visit)(qfw_addr_t addr, void *ctx);
	void *ctx;
} visitor_t;

static void visit_node(const void *node, VISIT which, void *ctx)
{
	const visitor_t *visitor = ctx;
	if (which == postorder || which == leaf) {
		visitor->visit((*(address_t *const *)node)->addr, visitor->ctx);
	}
}

void qfw_cluster_each(const qfw_cluster_t *cluster, void (*visit)(qfw_addr_t addr, void *ctx),
                      void *ctx)
{
	twalk_r(cluster->addresses, visit_node, &(visitor_t){ visit, ctx });
}

void qfw_cluster_clear(qfw_cluster_t *cluster)
{
	tdestroy(cluster->pods, free);
	tdestroy(cluster->addresses, free);
	qfw_array_clear(&cluster->changed);
	*cluster = (qfw_cluster_t){ 0 };
}
