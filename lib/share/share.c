// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/share/share.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <syslog.h>

#include "lib/share/apply.h"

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
	const qfw_state_t *state;
	qfw_time_t now;
	qfw_share_log_f *log;
	void *ctx;
} turn_t;

#define SAY(turn, priority, ...)                                                                   \
	do {                                                                                       \
		qfw_error_t line;                                                                  \
		qfw_error_set(&line, __VA_ARGS__);                                                 \
		(turn)->log(priority, line.text, (turn)->ctx);                                     \
	} while (0)

static void schedule(qfw_books_t *books, qfw_ledger_entry_t *entry, qfw_time_t due)
{
	entry->due = entry->due != 0 ? QFW_MIN(entry->due, due) : due;
	books->next_due = QFW_MIN(books->next_due, entry->due);
}

/*! Early draws are rare, so that few servers speak before they have heard the first. */
static qfw_time_t draw_delay(qfw_books_t *books)
{
	books->draws++;
	uint64_t draw = qfw_hash(&books->ledger.secret, &books->draws, sizeof(books->draws));
	double share = 1 + log((double)(draw | 1) / (double)UINT64_MAX) / OTHERS_SKEW;
	return OTHERS_DELAY + (qfw_time_t)(fmax(share, 0) * OTHERS_SPREAD);
}

static void declare(const qfw_state_t *state, qfw_message_t *message, qfw_time_t now)
{
	qfw_books_t *books = state->fleet.books;
	struct timespec wall;
	clock_gettime(CLOCK_REALTIME, &wall);
	memcpy(message->origin, books->origin, sizeof(message->origin));
	qfw_ledger_stamp(&books->ledger, message, qfw_time_from(wall) / QFW_MILLISECOND, now);
	qfw_ledger_entry_t *entry = qfw_ledger_put(&books->ledger, message, true, now);
	entry->is_own = true;
	schedule(books, entry, now);
	if (qfw_message_is_manual(message)) {
		qfw_share_rebuild(state, &message->target, now);
	}
}

/*! Returns false for a block that only takes note. */
static bool describe(const qfw_state_t *state, const qfw_notice_t *block, bool is_mitigation,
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
	const qfw_defence_config_t *config = state->defence.guard.config;
	return block->change == QFW_BLOCK_STARTED &&
	       (block->action != QFW_ACTION_ALLOW ||
	        (is_mitigation && config != NULL && config->prsd.remedies.count > 0));
}

void qfw_share_note(const qfw_state_t *state, const qfw_notice_t *notice, qfw_time_t now)
{
	qfw_message_t message;
	if (state->fleet.config != NULL && strcmp(notice->detector, QFW_DETECTOR_FLEET) != 0 &&
	    describe(state, notice,
	             notice->target.is_suffix && strcmp(notice->detector, QFW_DETECTOR_MANUAL) != 0,
	             &message)) {
		declare(state, &message, now);
	}
}

