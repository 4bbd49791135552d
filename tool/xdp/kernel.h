// SPDX-License-Identifier: GPL-3.0-or-later

/*! The XDP program in the kernel: loading it, attaching it, and what the helper itself tells it. */

#pragma once

#include <net/if.h>

#include "lib/base/error.h"
#include "lib/kernel/layout.h"
#include "lib/kernel/protocol.h"

typedef struct {
	char name[IFNAMSIZ];
	unsigned index;
	int link; /*!< The kernel detaches the program when this is closed, however we end. */
	bool is_native;
} qfw_attachment_t;

/*! Zeroed, it can be closed. */
typedef struct {
	struct bpf_object *object;
	int program;
	int shared_fds[QFW_XDP_FD_LINE];
	int endpoints;
	int devices;
	size_t arena_words;
	size_t processors;
	qfw_kernel_policy_t *policy;
	qfw_kernel_output_t *outputs;

	qfw_attachment_t attachments[QFW_XDP_MAX_DEVICES];
	size_t attached;
} qfw_kernel_t;

/*! These two need privileges. The program passes everything up until a module writes a policy. */
bool qfw_kernel_load(qfw_kernel_t *kernel, size_t arena_mib, qfw_error_t *err);

bool qfw_kernel_attach(qfw_kernel_t *kernel, const char *device, qfw_error_t *err);

/*! Tells the program the devices' present addresses. Fails if one has gone. */
bool qfw_kernel_watch_devices(const qfw_kernel_t *kernel, qfw_error_t *err);

/*! Keeps the program deciding for another while. */
void qfw_kernel_beat(const qfw_kernel_t *kernel);

/*! Pauses the program, and forgets its policy and its counts. */
void qfw_kernel_forget(const qfw_kernel_t *kernel);

void qfw_kernel_close(qfw_kernel_t *kernel);
