// SPDX-License-Identifier: GPL-3.0-or-later

/*! The stages of lib/policy/judge.c, in their order, as far as the kernel can be sure of them. */

#pragma once

#include "lib/net/ecs.h"
#include "tool/xdp/program/blocks.h"
#include "tool/xdp/program/shed.h"

#define MOST_CONDITIONS 16
#define CLIENT_COOKIE_SIZE 8U
#define SHORTEST_FULL_COOKIE 16U
#define LONGEST_COOKIE 40U
#define COOKIE_VERSION 1

/*! What a stage says. A verdict is a ring's number times 256, plus the action. */
enum { UNSURE = -1, GO_ON = 0 };

QFW_INLINE int verdict(unsigned ring, unsigned action)
{
	return (int)(ring << 8 | action);
}

/*! Returns the outcome of a condition for the query's destination. */
SEPARATE int follow_condition(const packet_t *packet, uint32_t first_word)
{
	union {
		uint64_t words[sizeof(qfw_kernel_condition_t) / sizeof(uint64_t)];
		qfw_kernel_condition_t condition;
	} read;
#pragma unroll
	for (size_t i = 0; i < QFW_COUNT(read.words); i++) {
		read.words[i] = word_at(first_word + i);
	}
	return (int)(packet != NULL && qfw_range_has(read.condition.destination, packet->local) ?
	                     read.condition.inside :
	                     read.condition.outside);
}

QFW_INLINE int judge_view(const packet_t *packet, const qfw_kernel_policy_t *policy, uint32_t value)
{
	const uint32_t words = sizeof(qfw_kernel_condition_t) / sizeof(uint64_t);
	uint32_t view = value >> QFW_SOURCE_VIEW_SHIFT;
	for (unsigned i = 0; i < MOST_CONDITIONS && view >= QFW_VIEW_CONDITION; i++) {
		view = (uint32_t)follow_condition(
			packet, policy->conditions + (view - QFW_VIEW_CONDITION) * words);
	}
	if (view == QFW_ACTION_ALLOW) {
		return GO_ON;
	}
	return view < QFW_VIEW_CONDITION ? verdict(QFW_RING_VIEW, view) : UNSURE;
}

/*! Returns false for a cookie that mod-cookies would answer with FORMERR. */
QFW_INLINE bool read_cookie(packet_t *packet, const qfw_kernel_server_t *server)
{
	uint32_t size = packet->cookie_size;
	bool is_checked = packet->cookie != 0 && server->checks_cookies;
	packet->may_be_verified =
		is_checked && size == COOKIE_SIZE &&
		*at(packet, packet->cookie + CLIENT_COOKIE_SIZE) == COOKIE_VERSION;
	return !is_checked || size == CLIENT_COOKIE_SIZE ||
	       (size >= SHORTEST_FULL_COOKIE && size <= LONGEST_COOKIE);
}

SEPARATE int parse_subnet(packet_t *packet)
{
	return packet != NULL &&
	       qfw_ecs_parse(at(packet, packet->ecs), packet->ecs_size, &packet->subnet);
}

SEPARATE int is_plausible(const packet_t *packet)
{
	return packet != NULL && qfw_ecs_plausible(packet->subnet, packet->source);
}

/*! Like read_subnet() in the module. Returns false for an option that Knot would not just echo. */
SEPARATE int read_subnet(packet_t *packet, uint32_t value, int is_echoed)
{
	if (packet == NULL) {
		return false;
	}
	if (!parse_subnet(packet)) {
		return !is_echoed;
	}
	unsigned offset = qfw_addr_is_v4(packet->subnet.addr) ? QFW_V4_OFFSET : 0;
	if ((value & QFW_SOURCE_BELIEVED) && packet->qtype != TYPE_AXFR &&
	    packet->qtype != TYPE_IXFR) {
		packet->has_subnet = is_plausible(packet) != 0;
		if (!packet->has_subnet && packet->subnet.length > offset) {
			packet->scope = (uint8_t)(QFW_ADDR_BITS - offset);
		}
	}
	// Knot rejects a scope that is too long. And an IPv4 subnet in IPv6 form is judged as the
	// one and echoed as the other.
	const uint8_t *option = at(packet, packet->ecs);
	return !is_echoed || (option[ECS_SCOPE] <= QFW_ADDR_BITS - offset &&
	                      (offset == 0 || read16(option) == QFW_ECS_FAMILY_V4));
}

