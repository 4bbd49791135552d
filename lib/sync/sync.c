// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/sync/sync.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <syslog.h>

#include "lib/sync/apply.h"

/*! After a hello, an entry's origin speaks first. The others step in, one by one, if it does not.
 */
#define OWN_DELAY (250 * QFW_MILLISECOND)
#define OTHERS_DELAY QFW_SECOND
#define OTHERS_SPREAD (2 * QFW_SECOND)
#define OTHERS_SKEW 7.0 /*!< The logarithm of a large fleet's size. */
#define ANSWER_INTERVAL QFW_SECOND
/*! A reload waits for the caller, so listening gets only so long at a time. */
#define LISTEN_TIME (10 * QFW_MILLISECOND)
#define HELLO_INTERVAL (10 * QFW_SECOND)
#define UNBLOCK_SECONDS 3600
/*! Rounding and delays make copies of a block differ by up to this much. */
#define SLACK_SECONDS 2U

typedef struct {
	const qfw_sync_t *sync;
	qfw_time_t now;
	qfw_sync_log_f *log;
	void *ctx;
} turn_t;

#define SAY(turn, priority, ...)                                                                   \
	do {                                                                                       \
		qfw_error_t line;                                                                  \
		qfw_error_set(&line, __VA_ARGS__);                                                 \
		(turn)->log(priority, line.text, (turn)->ctx);                                     \
	} while (0)

static void schedule(qfw_sync_state_t *state, qfw_ledger_entry_t *entry, qfw_time_t due)
{
	entry->due = entry->due != 0 ? QFW_MIN(entry->due, due) : due;
	state->next_due = QFW_MIN(state->next_due, entry->due);
}

/*! Early draws are rare, so that few servers speak before they have heard the first. */
static qfw_time_t draw_delay(qfw_sync_state_t *state)
{
	state->draws++;
	uint64_t draw = qfw_hash(&state->ledger.secret, &state->draws, sizeof(state->draws));
	double share = 1 + log((double)(draw | 1) / (double)UINT64_MAX) / OTHERS_SKEW;
	return OTHERS_DELAY + (qfw_time_t)(fmax(share, 0) * OTHERS_SPREAD);
}

static void declare(const qfw_sync_t *sync, qfw_message_t *message, qfw_time_t now)
{
	qfw_sync_state_t *state = sync->state;
	struct timespec wall;
	clock_gettime(CLOCK_REALTIME, &wall);
	memcpy(message->origin, state->origin, sizeof(message->origin));
	qfw_ledger_stamp(&state->ledger, message, qfw_time_from(wall) / QFW_MILLISECOND, now);
	qfw_ledger_entry_t *entry = qfw_ledger_put(&state->ledger, message, true, now);
	entry->is_own = true;
	schedule(state, entry, now);
	if (qfw_message_is_manual(message)) {
		qfw_sync_rebuild(sync, &message->target, now);
	}
}

/*!
 * Returns false for a block that only takes note, and for one from before a restart: another server
 * may have ended that meanwhile, and would take it for a new one.
 */
static bool describe(const qfw_sync_t *sync, const qfw_notice_t *block, bool is_mitigation,
                     qfw_message_t *message)
{
	*message = (qfw_message_t){
		.type = is_mitigation ? QFW_MESSAGE_MITIGATION : QFW_MESSAGE_BLOCK,
		.seconds = block->duration,
		.code = block->code,
		.target = block->target,
	};
	bool is_remote = strcmp(block->detector, QFW_DETECTOR_FLEET) == 0;
	(void)snprintf(message->detector, sizeof(message->detector), "%s",
	               is_remote ? "prsd" : block->detector);
	memcpy(message->comment, block->comment, is_remote ? 0 : sizeof(message->comment));
	const qfw_defence_config_t *config = sync->tables.defence->guard.config;
	return block->change == QFW_BLOCK_STARTED && block->detector != qfw_restored_block &&
	       (block->action != QFW_ACTION_ALLOW ||
	        (is_mitigation && config != NULL && config->prsd.policies.count > 0));
}

void qfw_sync_note(const qfw_sync_t *sync, const qfw_notice_t *notice, qfw_time_t now)
{
	qfw_message_t message;
	if (sync->config != NULL && strcmp(notice->detector, QFW_DETECTOR_FLEET) != 0 &&
	    describe(sync, notice,
	             notice->target.is_suffix && strcmp(notice->detector, QFW_DETECTOR_MANUAL) != 0,
	             &message)) {
		declare(sync, &message, now);
	}
}

void qfw_sync_unblock(const qfw_sync_t *sync, const qfw_target_t *target, qfw_time_t now)
{
	if (sync->config != NULL) {
		declare(sync,
		        &(qfw_message_t){ .type = QFW_MESSAGE_UNBLOCK,
		                          .seconds = UNBLOCK_SECONDS,
		                          .target = *target },
		        now);
	}
}