void qfw_share_unblock(const qfw_state_t *state, const qfw_target_t *target, qfw_time_t now)
{
	if (state->fleet.config != NULL) {
		declare(state,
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
	const qfw_state_t *state = review->turn->state;
	qfw_time_t now = review->turn->now;
	qfw_message_t message;
	if (!describe(state, block, review->is_mitigation, &message)) {
		return;
	}
	const qfw_ledger_entry_t *entry =
		qfw_ledger_find(&state->fleet.books->ledger, &message, now);
	uint64_t known = entry != NULL ? (entry->end - now) / QFW_SECOND : 0;
	bool has_risen =
		entry != NULL && review->is_mitigation && message.code > entry->message.code;
	// Entries that pushed each other out would be declared in turns for ever.
	bool fits = entry != NULL ||
	            qfw_ledger_has_room(&state->fleet.books->ledger, &message.target, now);
	if (fits && (seconds_left > 2 * known + SLACK_SECONDS || (has_risen && seconds_left > 0))) {
		message.seconds = QFW_MIN(seconds_left, QFW_MAX_DURATION);
		declare(state, &message, now);
	}
}

static void tick(const turn_t *turn)
{
	const qfw_state_t *state = turn->state;
	qfw_books_t *books = state->fleet.books;
	qfw_blocks_t *tables[QFW_STATE_TABLES];
	for (size_t i = qfw_state_blocks(state, tables); i-- > 0;) {
		if (tables[i] != qfw_manual_table(state->fleet.blocks) &&
		    qfw_blocks_any(tables[i])) {
			qfw_blocks_each(
				tables[i], turn->now, review_block,
				&(review_t){ turn, tables[i] == state->defence.mitigations });
		}
	}
	uint64_t dropped = books->malformed + books->oversized + books->overflowed;
	if (dropped > books->told_dropped) {
		SAY(turn, LOG_WARNING, "sync=dropped count=%" PRIu64 " (%s)",
		    dropped - books->told_dropped, books->complaint.text);
	}
	books->told_dropped = dropped;
}

static void answer_hello(qfw_books_t *books, qfw_time_t now, bool own_only)
{
	qfw_time_t delay = draw_delay(books);
	for (qfw_ledger_entry_t *entry = books->ledger.entries;
	     entry < books->ledger.entries + QFW_LEDGER_SIZE; entry++) {
		if (entry->end > now && (entry->is_own || !own_only)) {
			schedule(books, entry, now + (entry->is_own ? OWN_DELAY : delay));
		}
	}
}

static void follow_link(const turn_t *turn)
{
	const qfw_member_t *member = &turn->state->fleet;
	qfw_books_t *books = member->books;
	if (!XXH128_isEqual(books->link_key, member->link_key)) {
		books->link_key = member->link_key;
		books->status = (qfw_link_status_t){ 0 };
		books->told_of_outage = false;
	}
	qfw_link_status_t before = books->status;
	const qfw_link_status_t *status = &books->status;
	books->status = qfw_link_poll(member->link);
	if (status->oversized > before.oversized) {
		books->oversized += status->oversized - before.oversized;
		qfw_error_set(&books->complaint, "not text of at most %d bytes", QFW_MAX_MESSAGE);
	}
	if (status->overflowed > before.overflowed) {
		books->overflowed += status->overflowed - before.overflowed;
		books->must_ask = true;
		qfw_error_set(&books->complaint, "too many at once");
	}
	if (status->is_muted && !before.is_muted) {
		SAY(turn, LOG_WARNING,
		    "sync=muted (not permitted to publish on %s, or to ask what was missed)",
		    member->config->channel);
	}
	if (status->is_up && status->connections != before.connections) {
		SAY(turn, LOG_INFO, "sync=connected server=%s", status->detail.text);
		books->told_of_outage = false;
		books->must_ask = true;
		books->next_hello = 0;
		// The others may have missed what this server did while it was away.
		answer_hello(books, turn->now, true);
	} else if (!status->is_up && status->detail.text[0] != '\0' && !books->told_of_outage) {
		SAY(turn, LOG_WARNING, "sync=disconnected (%s)", status->detail.text);
		books->told_of_outage = true;
	}
}

static void hear(const turn_t *turn, const qfw_message_t *message)
{
	const qfw_member_t *member = &turn->state->fleet;
	qfw_books_t *books = member->books;
	if (message->type == QFW_MESSAGE_HELLO) {
		books->was_asked = true;
		return;
	}
	qfw_ledger_entry_t *entry = qfw_ledger_outranks(&books->ledger, message, turn->now);
	if (entry != NULL && entry->message.stamp == message->stamp &&
	    entry->message.type == message->type) {
		entry->due = 0; // Someone else has said it.
	} else if (entry != NULL) {
		schedule(books, entry, turn->now + draw_delay(books)); // The sender is behind.
	} else if (member->config->consume) {
		qfw_share_apply(turn->state,
		                qfw_ledger_put(&books->ledger, message, true, turn->now),
		                turn->now);
	} else {
		// Only so that this server's own stamps come after it.
		(void)qfw_ledger_put(&books->ledger, message, false, turn->now);
	}
}

static void receive(const turn_t *turn)
{
	const qfw_member_t *member = &turn->state->fleet;
	qfw_books_t *books = member->books;
	qfw_time_t end = qfw_time_now() + LISTEN_TIME;
	for (char *text; qfw_time_now() < end && (text = qfw_link_receive(member->link)) != NULL;) {
		qfw_message_t message;
		if (!qfw_message_read(&message, text, &books->complaint)) {
			books->malformed++;
		} else {
			if (member->config->debug) {
				SAY(turn, LOG_INFO, "sync=received %s", text);
			}
			books->received++;
			hear(turn, &message);
		}
		free(text);
	}
	if (books->was_asked && turn->now >= books->next_answer) {
		books->next_answer = turn->now + ANSWER_INTERVAL;
		books->was_asked = false;
		answer_hello(books, turn->now, !member->config->consume);
	}
}

static bool send_message(const turn_t *turn, const qfw_message_t *message)
{
	const qfw_member_t *member = &turn->state->fleet;
	char *text = qfw_message_write(message);
	if (text != NULL && member->config->debug) {
		SAY(turn, LOG_INFO, "sync=sent %s", text);
	}
	bool ok = qfw_link_send(member->link, text);
	member->books->sent += ok;
	return ok;
}

static bool publishes(const qfw_member_t *member, const qfw_target_t *target)
{
	const qfw_sync_t *config = member->config;
	return config->publish && !member->dry_run &&
	       (target->is_suffix ? config->publish_suffixes : config->publish_netmasks);
}

static void send_due(const turn_t *turn)
{
	const qfw_member_t *member = &turn->state->fleet;
	qfw_books_t *books = member->books;
	books->next_due = UINT64_MAX;
	for (qfw_ledger_entry_t *entry = books->ledger.entries;
	     entry < books->ledger.entries + QFW_LEDGER_SIZE; entry++) {
		if (entry->due > turn->now) {
			books->next_due = QFW_MIN(books->next_due, entry->due);
		}
		if (entry->due == 0 || entry->due > turn->now) {
			continue;
		}
		qfw_message_t message = entry->message;
		message.seconds =
			entry->end > turn->now ?
				(uint32_t)((entry->end - turn->now + QFW_SECOND / 2) / QFW_SECOND) :
				0;
		if (message.seconds > 0 && publishes(member, &message.target) &&
		    !send_message(turn, &message)) {
			books->next_due = turn->now;
			return;
		}
		entry->due = 0;
	}
}

void qfw_share_poll(const qfw_state_t *state, qfw_time_t now, qfw_share_log_f *log, void *ctx)
{
	qfw_books_t *books = state->fleet.books;
	if (books == NULL) {
		return;
	}
	const turn_t turn = { state, now, log, ctx };
	follow_link(&turn);
	// Before listening, so that an old unblock does not end a block that is not yet in the
	// ledger.
	if (now >= books->next_tick) {
		books->next_tick = now + QFW_SECOND;
		tick(&turn);
	}
	receive(&turn);
	if (books->status.is_up && books->must_ask && now >= books->next_hello) {
		qfw_message_t hello = { .type = QFW_MESSAGE_HELLO };
		memcpy(hello.origin, books->origin, sizeof(hello.origin));
		books->must_ask = !send_message(&turn, &hello);
		books->next_hello = books->must_ask ? now : now + HELLO_INTERVAL;
	}
	if (books->status.is_up && now >= books->next_due) {
		send_due(&turn);
	}
}

void qfw_share_leave(const qfw_state_t *state)
{
	if (state->fleet.link != NULL) {
		qfw_link_stop(state->fleet.link);
	}
}

json_t *qfw_share_json(const qfw_state_t *state)
{
	const qfw_books_t *books = state->fleet.books;
	return books == NULL ?
	               NULL :
	               json_pack("{sb sI sI sI sI sI}", "connected", books->status.is_up, "sent",
	                         (json_int_t)books->sent, "received", (json_int_t)books->received,
	                         "malformed", (json_int_t)books->malformed, "oversized",
	                         (json_int_t)books->oversized, "overflowed",
	                         (json_int_t)books->overflowed);
}
