// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/knotd/program.h"

#include <errno.h>

#include "lib/base/macros.h"
#include "lib/base/text.h"

static bool ignores;

static bool is_one_of(const char *word, const char *const *words, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (strcmp(word, words[i]) == 0) {
			return true;
		}
	}
	return false;
}

/*! In doubt it checks, as for knotc's own prompt, where any command may follow. glibc gives the
 * arguments. */
__attribute__((constructor)) static void read_command_line(int argc, char **argv)
{
	static const char *const tools[] = { "keymgr", "kcatalogprint", "kjournalprint",
		                             "kzonesign" };
	static const char *const checking[] = { "conf-check", "conf-import", "reload" };
	static const char *const others[] = { "status", "stats", "stop" };
	static const char *const with_paths[] = { "-c",       "-C",       "-s",
		                                  "--config", "--confdb", "--socket" };
	bool checks = false;
	bool has_command = false;
	for (int i = 1; i < argc; i++) {
		checks |= is_one_of(argv[i], checking, QFW_COUNT(checking));
		has_command |=
			!is_one_of(argv[i - 1], with_paths, QFW_COUNT(with_paths)) &&
			(is_one_of(argv[i], others, QFW_COUNT(others)) ||
		         qfw_starts_with(argv[i], "zone-") || qfw_starts_with(argv[i], "conf-"));
	}
	ignores = strcmp(program_invocation_short_name, "knotc") == 0 ?
	                  has_command && !checks :
	                  is_one_of(program_invocation_short_name, tools, QFW_COUNT(tools));
}

bool qfw_program_ignores_policies(void)
{
	return ignores;
}
