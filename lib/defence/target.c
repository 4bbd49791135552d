// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/target.h"

#include <strings.h>

#include "lib/base/text.h"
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

static bool is_made_of(const uint8_t *label, const char *characters)
{
	size_t i = 1;
	while (i <= *label && label[i] != 0 && strchr(characters, label[i]) != NULL) {
		i++;
	}
	return i > *label;
}

/*! Real names have numbers too, as 163.com has, but then they end in a top-level domain. */
static bool resembles_address(const knot_dname_t *name)
{
	size_t labels = 0;
	size_t numbers = 0;
	const uint8_t *last = name;
	for (const uint8_t *label = name; *label != 0; label += *label + 1) {
		labels++;
		numbers += is_made_of(label, "0123456789");
		last = label;
	}
	bool ends_well = (*last > 4 && memcmp(last + 1, "xn--", 4) == 0) ||
	                 (*last > 1 && is_made_of(last, "abcdefghijklmnopqrstuvwxyz") &&
	                  !is_made_of(last, "x"));
	return qfw_is_digit(last[1]) || (numbers > 0 && !ends_well) ||
	       (labels == 4 && numbers == 3);
}

static const char *other_meaning(const char *text, const knot_dname_t *name)
{
	const char *number = text + (strncasecmp(text, "ASN", 3) == 0 ? 3 : 2);
	bool is_one_label = name[*name + 1] == 0;
	if (is_one_label && *name == 2 && qfw_is_letter(text[0]) && qfw_is_letter(text[1])) {
		return "looks like a country code, which belongs in deny-countries";
	}
	if (is_one_label && strncasecmp(text, "AS", 2) == 0 && qfw_is_digit(*number)) {
		return "looks like an AS number, whose networks belong in deny-sources-file";
	}
	if (resembles_address(name)) {
		return "looks like a mistyped address";
	}
	return is_one_label ? "is a single word, not an address or a network" : NULL;
}

bool qfw_target_parse_typed(const char *text, qfw_target_t *target, qfw_error_t *err)
{
	knot_dname_txt_storage_t copy;
	qfw_slice_t typed = qfw_slice_trimmed(text, strlen(text));
	if (typed.length >= sizeof(copy)) {
		return qfw_fail(err, QFW_VALUE " is too long", text);
	}
	*(char *)mempcpy(copy, typed.text, typed.length) = '\0';
	if (qfw_text_is_url(copy)) {
		return qfw_fail(err, QFW_VALUE " is a URL, give only its name or its address",
		                copy);
	}
	if (!qfw_target_parse(copy, target, err)) {
		return false;
	}
	if (!target->is_suffix) {
		return true;
	}
	if (qfw_name_is_doubtful(copy, err)) {
		return false;
	}
	const char *meaning =
		copy[typed.length - 1] != '.' ? other_meaning(copy, target->suffix) : NULL;
	return meaning == NULL ||
	       qfw_fail(err, QFW_VALUE " %s; if you mean the domain name, end it with a dot", copy,
	                meaning);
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
