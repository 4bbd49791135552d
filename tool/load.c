// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/load.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/text.h"
#include "lib/control/knot_conf.h"
#include "lib/input/decode.h"

static qfw_policy_t *load(const char *path, __typeof__(qfw_policy_compile) *compile,
                          qfw_cache_t *cache, qfw_error_t *err)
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
			policy = compile(&section, cache, err);
		}
		free(absolute);
	}
	qfw_arena_clear(&arena);
	free(folder);
	return policy;
}

qfw_policy_t *qfw_policy_load(const char *path, qfw_cache_t *cache, qfw_error_t *err)
{
	return load(path, qfw_policy_compile, cache, err);
}

qfw_policy_t *qfw_policy_load_outline(const char *path, qfw_cache_t *cache, qfw_error_t *err)
{
	return load(path, qfw_policy_outline, cache, err);
}

static bool has_key(const char *line, const char *key)
{
	size_t length = strlen(key);
	return strncmp(line, key, length) == 0 && line[length + strspn(line + length, " ")] == ':';
}

/*! A stray key must not decide: 'include' in a policy, or an option that has lost its indentation.
 */
static bool has_knot_keys(const char *text)
{
	static const char *const sections[] = {
		"server", "template", "zone",     "include", "module", "log",        "acl",
		"key",    "remote",   "database", "control", "policy", "statistics", "xdp",
	};
	bool has_section = false;
	bool has_option = false;
	for (const char *line = text; *line != '\0'; line += *line == '\n') {
		if (strncmp(line, "mod-", strlen("mod-")) == 0) {
			return true;
		}
		for (size_t i = 0; qfw_is_letter(*line) && i < QFW_COUNT(sections); i++) {
			has_section |= has_key(line, sections[i]);
		}
		for (size_t i = 0; qfw_is_letter(*line) && qfw_options[i].name != NULL; i++) {
			has_option |= has_key(line, qfw_options[i].name);
		}
		line = strchrnul(line, '\n');
	}
	return has_section && !has_option;
}

bool qfw_is_knot_conf(const char *path)
{
	qfw_file_t file;
	qfw_error_t ignored;
	bool found = qfw_file_read(&file, path, QFW_KNOT_CONF_MAX_MIB, &ignored) &&
	             qfw_file_decode(&file, &ignored) && has_knot_keys(file.data);
	qfw_file_clear(&file);
	return found;
}
