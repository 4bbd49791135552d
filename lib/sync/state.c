// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/sync/state.h"

#include <unistd.h>

#include "lib/base/table.h"

static qfw_sync_state_t *state_new(const qfw_secret_t *secret)
{
	qfw_sync_state_t *state = qfw_table_alloc_sparse(sizeof(*state));
	if (state == NULL) {
		return NULL;
	}
	qfw_error_t err;
	state->ledger.secret = *secret;
	if (gethostname(state->origin, sizeof(state->origin) - 1) != 0 ||
	    !qfw_comment_check(state->origin, &err)) {
		state->origin[0] = '\0';
	}
	return state;
}

bool qfw_sync_init(qfw_sync_t *sync, qfw_holder_t *holder, qfw_digest_t key,
                   const qfw_secret_t *secret)
{
	// What was heard on another channel, or is no longer wanted, does not carry over.
	const qfw_sync_config_t *config = sync->config;
	key = qfw_digest_add(key, config->channel, strlen(config->channel));
	key = qfw_digest_add(key, &config->consume, sizeof(config->consume));
	sync->state = QFW_HOLD(holder, key, state_new(secret), qfw_table_free);
	key = qfw_digest_add(key, "blocks", strlen("blocks"));
	sync->tables.remote = QFW_HOLD(holder, key, qfw_manual_new(secret), qfw_manual_free);
	// A new connection makes the server say what it may have kept to itself.
	bool switches[] = { config->publish, config->publish_netmasks, config->publish_suffixes,
		            sync->dry_run };
	key = qfw_digest_add(key, switches, sizeof(switches));
	key = sync->link_key = qfw_sync_digest(config, key);
	sync->link = QFW_HOLD(holder, key, qfw_link_new(config), qfw_link_free);
	return sync->state != NULL && sync->tables.remote != NULL && sync->link != NULL &&
	       qfw_manual_open(sync->tables.remote) != NULL;
}
