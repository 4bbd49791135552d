// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/knotd/program.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/macros.h"
#include "lib/base/text.h"

static bool is_one_of(const char *word, const char *const *words, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (strcmp(word, words[i]) == 0) {
			return true;
		}
	}
	return false;
}

/*! In doubt it checks, as for knotc's own prompt, where any command may follow. */
static bool has_other_command(void)
{
	static const char *const checking[] = { "conf-check", "conf-import", "reload" };
	static const char *const others[] = { "status", "stats", "stop" };
	static const char *const with_paths[] = { "-c",       "-C",       "-s",
		                                  "--config", "--confdb", "--socket" };
	FILE *arguments = fopen("/proc/self/cmdline", "re");
	if (arguments == NULL) {
		return false;
	}
	bool checks = false;
	bool has_command = false;
	char *word = NULL;
	size_t room = 0;
	for (bool is_path = true; getdelim(&word, &room, '\0', arguments) > 0;
	     is_path = is_one_of(word, with_paths, QFW_COUNT(with_paths))) {
		checks |= is_one_of(word, checking, QFW_COUNT(checking));
		has_command |= !is_path &&
		               (is_one_of(word, others, QFW_COUNT(others)) ||
		                qfw_starts_with(word, "zone-") || qfw_starts_with(word, "conf-"));
	}
	checks |= !feof(arguments);
	free(word);
	(void)fclose(arguments);
	return has_command && !checks;
}

bool qfw_program_ignores_policies(void)
{
	static const char *const tools[] = { "keymgr", "kcatalogprint", "kjournalprint",
		                             "kzonesign" };
	return strcmp(program_invocation_short_name, "knotc") == 0 ?
	               has_other_command() :
	               is_one_of(program_invocation_short_name, tools, QFW_COUNT(tools));
}
