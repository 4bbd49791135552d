// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/target.h"

#include "lib/dns/name.h"
#include "lib/query/verdict.h"

const knot_lookup_t qfw_block_actions[] = {
	{ QFW_ACTION_REFUSE, "refuse" },     { QFW_ACTION_DROP, "drop" },
	{ QFW_ACTION_TRUNCATE, "truncate" }, { QFW_ACTION_BLOCK, "nxdomain" },
	{ QFW_ACTION_SERVFAIL, "servfail" }, { QFW_ACTION_REFUSE, "refused" },
	{ QFW_ACTION_BLOCK, "block" },       { 0, NULL },
};

bool qfw_target_parse(const char *text, qfw_target_t *target, qfw_error_t *err)
{
	// A mistyped address must not be taken for a name.
	if (text[strspn(text, "0123456789./-")] == '\0' ? strcmp(text, ".") != 0 :
	                                                  strpbrk(text, ":/") != NULL) {
		return qfw_net_parse(text, &target->net, err);
	}
	target->is_suffix = true;
	return (qfw_name_parse(text, strlen(text), target->suffix) &&
	        !knot_dname_is_wildcard(target->suffix)) ||
	       qfw_fail(err, QFW_VALUE " is not an address, a network or a name", text);
}

json_t *qfw_target_json(const qfw_target_t *target)
{
	knot_dname_txt_storage_t name;
	if (!target->is_suffix) {
		return json_string(qfw_net_text(target->net).text);
	}
	qfw_name_text(target->suffix, name, sizeof(name));
	return json_string(name);
}
