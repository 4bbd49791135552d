// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/conf_origin.h"

#include <errno.h>
#include <getopt.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#define MAX_ARGUMENTS 64

void qfw_conf_origin_default(qfw_conf_origin_t *origin)
{
	struct stat info;
	origin->is_database = stat(QFW_KNOT_CONFDB "/data.mdb", &info) == 0 && info.st_size > 0;
	(void)snprintf(origin->path, sizeof(origin->path), "%s",
	               origin->is_database ? QFW_KNOT_CONFDB : QFW_KNOT_CONF);
}

static void read_arguments(qfw_conf_origin_t *origin, int count, char **arguments)
{
	static const struct option options[] = {
		{ "config", required_argument, NULL, 'c' },
		{ "confdb", required_argument, NULL, 'C' },
		{ NULL, 0, NULL, 0 },
	};
	optind = 0;
	for (int option;
	     (option = getopt_long(count, arguments, ":c:C:m:s:", options, NULL)) != -1;) {
		if (option == 'c' || option == 'C') {
			origin->is_database = option == 'C';
			(void)snprintf(origin->path, sizeof(origin->path), "%s", optarg);
		}
	}
}

bool qfw_conf_origin_of(qfw_conf_origin_t *origin, pid_t pid, qfw_error_t *err)
{
	char path[32] = "/proc/self/cmdline";
	if (pid != 0) {
		(void)snprintf(path, sizeof(path), "/proc/%d/cmdline", pid);
	}
	FILE *file = fopen(path, "re");
	if (file == NULL) {
		return qfw_fail(err, "%s: cannot open (%s)", path, strerror(errno));
	}
	char line[4 * PATH_MAX];
	size_t size = fread(line, 1, sizeof(line) - 1, file);
	line[size] = '\0';
	(void)fclose(file);

	char *arguments[MAX_ARGUMENTS + 1] = { NULL };
	int count = 0;
	for (char *next = line; next < line + size && count < MAX_ARGUMENTS;
	     next += strlen(next) + 1) {
		arguments[count++] = next;
	}
	if (count == 0) {
		return qfw_fail(err, "%s: cannot read", path);
	}
	qfw_conf_origin_default(origin);
	read_arguments(origin, count, arguments);
	return true;
}
