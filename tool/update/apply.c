// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/update/apply.h"

#include <errno.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "tool/client.h"
#include "tool/output.h"

#define LONGEST_WAIT_SECONDS 300
#define PAUSE_MICROSECONDS 50000

static bool is_refreshing(const json_t *policies)
{
	for (size_t i = 0; i < json_array_size(policies); i++) {
		if (json_object_get(json_array_get(policies, i), "refreshing") != NULL) {
			return true;
		}
	}
	return false;
}

json_t *qfw_update_apply(const qfw_args_t *args, bool may_be_down)
{
	qfw_error_t err;
	int fd = qfw_module_connect(args, &err);
	if (fd >= 0) {
		close(fd);
	} else if (may_be_down && (errno == ENOENT || errno == ECONNREFUSED)) {
		return json_null();
	}
	qfw_time_t deadline = qfw_time_now() + LONGEST_WAIT_SECONDS * QFW_SECOND;
	json_t *reply = qfw_request_send(args, qfw_request_new(args, "refresh"));
	while (reply != NULL) {
		json_t *policies = json_incref(json_object_get(reply, "policies"));
		json_decref(reply);
		if (policies != NULL && !is_refreshing(policies)) {
			return policies;
		}
		json_decref(policies);
		if (qfw_time_now() > deadline) {
			(void)qfw_complain(0, "knotd has not read the files within %d s",
			                   LONGEST_WAIT_SECONDS);
			return NULL;
		}
		(void)usleep(PAUSE_MICROSECONDS);
		reply = qfw_request_send(args, qfw_request_new(args, "status"));
	}
	return NULL;
}