/*! The address and country checks, for one address and its value. */
SEPARATE int judge_address(uint64_t high, uint64_t low, uint32_t value)
{
	const qfw_kernel_policy_t *policy = item_of(&policies, 0);
	if (policy == NULL) {
		return UNSURE;
	}
	unsigned alias = value >> QFW_SOURCE_ALIAS_SHIFT & 0x7f;
	if (alias == QFW_SOURCE_UNSURE_ALIAS &&
	    !(value & (QFW_SOURCE_DENIED | QFW_SOURCE_NOT_ALLOWED))) {
		return UNSURE;
	}
	if (alias != 0 && alias != QFW_SOURCE_UNSURE_ALIAS) {
		value |= value_of(&policy->sources,
		                  qfw_addr_embedded_v4((qfw_addr_t){ high, low }, alias)) &
		         QFW_SOURCE_PLACE;
	}
	// The first bits of a value, and the first rings, are in the order of the
	// reasons.
#pragma unroll
	for (unsigned reason = 0; reason <= QFW_LAST_CLIENT_REASON; reason++) {
		if (value >> reason & 1) {
			return policy->has_exempt_if ? UNSURE :
			                               verdict(reason, policy->deny_action);
		}
	}
	return GO_ON;
}

/*! The same for a subnet, if all of it fares alike. */
SEPARATE int judge_subnet(packet_t *packet)
{
	const qfw_kernel_policy_t *policy = item_of(&policies, 0);
	if (packet == NULL || policy == NULL || policy->refuses_by_cname) {
		return UNSURE;
	}
	qfw_range_t range = qfw_net_range(packet->subnet);
	if (step_of(&policy->sources, range.first) != step_of(&policy->sources, range.last)) {
		return UNSURE;
	}
	uint32_t value = value_of(&policy->sources, range.first);
	// The scope is the subnet's own length, unless it has to tell countries or AS numbers
	// apart.
	if (policy->server.echoes_subnets && policy->has_databases &&
	    !(value & (QFW_SOURCE_DENIED | QFW_SOURCE_NOT_ALLOWED))) {
		return UNSURE;
	}
	packet->scope = (uint8_t)(packet->subnet.length -
	                          (qfw_addr_is_v4(range.first) ? QFW_V4_OFFSET : 0));
	return judge_address(range.first.high, range.first.low, value);
}

QFW_INLINE bool has_type(const uint64_t *bits, size_t words, uint16_t qtype)
{
	return qtype / 64U < words && (bits[masked(qtype / 64U, words - 1)] >> qtype % 64 & 1);
}

QFW_INLINE int judge_question(packet_t *packet, const qfw_kernel_policy_t *policy)
{
	if (has_type(policy->refused_types, QFW_COUNT(policy->refused_types), packet->qtype)) {
		return verdict(QFW_REASON_QTYPE_REFUSED, QFW_ACTION_REFUSE);
	}
	return policy->has_names && find_name(packet, &policy->name_key, NAMES, false) !=
	                                    QFW_ACTION_ALLOW ?
	               verdict(QFW_REASON_NAME_DENIED, policy->deny_action) :
	               GO_ON;
}

SEPARATE int judge_sender(packet_t *packet, uint32_t value)
{
	const qfw_kernel_policy_t *policy = item_of(&policies, 0);
	if (packet == NULL || policy == NULL) {
		return UNSURE;
	}
	int action = judge_blocks(packet, policy, value, false);
	if (packet->may_be_verified && action != judge_blocks(packet, policy, value, true)) {
		return UNSURE;
	}
	return action != QFW_ACTION_ALLOW ? verdict(QFW_RING_BLOCK, (unsigned)action) : GO_ON;
}

