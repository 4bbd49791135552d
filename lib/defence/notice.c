// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/defence/notice.h"

#include <stdio.h>

#include "lib/dns/name.h"

#define TAIL_SIZE (QFW_COMMENT_SIZE + 112)

static char *put_sources(const qfw_target_t *target, char *out)
{
	out = stpcpy(stpcpy(out, " client="), qfw_net_text(target->net).text);
	if (target->port_bits > 0) {
		out += snprintf(out, sizeof(" ports=65535-65535"), " ports=%u-%u", target->port,
		                qfw_target_last_port(target));
	}
	return out;
}

void qfw_notice_text(const qfw_notice_t *notice, bool dry_run, char *out, size_t size)
{
	static const char *const changes[] = {
		[QFW_BLOCK_WARNING] = "warning",
		[QFW_BLOCK_STARTED] = "started",
		[QFW_BLOCK_ENDED] = "ended",
	};
	const qfw_target_t *target = &notice->target;
	const char *applies = target->unverified_only ? " applies=unverified" : " applies=all";
	bool has_comment = notice->comment[0] != '\0';
	char tail[TAIL_SIZE];
	(void)snprintf(
		tail, sizeof(tail), " detector=%s action=%s%s duration=%u%s%s%s%s",
		notice->detector,
		notice->action != QFW_ACTION_ALLOW ? qfw_action_name(notice->action) : "none",
		target->is_suffix ? "" : applies, notice->duration, dry_run ? " dry-run=on" : "",
		has_comment ? " comment=\"" : "", notice->comment, has_comment ? "\"" : "");

	const char *end = out + size;
	out = stpcpy(stpcpy(out, target->is_suffix ? "mitigation=" : "block="),
	             changes[notice->change]);
	if (target->is_suffix) {
		out = stpcpy(out, " suffix=");
		out += qfw_name_text(target->suffix, out, (size_t)(end - out) - strlen(tail));
	} else {
		out = put_sources(target, out);
	}
	(void)snprintf(out, (size_t)(end - out), "%s", tail);
}
