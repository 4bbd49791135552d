// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/list/statement.h"

#define IPTABLES "?*tables "
#define CHAIN "-A|-I|--append|--insert _ ?1 "
#define MIKROTIK "?/ip|/ipv6|/ip/*|/ipv6/* ?firewall ?address-list "
#define NFT_RULE "?nft ?add|insert ?rule ?inet|ip6 ?filter ?input "

/*!
 * A word is a choice for qfw_word_is(), which may be left out after '?', or else stands for:
 *
 *   _  any word       &  an entry                 @  entries, in braces or not
 *   $  a set's name   {  the start of a block     ~  any further words but addresses
 *
 * A form that starts with '>' is known only inside a block.
 */
static const char *const forms[] = {
	// ipset
	"?ipset add|-A $ &",
	"?ipset create|-N _ hash:*|bitmap:*|nethash|iphash ~",
	"?ipset flush|destroy _",
	"?ipset swap _ _",
	// nftables
	"elements @",
	"define $ @",
	"?nft add|create element _ _ $ @",
	"?nft add|create element _ $ @",
	"?nft ?add table _ _ {",
	"table filter|raw|mangle|nat {",
	"?nft add set _ _ $ {",
	"set $ {",
	"chain _ {",
	"?nft add table _ _",
	"?nft flush set|table ~",
	">type|typeof|flags|auto-merge|size|gc-interval ~",
	">policy accept|performance|memory",
	(NFT_RULE "ip|ip6 saddr @ drop|reject"),
	(NFT_RULE "ip|ip6 saddr @*|$* drop|reject"),
	// iptables
	(IPTABLES CHAIN "-s|--source|--src @ -j|--jump DROP|REJECT"),
	(IPTABLES CHAIN "-j|--jump DROP|REJECT -s|--source|--src @"),
	(IPTABLES "-N|-F _"),
	(IPTABLES "-P _ ACCEPT"),
	":* ACCEPT|- [*",
	"COMMIT",
	// pf, ufw, routes and hosts.deny
	"table $ @",
	"block ?drop|return ?in ?inet|inet6 from @ ?to ?any",
	"block ?drop|return ?in ?inet|inet6 from <* ?to ?any",
	"ufw deny|reject from @ ?to ?any",
	"ip ?-6 route add blackhole &",
	"ALL: @",
	// nginx and Apache
	"deny &",
	"geo $* ?$* {",
	">default 0",
	"deny from @",
	"require not ip @",
	"require all granted",
	"order allow deny",
	"allow from all",
	"<RequireAll>|</RequireAll>|</Limit>",
	"<Limit ~",
	// MikroTik
	(MIKROTIK "add address & list $"),
	(MIKROTIK "add list $ address &"),
	(MIKROTIK "remove [*|[ ~"),
	"/ip|/ipv6 firewall address-list",
	"/ip/firewall/address-list|/ipv6/firewall/address-list",
	":do {",
	"on-error {",
	// BIND and Squid
	"acl $ ?src @",
	"blackhole @",
};

/*! All that is in braces counts as entries, so that a wrong one gets an error of its own. */
static bool match_entries(qfw_statement_t *match, bool is_single)
{
	match->entries = match->at;
	qfw_slice_t token = qfw_token_next(&match->at);
	if (!is_single && qfw_token_is(token, '{')) {
		while (!qfw_token_is(token, '}') && !qfw_token_is(token, '\0')) {
			token = qfw_token_next(&match->at);
			if (qfw_token_is(token, '{')) {
				return false;
			}
		}
	} else if (!qfw_word_is_like_address(token)) {
		return false;
	}
	while (!is_single && qfw_word_is_like_address(token) &&
	       qfw_word_is_like_address(qfw_token_peek(match->at))) {
		(void)qfw_token_next(&match->at);
	}
	match->entries_end = match->at;
	return true;
}

static bool match_word(qfw_statement_t *match, qfw_slice_t word)
{
	char mark = (char)(word.length == 1 ? word.text[0] : '\0');
	if (mark == '@' || mark == '&') {
		return match_entries(match, mark == '&');
	}
	if (mark == '~') {
		while (!qfw_token_is_end(qfw_token_peek(match->at))) {
			qfw_slice_t token = qfw_token_next(&match->at);
			if (qfw_token_is(token, '{') || qfw_word_is_like_address(token)) {
				return false;
			}
		}
		return true;
	}
	const char *after = match->at;
	qfw_slice_t token = qfw_token_next(&after);
	bool is_optional = word.text[0] == '?';
	bool is_match = mark == '_' || mark == '$' ?
	                        !qfw_token_is_end(token) && !qfw_token_is(token, '{') &&
	                                !qfw_word_is_like_address(token) :
	                        qfw_word_is(token, word.text + is_optional);
	match->at = is_match ? after : match->at;
	match->set = mark == '$' ? token : match->set;
	match->opens_block = mark == '{';
	return is_match || is_optional;
}

static bool match_form(const char *form, bool is_in_block, const char *at, qfw_statement_t *match)
{
	*match = (qfw_statement_t){ .at = at };
	if (form[0] == '>' && !is_in_block) {
		return false;
	}
	for (const char *word = form + (form[0] == '>'); *word != '\0';) {
		size_t length = strcspn(word, " ");
		if (!match_word(match, (qfw_slice_t){ word, length })) {
			return false;
		}
		word += length + (word[length] != '\0');
	}
	return match->opens_block || qfw_token_is_end(qfw_token_peek(match->at));
}

bool qfw_statement_match(const char *at, bool is_in_block, size_t *hint, qfw_statement_t *match)
{
	if (match_form(forms[*hint], is_in_block, at, match)) {
		return true;
	}
	for (size_t i = 0; i < QFW_COUNT(forms); i++) {
		if (match_form(forms[i], is_in_block, at, match)) {
			*hint = i;
			return true;
		}
	}
	return false;
}
