// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/rule/kubernetes.h"

#include <strings.h>

#include "lib/kubernetes/name.h"

#define LABEL_PREFIX "client-label/"
#define NO_TEXT ((qfw_bytes_t){ "", 0 })

enum { CLIENT_NAMESPACE = QFW_PART_COUNT, CLIENT_POD_NAME, CLIENT_LABEL };

static const knot_lookup_t variables[] = {
	{ CLIENT_NAMESPACE, "client-namespace" },
	{ CLIENT_POD_NAME, "client-pod-name" },
	{ QFW_PART_KIND, "kind" },
	{ QFW_PART_NAMESPACE, "namespace" },
	{ QFW_PART_SERVICE, "service" },
	{ QFW_PART_ENDPOINT, "endpoint" },
	{ QFW_PART_CLUSTER, "cluster" },
	{ QFW_PART_PORT_NAME, "port-name" },
	{ QFW_PART_PROTOCOL, "protocol" },
	{ QFW_PART_ZONE, "zone" },
	{ QFW_PART_PARSE_ERROR, "parse-error" },
	{ 0, NULL },
};

static bool resolve_label(qfw_compiler_t *compiler, qfw_expr_t *word, const char *key)
{
	word->kubernetes.id = CLIENT_LABEL;
	word->kubernetes.label = key;
	compiler->needs |= QFW_NEEDS_PODS | QFW_NEEDS_POD_LABELS;
	return qfw_pod_is_label_key(key) ||
	       qfw_expr_fail(compiler, word->column, QFW_VALUE " is not the key of a label", key);
}

bool qfw_kubernetes_resolve(qfw_compiler_t *compiler, qfw_expr_t *word)
{
	const qfw_kubernetes_config_t *config = compiler->kubernetes;
	const char *name = word->text + strlen(QFW_KUBERNETES_PREFIX);
	if (config == NULL || config->zones.count == 0) {
		return qfw_expr_fail(compiler, word->column,
		                     QFW_VALUE " needs a section such as "
		                               "'kubernetes: {zone: cluster.local}'",
		                     word->text);
	}
	word->op = QFW_OP_KUBERNETES;
	word->kind = QFW_KIND_STRING;
	word->kubernetes.config = config;
	if (strncasecmp(name, LABEL_PREFIX, strlen(LABEL_PREFIX)) == 0) {
		return resolve_label(compiler, word, name + strlen(LABEL_PREFIX));
	}
	unsigned id = 0;
	qfw_error_t choices;
	if (!qfw_choice_parse(variables, name, &id, &choices)) {
		return qfw_expr_fail(compiler, word->column,
		                     "unknown Kubernetes variable, %s, " LABEL_PREFIX "KEY",
		                     choices.text);
	}
	word->kubernetes.id = id;
	compiler->needs |= id >= QFW_PART_COUNT ? QFW_NEEDS_PODS : 0;
	const char *lacking = id == QFW_PART_CLUSTER && config->multicluster.count == 0 ?
	                              "multicluster" :
	                      id == QFW_PART_ZONE && !config->zonal ? "zonal" :
	                                                              NULL;
	return lacking == NULL ||
	       qfw_expr_fail(compiler, word->column,
	                     QFW_VALUE " is always empty without '%s' in the section kubernetes",
	                     word->text, lacking);
}

static qfw_bytes_t read_name(const qfw_expr_t *variable, qfw_facts_t *facts)
{
	char *out = qfw_facts_room(facts, KNOT_DNAME_TXT_MAXLEN + 1);
	if (out == NULL || facts->query->name == NULL) {
		return NO_TEXT;
	}
	size_t size = qfw_kubernetes_name_part(variable->kubernetes.config, facts->query->name,
	                                       variable->kubernetes.id, out);
	facts->used += size;
	return (qfw_bytes_t){ out, size };
}

qfw_bytes_t qfw_kubernetes_read(const qfw_expr_t *variable, qfw_facts_t *facts)
{
	unsigned id = variable->kubernetes.id;
	if (id < QFW_PART_COUNT) {
		return read_name(variable, facts);
	}
	// By the source alone: a pod could write any other pod's address in a client subnet.
	if (!facts->has_pod) {
		qfw_fault_t fault =
			facts->pods == NULL ?
				QFW_FAULT_PODS_UNKNOWN :
				qfw_pod_feed_find(facts->pods, variable->kubernetes.config,
		                                  facts->query->source, facts->counting.now,
		                                  facts->needs_pod_labels, &facts->pod);
		if (fault != QFW_FAULT_NONE) {
			facts->fault = fault;
			return NO_TEXT;
		}
		facts->has_pod = true;
	}
	if (id == CLIENT_LABEL && facts->pod.lacks_labels) {
		facts->fault = QFW_FAULT_POD_LABELS;
	}
	qfw_slice_t text =
		id == CLIENT_NAMESPACE ? qfw_pod_namespace(&facts->pod) :
		id == CLIENT_POD_NAME  ? qfw_pod_name(&facts->pod) :
					 qfw_pod_label(&facts->pod, variable->kubernetes.label);
	return (qfw_bytes_t){ text.text, text.length };
}
