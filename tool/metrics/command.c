// SPDX-License-Identifier: GPL-3.0-or-later

#include <stdlib.h>

#include "tool/metrics/collect.h"
#include "tool/metrics/server.h"
#include "tool/output.h"

int qfw_command_metrics(const qfw_args_t *args)
{
	if (args->json) {
		return qfw_complain(
			QFW_EXIT_USAGE,
			"metrics prints Prometheus's format; for JSON, use status or hits");
	}
	if (args->flags[QFW_FLAG_LISTEN] != NULL) {
#if QFW_WITH_METRICS
		return qfw_metrics_serve(args);
#else
		return qfw_complain(
			QFW_EXIT_FINDING,
			"this build cannot serve metrics; install libmicrohttpd, and configure it --with-metrics");
#endif
	}
	qfw_error_t err;
	bool is_up;
	char *text = qfw_metrics_collect(args, &is_up, &err);
	if (text == NULL) {
		return qfw_complain(QFW_EXIT_FINDING, "out of memory");
	}
	(void)fputs(text, stdout);
	free(text);
	return is_up ? QFW_EXIT_OK : qfw_complain(QFW_EXIT_FINDING, "%s", err.text);
}
