// SPDX-License-Identifier: GPL-3.0-or-later

/*! What rules can know about a pod, in one piece of memory. */

#pragma once

#include "lib/base/error.h"
#include "lib/base/text.h"

#define QFW_POD_MAX_NAMESPACE 63
#define QFW_POD_MAX_NAME 253
/*! A pod with the longest of everything fits in one request to the control socket. */
#define QFW_POD_MAX_LABELS 3072
#define QFW_POD_MAX_TEXT (QFW_POD_MAX_NAMESPACE + QFW_POD_MAX_NAME + QFW_POD_MAX_LABELS)

typedef struct {
	uint16_t namespace_size; /*!< 0 for no pod, like the other sizes. */
	uint16_t name_size;
	uint16_t labels_size;
	uint16_t lacks_labels; /*!< They were too long. */
	/*! The namespace, the name, and the labels as "key=value,key=value". */
	char text[(QFW_POD_MAX_TEXT + 7) / 8 * 8];
} qfw_pod_t;

/*! Checks the texts and fills the pod. `labels` is NULL if they were too long. */
bool qfw_pod_make(qfw_pod_t *pod, const char *namespace, const char *name, const char *labels,
                  qfw_error_t *err);

/*! Tells if Kubernetes could have a label with this key. */
bool qfw_pod_is_label_key(const char *key);

static inline qfw_slice_t qfw_pod_namespace(const qfw_pod_t *pod)
{
	return (qfw_slice_t){ pod->text, pod->namespace_size };
}

static inline qfw_slice_t qfw_pod_name(const qfw_pod_t *pod)
{
	return (qfw_slice_t){ pod->text + pod->namespace_size, pod->name_size };
}

static inline qfw_slice_t qfw_pod_labels(const qfw_pod_t *pod)
{
	return (qfw_slice_t){ pod->text + pod->namespace_size + pod->name_size, pod->labels_size };
}

/*! Returns a label's value, which is empty if the pod has no such label. */
qfw_slice_t qfw_pod_label(const qfw_pod_t *pod, const char *key);