typedef struct {
	const turn_t *turn;
	bool is_mitigation;
} review_t;

/*! Catches a block that was prolonged, or that started unannounced. */
static void review_block(const qfw_notice_t *block, uint32_t seconds_left, void *ctx)
{
	const review_t *review = ctx;
	const qfw_sync_t *sync = review->turn->sync;
	qfw_time_t now = review->turn->now;
	qfw_message_t message;
	if (!describe(sync, block, review->is_mitigation, &message)) {
		return;
	}
	const qfw_ledger_entry_t *entry = qfw_ledger_find(&sync->state->ledger, &message, now);
	uint64_t known = entry != NULL ? (entry->end - now) / QFW_SECOND : 0;
	bool has_risen =
		entry != NULL && review->is_mitigation && message.code > entry->message.code;
	// Entries that pushed each other out would be declared in turns for ever.
	bool fits =
		entry != NULL || qfw_ledger_has_room(&sync->state->ledger, &message.target, now);
	if (fits && (seconds_left > 2 * known + SLACK_SECONDS || (has_risen && seconds_left > 0))) {
		message.seconds = QFW_MIN(seconds_left, QFW_MAX_DURATION);
		declare(sync, &message, now);
	}
}

static void tick(const turn_t *turn)
{
	const qfw_sync_t *sync = turn->sync;
	qfw_sync_state_t *state = sync->state;
	qfw_blocks_t *tables[QFW_BLOCK_TABLES];
	for (size_t i = qfw_block_tables_list(sync->tables, tables); i-- > 0;) {
		if (tables[i] != qfw_manual_table(sync->tables.remote) &&
		    qfw_blocks_any(tables[i])) {
			qfw_blocks_each(
				tables[i], turn->now, review_block,
				&(review_t){ turn,
			                     tables[i] == sync->tables.defence->mitigations });
		}
	}
	uint64_t dropped = state->malformed + state->oversized + state->overflowed;
	if (dropped > state->told_dropped) {
		SAY(turn, LOG_WARNING, "sync=dropped count=%" PRIu64 " (%s)",
		    dropped - state->told_dropped, state->complaint.text);
	}
	state->told_dropped = dropped;
}

static void answer_hello(qfw_sync_state_t *state, qfw_time_t now, bool own_only)
{
	qfw_time_t delay = draw_delay(state);
	for (qfw_ledger_entry_t *entry = state->ledger.entries;
	     entry < state->ledger.entries + QFW_LEDGER_SIZE; entry++) {
		if (entry->end > now && (entry->is_own || !own_only)) {
			schedule(state, entry, now + (entry->is_own ? OWN_DELAY : delay));
		}
	}
}

static void follow_link(const turn_t *turn)
{
	const qfw_sync_t *sync = turn->sync;
	qfw_sync_state_t *state = sync->state;
	if (!XXH128_isEqual(state->link_key, sync->link_key)) {
		state->link_key = sync->link_key;
		state->status = (qfw_link_status_t){ 0 };
		state->told_of_outage = false;
	}
	qfw_link_status_t before = state->status;
	const qfw_link_status_t *status = &state->status;
	state->status = qfw_link_poll(sync->link);
	if (status->oversized > before.oversized) {
		state->oversized += status->oversized - before.oversized;
		qfw_error_set(&state->complaint, "not text of at most %d bytes", QFW_MAX_MESSAGE);
	}
	if (status->overflowed > before.overflowed) {
		state->overflowed += status->overflowed - before.overflowed;
		state->must_ask = true;
		qfw_error_set(&state->complaint, "too many at once");
	}
	if (status->is_muted && !before.is_muted) {
		SAY(turn, LOG_WARNING,
		    "sync=muted (not permitted to publish on %s, or to ask what was missed)",
		    sync->config->channel);
	}
	if (status->is_up && status->connections != before.connections) {
		SAY(turn, LOG_INFO, "sync=connected server=%s", status->detail.text);
		state->told_of_outage = false;
		state->must_ask = true;
		state->next_hello = 0;
		// The others may have missed what this server did while it was away.
		answer_hello(state, turn->now, true);
	} else if (!status->is_up && status->detail.text[0] != '\0' && !state->told_of_outage) {
		SAY(turn, LOG_WARNING, "sync=disconnected (%s)", status->detail.text);
		state->told_of_outage = true;
	}
}

