// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/kernel/harvest.h"

#include "lib/policy/judge.h"

static qfw_reason_t reason_of(unsigned ring)
{
	switch (ring) {
	case QFW_RING_VIEW:
		return QFW_REASON_VIEW;
	case QFW_RING_BLOCK:
		return QFW_REASON_DYNAMIC_BLOCK;
	case QFW_RING_OVERLOAD:
		return QFW_REASON_OVERLOAD;
	default:
		return ring;
	}
}

static unsigned waiting(qfw_kernel_ring_t *ring)
{
	uint32_t count = __atomic_load_n(&ring->pushed, __ATOMIC_ACQUIRE) - ring->popped;
	return QFW_MIN(count, QFW_KERNEL_SAMPLES);
}

static bool read_sample(qfw_kernel_sample_t sample, qfw_reason_t reason, const qfw_policy_t *policy,
                        qfw_event_t *event)
{
	if (knot_dname_wire_check(sample.name, sample.name + KNOT_DNAME_MAXLEN, NULL) <= 0 ||
	    sample.action == QFW_ACTION_ALLOW || sample.action > QFW_ACTION_HIDE ||
	    sample.subnet.length > QFW_ADDR_BITS) {
		return false;
	}
	knot_dname_to_lower(sample.name);
	qfw_query_t query = { .source = sample.source,
		              .port = sample.port,
		              .qtype = sample.qtype,
		              .name = sample.name,
		              .local = sample.local };
	qfw_verdict_t verdict = { .action = sample.action,
		                  .reason = reason,
		                  .offloaded = true,
		                  .has_subnet = sample.subnet.length > 0,
		                  .subnet = sample.subnet };
	if (policy != NULL) {
		verdict.country = qfw_judge_country(policy, &query, &verdict);
		const qfw_view_t *view =
			reason == QFW_REASON_VIEW ? qfw_views_find(&policy->views, &query) : NULL;
		if (view != NULL) {
			verdict.by = QFW_BY_VIEWS;
			verdict.index = (uint32_t)(view - policy->views.items);
		}
	}
	qfw_event_fill(event, &query, NULL, &verdict);
	event->asn = policy != NULL ? qfw_judge_asn(policy, &query, &verdict) : QFW_ASN_UNKNOWN;
	return true;
}

/*!
 * The program counts a query before it samples it, so the samples are counted first here. Then
 * there are never more of them than queries.
 */
static void harvest_ring(qfw_harvest_t *harvest, unsigned number, const qfw_policy_t *policy,
                         const qfw_reaper_t *reaper)
{
	uint64_t samples = 0;
	uint64_t total = 0;
	for (size_t i = 0; i < harvest->count; i++) {
		qfw_kernel_ring_t *ring = &harvest->outputs[i].rings[number];
		samples += waiting(ring);
		total += __atomic_load_n(&ring->stopped, __ATOMIC_RELAXED);
	}
	uint64_t amount = total - harvest->stopped[number];
	harvest->stopped[number] = total;
	if (amount > 0) {
		reaper->count(reason_of(number), amount, reaper->ctx);
	}
	for (size_t i = 0; i < harvest->count && samples > 0; i++) {
		qfw_kernel_ring_t *ring = &harvest->outputs[i].rings[number];
		for (unsigned left = waiting(ring); left > 0 && samples > 0; left--, samples--) {
			uint32_t popped = ring->popped;
			qfw_event_t event = { .weight = (uint32_t)QFW_MIN(amount / samples,
				                                          UINT32_MAX) };
			amount -= event.weight;
			if (read_sample(ring->samples[popped % QFW_KERNEL_SAMPLES],
			                reason_of(number), policy, &event)) {
				reaper->sample(&event, reaper->ctx);
			}
			__atomic_store_n(&ring->popped, popped + 1, __ATOMIC_RELEASE);
		}
	}
}

void qfw_harvest(qfw_harvest_t *harvest, const qfw_policy_t *policy, const qfw_reaper_t *reaper)
{
	for (unsigned number = 0; number < QFW_RINGS; number++) {
		harvest_ring(harvest, number, policy, reaper);
	}
}

void qfw_harvest_shed(qfw_harvest_t *harvest, qfw_overload_t *overload)
{
	for (size_t standing = 0; standing < QFW_STANDINGS; standing++) {
		uint64_t total = 0;
		for (size_t i = 0; i < harvest->count; i++) {
			total += __atomic_load_n(&harvest->outputs[i].shed[standing],
			                         __ATOMIC_RELAXED);
		}
		if (overload != NULL) {
			overload->offloaded[standing] += total - harvest->shed[standing];
		}
		harvest->shed[standing] = total;
	}
}