/*! Like judge_shed() in the module. */
QFW_INLINE int judge_shed(packet_t *packet, const qfw_kernel_policy_t *policy, uint32_t value,
                          int shed)
{
	int result = packet->has_subnet ?
	                     GO_ON :
	                     judge_address(packet->source.high, packet->source.low, value);
	// With `exempt-if`, the module leaves these checks out too.
	if (result > GO_ON || (result == UNSURE && !policy->has_exempt_if)) {
		return result;
	}
	result = judge_question(packet, policy);
	if (result != GO_ON) {
		return result;
	}
	int action = judge_blocks(packet, policy, value, false);
	return action != QFW_ACTION_ALLOW && action != QFW_ACTION_BLOCK ?
	               verdict(QFW_RING_BLOCK, (unsigned)action) :
	               verdict(QFW_RING_OVERLOAD, (unsigned)shed);
}

/*! The stages after the view. */
QFW_INLINE int judge_rest(packet_t *packet, const qfw_kernel_policy_t *policy, uint32_t value)
{
	int shed = policy->shedding.is_on ? draw_shedding(packet) : QFW_ACTION_ALLOW;
	if (shed != QFW_ACTION_ALLOW) {
		return judge_shed(packet, policy, value, shed);
	}
	int result = packet->has_subnet ?
	                     judge_subnet(packet) :
	                     judge_address(packet->source.high, packet->source.low, value);
	if (result != GO_ON) {
		return result;
	}
	result = judge_question(packet, policy);
	if (result != GO_ON) {
		return result;
	}
	if (policy->has_rules &&
	    !has_type(policy->spared_types, QFW_COUNT(policy->spared_types), packet->qtype)) {
		return UNSURE;
	}
	return judge_sender(packet, value);
}

/*! Tells if the program can send what the module would. NXDOMAIN needs the zone's SOA record. */
QFW_INLINE bool can_carry_out(packet_t *packet, const qfw_kernel_server_t *server)
{
	// For other queries, Knot's reply about a zone that it lacks is not simply REFUSED.
	bool is_ordinary = read16(at(packet, packet->question_end - 2)) == CLASS_IN &&
	                   packet->qtype != 0 && packet->qtype != TYPE_AXFR &&
	                   packet->qtype != TYPE_IXFR && !packet->wants_zone_version;
	bool has_reply = packet->action == QFW_ACTION_REFUSE ||
	                 (packet->action == QFW_ACTION_HIDE && is_ordinary) ||
	                 packet->action == QFW_ACTION_TRUNCATE ||
	                 packet->action == QFW_ACTION_SERVFAIL;
	return packet->action == QFW_ACTION_DROP ||
	       (has_reply && !(packet->wants_nsid && server->nsid_size > QFW_KERNEL_MAX_NSID));
}

/*! Returns true, with the packet's action and ring set, if the module would surely stop the query.
 */
SEPARATE int judge(packet_t *packet)
{
	const qfw_kernel_policy_t *policy = item_of(&policies, 0);
	if (packet == NULL || policy == NULL) {
		return false;
	}
	uint32_t value = value_of(&policy->sources, packet->source);
	packet->has_subnet = packet->scope = 0;
	if ((value & QFW_SOURCE_EXEMPT) || !read_cookie(packet, &policy->server)) {
		return false;
	}
	// A view that stops the query has no use for its subnet.
	int result = judge_view(packet, policy, value);
	if (packet->ecs != 0 &&
	    !read_subnet(packet, result == GO_ON ? value : 0, policy->server.echoes_subnets)) {
		return false;
	}
	result = result != GO_ON ? result : judge_rest(packet, policy, value);
	if (result <= GO_ON || may_have_own_policy(packet, policy) ||
	    (policy->has_proxies && value_of(&policy->proxies, packet->source) != 0)) {
		return false;
	}
	packet->action = (uint8_t)result;
	packet->ring = (uint8_t)(result >> 8);
	packet->scope = packet->action != QFW_ACTION_HIDE ? packet->scope : 0;
	return can_carry_out(packet, &policy->server);
}
