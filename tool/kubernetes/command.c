// SPDX-License-Identifier: GPL-3.0-or-later

/*! `qfirewall kubernetes`, which holds the cluster's credentials so that knotd need not. */

#include "tool/command.h"

#include "tool/output.h"

#if QFW_WITH_KUBERNETES

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "tool/kubernetes/feeder.h"

#define STEP_MS 100

static volatile sig_atomic_t is_ending;

static void end(QFW_UNUSED int number)
{
	is_ending = true;
}

int qfw_command_kubernetes(const qfw_args_t *args)
{
	if (args->json) {
		return qfw_complain(QFW_EXIT_USAGE, "'kubernetes' takes no --json: it only logs");
	}
	qfw_watcher_t watcher = { .kubeconfig = args->flags[QFW_FLAG_KUBECONFIG] };
	const char *inherited = getenv("KUBECONFIG");
	if (watcher.kubeconfig == NULL && inherited != NULL && inherited[0] != '\0') {
		if (strchr(inherited, ':') != NULL) {
			return qfw_complain(QFW_EXIT_FINDING,
			                    "KUBECONFIG names several files, which are not merged; "
			                    "choose one with --kubeconfig");
		}
		watcher.kubeconfig = inherited;
	}
	uint64_t random;
	if (getentropy(&random, sizeof(random)) != 0) {
		return qfw_complain(QFW_EXIT_FINDING, "no random numbers (%s)", strerror(errno));
	}
	qfw_feeder_t feeder = { .args = args, .id = (json_int_t)(random >> 1 | 1) };

	(void)signal(SIGPIPE, SIG_IGN);
	(void)signal(SIGINT, end);
	(void)signal(SIGTERM, end);
	qfw_error_t err;
	bool ok = qfw_watcher_start(&watcher, &err);
	while (ok && !is_ending) {
		qfw_watcher_step(&watcher, STEP_MS);
		qfw_feeder_step(&feeder, &watcher);
	}
	qfw_watcher_clear(&watcher);
	return ok ? QFW_EXIT_OK : qfw_complain(QFW_EXIT_FINDING, "%s", err.text);
}

#else

int qfw_command_kubernetes(QFW_UNUSED const qfw_args_t *args)
{
	return qfw_complain(
		QFW_EXIT_FINDING,
		"this build cannot watch a cluster; install libcurl4-openssl-dev, and configure it --with-kubernetes");
}

#endif
