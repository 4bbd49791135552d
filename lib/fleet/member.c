// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/fleet/member.h"

#include <unistd.h>

#include "lib/base/table.h"

static qfw_books_t *books_new(const qfw_secret_t *secret)
{
	qfw_books_t *books = qfw_table_alloc_sparse(sizeof(*books));
	if (books == NULL) {
		return NULL;
	}
	qfw_error_t err;
	books->ledger.secret = *secret;
	if (gethostname(books->origin, sizeof(books->origin) - 1) != 0 ||
	    !qfw_comment_check(books->origin, &err)) {
		books->origin[0] = '\0';
	}
	return books;
}

bool qfw_member_init(qfw_member_t *member, qfw_holder_t *holder, qfw_digest_t key,
                     const qfw_secret_t *secret)
{
	// What was heard on another channel, or is no longer wanted, does not carry over.
	const qfw_sync_t *config = member->config;
	key = qfw_digest_add(key, config->channel, strlen(config->channel));
	key = qfw_digest_add(key, &config->consume, sizeof(config->consume));
	member->books = QFW_HOLD(holder, key, books_new(secret), qfw_table_free);
	key = qfw_digest_add(key, "blocks", strlen("blocks"));
	member->blocks = QFW_HOLD(holder, key, qfw_manual_new(secret), qfw_manual_free);
	// A new connection makes the server say what it may have kept to itself.
	bool switches[] = { config->publish, config->publish_netmasks, config->publish_suffixes,
		            member->dry_run };
	key = qfw_digest_add(key, switches, sizeof(switches));
	key = member->link_key = qfw_sync_digest(config, key);
	member->link = QFW_HOLD(holder, key, qfw_link_new(config), qfw_link_free);
	return member->books != NULL && member->blocks != NULL && member->link != NULL &&
	       qfw_manual_open(member->blocks) != NULL;
}