static void hear(const turn_t *turn, const qfw_message_t *message)
{
	const qfw_sync_t *sync = turn->sync;
	qfw_sync_state_t *state = sync->state;
	if (message->type == QFW_MESSAGE_HELLO) {
		state->was_asked = true;
		return;
	}
	qfw_ledger_entry_t *entry = qfw_ledger_outranks(&state->ledger, message, turn->now);
	if (entry != NULL && entry->message.stamp == message->stamp &&
	    entry->message.type == message->type) {
		entry->due = 0; // Someone else has said it.
	} else if (entry != NULL) {
		schedule(state, entry, turn->now + draw_delay(state)); // The sender is behind.
	} else if (sync->config->consume) {
		qfw_sync_apply(turn->sync, qfw_ledger_put(&state->ledger, message, true, turn->now),
		               turn->now);
	} else {
		// Only so that this server's own stamps come after it.
		(void)qfw_ledger_put(&state->ledger, message, false, turn->now);
	}
}

static void receive(const turn_t *turn)
{
	const qfw_sync_t *sync = turn->sync;
	qfw_sync_state_t *state = sync->state;
	qfw_time_t end = qfw_time_now() + LISTEN_TIME;
	for (char *text; qfw_time_now() < end && (text = qfw_link_receive(sync->link)) != NULL;) {
		qfw_message_t message;
		if (!qfw_message_read(&message, text, &state->complaint)) {
			state->malformed++;
		} else {
			if (sync->config->debug) {
				SAY(turn, LOG_INFO, "sync=received %s", text);
			}
			state->received++;
			hear(turn, &message);
		}
		free(text);
	}
	if (state->was_asked && turn->now >= state->next_answer) {
		state->next_answer = turn->now + ANSWER_INTERVAL;
		state->was_asked = false;
		answer_hello(state, turn->now, !sync->config->consume);
	}
}

static bool send_message(const turn_t *turn, const qfw_message_t *message)
{
	const qfw_sync_t *sync = turn->sync;
	char *text = qfw_message_write(message);
	if (text != NULL && sync->config->debug) {
		SAY(turn, LOG_INFO, "sync=sent %s", text);
	}
	bool ok = qfw_link_send(sync->link, text);
	sync->state->sent += ok;
	return ok;
}

static bool publishes(const qfw_sync_t *sync, const qfw_target_t *target)
{
	const qfw_sync_config_t *config = sync->config;
	return config->publish && !sync->dry_run &&
	       (target->is_suffix ? config->publish_suffixes : config->publish_netmasks);
}

static void send_due(const turn_t *turn)
{
	const qfw_sync_t *sync = turn->sync;
	qfw_sync_state_t *state = sync->state;
	state->next_due = UINT64_MAX;
	for (qfw_ledger_entry_t *entry = state->ledger.entries;
	     entry < state->ledger.entries + QFW_LEDGER_SIZE; entry++) {
		if (entry->due > turn->now) {
			state->next_due = QFW_MIN(state->next_due, entry->due);
		}
		if (entry->due == 0 || entry->due > turn->now) {
			continue;
		}
		qfw_message_t message = entry->message;
		message.seconds =
			entry->end > turn->now ?
				(uint32_t)((entry->end - turn->now + QFW_SECOND / 2) / QFW_SECOND) :
				0;
		if (message.seconds > 0 && publishes(sync, &message.target) &&
		    !send_message(turn, &message)) {
			state->next_due = turn->now;
			return;
		}
		entry->due = 0;
	}
}

void qfw_sync_poll(const qfw_sync_t *sync, qfw_time_t now, qfw_sync_log_f *log, void *ctx)
{
	qfw_sync_state_t *state = sync->state;
	if (state == NULL) {
		return;
	}
	const turn_t turn = { sync, now, log, ctx };
	follow_link(&turn);
	// Before listening, so that an old unblock does not end a block that is not yet in the
	// ledger.
	if (now >= state->next_tick) {
		state->next_tick = now + QFW_SECOND;
		tick(&turn);
	}
	receive(&turn);
	if (state->status.is_up && state->must_ask && now >= state->next_hello) {
		qfw_message_t hello = { .type = QFW_MESSAGE_HELLO };
		memcpy(hello.origin, state->origin, sizeof(hello.origin));
		state->must_ask = !send_message(&turn, &hello);
		state->next_hello = state->must_ask ? now : now + HELLO_INTERVAL;
	}
	if (state->status.is_up && now >= state->next_due) {
		send_due(&turn);
	}
}

void qfw_sync_leave(const qfw_sync_t *sync)
{
	if (sync->link != NULL) {
		qfw_link_stop(sync->link);
	}
}

json_t *qfw_sync_json(const qfw_sync_t *sync)
{
	const qfw_sync_state_t *state = sync->state;
	return state == NULL ?
	               NULL :
	               json_pack("{sb sI sI sI sI sI}", "connected", state->status.is_up, "sent",
	                         (json_int_t)state->sent, "received", (json_int_t)state->received,
	                         "malformed", (json_int_t)state->malformed, "oversized",
	                         (json_int_t)state->oversized, "overflowed",
	                         (json_int_t)state->overflowed);
}
