// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The XDP program. It stops a query if it is sure that the module would, and in the same way. Every
 * other packet goes up untouched.
 */

#include "tool/xdp/program/judge.h"

/*! Another processor's clock may be a tick ahead of ours. */
#define CLOCK_SKEW UINT64_C(100000000)

/*! Under another licence, the kernel would hold some of its functions back. */
char licence[] SEC("license") = "GPL";

QFW_INLINE bool is_fresh(uint64_t beat, uint64_t now)
{
	return now + CLOCK_SKEW - beat < QFW_KERNEL_PATIENCE + CLOCK_SKEW;
}

/*! BPF has no fence, but an atomic operation that returns a value is one. */
QFW_INLINE void fence(packet_t *packet)
{
	(void)__sync_lock_test_and_set(&packet->fence, 0);
}

/*! Counts a stopped query, and then samples it. The reply has left its name in place. */
SEPARATE int record(packet_t *packet)
{
	qfw_kernel_output_t *output = item_of(&outputs, bpf_get_smp_processor_id());
	if (packet == NULL || output == NULL) {
		return 0;
	}
	uint64_t number = masked(packet->ring, 0xff);
	if (number >= QFW_RINGS) {
		return 0;
	}
	qfw_kernel_ring_t *ring = &output->rings[number];
	ring->stopped++;
	output->shed[masked(packet->standing, QFW_STANDINGS - 1)] +=
		packet->ring == QFW_RING_OVERLOAD;
	uint32_t pushed = ring->pushed;
	if (pushed - *(volatile uint32_t *)&ring->popped >= QFW_KERNEL_SAMPLES) {
		return 0;
	}
	qfw_kernel_sample_t *sample = &ring->samples[masked(pushed, QFW_KERNEL_SAMPLES - 1)];
	sample->source = packet->source;
	sample->local = packet->local;
	sample->subnet.addr = packet->subnet.addr;
	sample->subnet.length = packet->has_subnet ? packet->subnet.length : 0;
	sample->port = packet->port;
	sample->qtype = packet->qtype;
	sample->action = packet->action;
	copy(sample->name, at(packet, name_offset(packet)), sizeof(sample->name));
	(void)__sync_lock_test_and_set(&ring->pushed, pushed + 1);
	return 0;
}

/*! The same as `end`, in a form that shows the verifier its bounds. */
QFW_INLINE uint64_t frame_size(const packet_t *packet)
{
	return masked(packet->end - 1, OFFSET_MASK) + 1;
}

QFW_INLINE bool load_frame(struct xdp_md *ctx, packet_t *packet)
{
	return packet->end > packet->udp && packet->end <= LONGEST_FRAME &&
	       bpf_xdp_load_bytes(ctx, 0, packet->frame, frame_size(packet)) == 0;
}

/*! If the frame cannot take the reply's size, it is still whole. */
QFW_INLINE bool store_frame(struct xdp_md *ctx, packet_t *packet)
{
	int growth = (int)packet->end - (int)bpf_xdp_get_buff_len(ctx);
	return bpf_xdp_adjust_tail(ctx, growth) == 0 &&
	       bpf_xdp_store_bytes(ctx, 0, packet->frame, frame_size(packet)) == 0;
}

/*! The helper beats after each change of the map, so an answer holds until the next beat. */
QFW_INLINE bool find_endpoint(packet_t *packet, uint64_t beat)
{
	const qfw_endpoint_t *wanted = &packet->destination;
	if (packet->found_at == beat && packet->found.port == wanted->port &&
	    qfw_addr_equal(packet->found.addr, wanted->addr)) {
		return true;
	}
	const uint8_t *is_wildcard = bpf_map_lookup_elem(&endpoints, wanted);
	if (is_wildcard == NULL) {
		return false;
	}
	packet->found = *wanted;
	packet->found_at = beat;
	packet->found_wildcard = *is_wildcard;
	return true;
}

QFW_INLINE bool is_for_knotd(packet_t *packet, const qfw_kernel_policy_t *policy)
{
	uint64_t beat = *(const volatile uint64_t *)&policy->helper_beat;
	if (!is_fresh(beat, packet->now) || !find_endpoint(packet, beat)) {
		return false;
	}
	packet->local = packet->destination.addr;
	if (packet->found_wildcard && policy->server.hides_local) {
		packet->local = packet->is_v4 ? qfw_addr_v4(0) : (qfw_addr_t){ 0, 0 };
	}
	return true;
}

/*! With "frags", a device with a large MTU takes the program in native mode too. */
SEC("xdp.frags")
int qfirewall(struct xdp_md *ctx)
{
	const qfw_kernel_policy_t *policy = item_of(&policies, 0);
	packet_t *packet = item_of(&packets, 0);
	if (policy == NULL || packet == NULL) {
		return XDP_PASS;
	}
	uint32_t revision = *(const volatile uint32_t *)&policy->revision;
	if (revision == 0 || !read_headers(ctx, packet)) {
		return XDP_PASS;
	}
	fence(packet);
	packet->now = bpf_ktime_get_coarse_ns();
	if (!is_for_knotd(packet, policy) || !is_fresh(policy->module_beat, packet->now) ||
	    !load_frame(ctx, packet) || !read_query(packet) || !judge(packet) ||
	    !would_arrive(packet, ctx->ingress_ifindex)) {
		return XDP_PASS;
	}
	bool drops = packet->action == QFW_ACTION_DROP;
	if (!drops) {
		write_reply(packet);
	}
	fence(packet);
	if (*(const volatile uint32_t *)&policy->revision != revision ||
	    (!drops && !store_frame(ctx, packet))) {
		return XDP_PASS;
	}
	record(packet);
	return drops ? XDP_DROP : XDP_TX;
}
