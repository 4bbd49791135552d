// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/load.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

qfw_policy_t *qfw_policy_load(const char *path, qfw_cache_t *cache, qfw_error_t *err)
{
	// Not realpath(): relative paths in the file start where its name is, as they do in knotd.
	char *folder = path[0] != '/' ? get_current_dir_name() : NULL;
	char *absolute = NULL;
	qfw_arena_t arena = { 0 };
	qfw_node_t section = { .kind = QFW_NODE_MAP };
	qfw_policy_t *policy = NULL;
	(void)qfw_fail_memory(err);
	if (asprintf(&absolute, "%s%s%s", folder != NULL ? folder : "", folder != NULL ? "/" : "",
	             path) >= 0) {
		if (qfw_node_add_text(&arena, &section, absolute, strlen(absolute)) != NULL) {
			section.first->key = "policy-file";
			policy = qfw_policy_compile(&section, cache, err);
		}
		free(absolute);
	}
	qfw_arena_clear(&arena);
	free(folder);
	return policy;
}
