// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/dns/public_suffix.h"

#include <libpsl.h>

#include "lib/dns/name.h"

bool qfw_name_is_public_suffix(const knot_dname_t *name)
{
	knot_dname_txt_storage_t text;
	text[qfw_name_text(name, text, sizeof(text)) - 1] = '\0';
	// Without a list, libpsl would call every name public.
	const psl_ctx_t *list = psl_builtin();
	return list != NULL && psl_is_public_suffix(list, text);
}
