// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/check_files.h"

#include <libgen.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/text.h"

typedef enum { READS, READS_FOLDER, APPENDS, CREATES, FILLS_FOLDER } use_t;

/*! Every key whose value is a path. */
static const struct file_key {
	const char *name;
	use_t use;
} keys[] = {
	{ "policy-file", READS },
	{ "deny-sources-file", READS },
	{ "allow-sources-file", READS },
	{ "exempt-sources-file", READS },
	{ "ecs-sources-file", READS },
	{ "deny-names-file", READS },
	{ "file", READS },
	{ "files", READS },
	{ "geoip-db", READS },
	{ "asn-db", READS },
	{ "token-file", READS },
	{ "password-file", READS },
	{ "tls-ca-file", READS },
	{ "tls-certificate", READS },
	{ "tls-key", READS },
	{ "tls-ca-path", READS_FOLDER },
	{ "audit-file", APPENDS },
	{ "control-socket", CREATES },
	{ "state-dir", FILLS_FOLDER },
};

typedef struct {
	const qfw_user_t *user;
	void (*found)(const qfw_error_t *message, void *ctx);
	void *ctx;
	qfw_arena_t arena;
} walk_t;

static bool may_use(const qfw_user_t *user, const char *path, use_t use, qfw_error_t *err)
{
	if (use == READS || use == READS_FOLDER) {
		return qfw_user_may(user, path, use == READS ? R_OK : X_OK, err);
	}
	if (use != CREATES && access(path, F_OK) == 0) {
		return qfw_user_may(user, path, use == APPENDS ? R_OK | W_OK : W_OK | X_OK, err);
	}
	return qfw_user_may(user, dirname(strdupa(path)), W_OK | X_OK, err);
}

static void check_path(walk_t *walk, const struct file_key *key, const qfw_node_t *node)
{
	const char *path = NULL;
	qfw_error_t message;
	qfw_value_t value = {
		.node = node, .target = &path, .arena = &walk->arena, .err = &message
	};
	if (qfw_type_path.read(&value) && !may_use(walk->user, path, key->use, &message)) {
		qfw_error_locate(&message, "%s", key->name);
		(void)qfw_node_blame(node, &message);
		walk->found(&message, walk->ctx);
	}
}

static const struct file_key *find_key(const char *name)
{
	for (size_t i = 0; i < QFW_COUNT(keys); i++) {
		if (qfw_name_equal(keys[i].name, name)) {
			return &keys[i];
		}
	}
	return NULL;
}

/*! The settings keep a secret but not its path, so this goes by what was written. */
static void check_node(walk_t *walk, const struct file_key *key, const qfw_node_t *node)
{
	if (key != NULL && node->text != NULL) {
		check_path(walk, key, node);
	}
	QFW_NODE_EACH(child, node) {
		check_node(walk, node->kind == QFW_NODE_MAP ? find_key(child->key) : key, child);
	}
}

void qfw_check_files(const qfw_settings_t *settings, const qfw_user_t *user,
                     void (*found)(const qfw_error_t *message, void *ctx), void *ctx)
{
	walk_t walk = { user, found, ctx, { 0 } };
	check_node(&walk, NULL, settings->written);
	qfw_arena_clear(&walk.arena);
}
