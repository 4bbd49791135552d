// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/input/file_table.h"

#include <stdlib.h>
#include <string.h>

qfw_stamp_t *qfw_file_table_stamp(qfw_holder_t *holder, const char *path)
{
	qfw_digest_t key = qfw_digest_add(qfw_digest_of("stamp"), path, strlen(path));
	return QFW_HOLD(holder, key, calloc(1, sizeof(qfw_stamp_t)), free);
}

static const void *find_unchanged(qfw_holder_t *holder, const qfw_file_table_spec_t *spec)
{
	qfw_digest_t key = spec->key;
	for (size_t i = 0; i < spec->path_count; i++) {
		const qfw_stamp_t *stamp = qfw_file_table_stamp(holder, spec->paths[i]);
		if (stamp == NULL || !qfw_file_unchanged(spec->paths[i], stamp)) {
			return NULL;
		}
		key = qfw_digest_add(key, &stamp->digest, sizeof(stamp->digest));
	}
	return qfw_holder_find(holder, key);
}

static const void *read_and_build(qfw_holder_t *holder, const qfw_file_table_spec_t *spec,
                                  qfw_file_t *files, qfw_error_t *err)
{
	qfw_digest_t key = spec->key;
	for (size_t i = 0; i < spec->path_count; i++) {
		if (!qfw_file_read(&files[i], spec->paths[i], spec->limit_mib, err)) {
			return NULL;
		}
		qfw_stamp_t *stamp = qfw_file_table_stamp(holder, spec->paths[i]);
		if (stamp == NULL) {
			(void)qfw_fail_memory(err);
			return NULL;
		}
		*stamp = files[i].stamp;
		key = qfw_digest_add(key, &files[i].stamp.digest, sizeof(qfw_digest_t));
	}

	void *table = qfw_holder_find(holder, key);
	if (table != NULL) {
		return table;
	}
	table = spec->build(files, spec->path_count, spec->ctx, err);
	if (table != NULL && qfw_holder_add(holder, key, table, spec->destroy) == NULL) {
		(void)qfw_fail_memory(err);
		return NULL;
	}
	return table;
}

const void *qfw_file_table_get(qfw_holder_t *holder, const qfw_file_table_spec_t *spec,
                               qfw_error_t *err)
{
	const void *table = find_unchanged(holder, spec);
	if (table != NULL) {
		return table;
	}

	qfw_file_t *files = calloc(spec->path_count + 1, sizeof(*files));
	if (files == NULL) {
		(void)qfw_fail_memory(err);
		return NULL;
	}
	table = read_and_build(holder, spec, files, err);
	for (size_t i = 0; i < spec->path_count; i++) {
		qfw_file_clear(&files[i]);
	}
	free(files);
	return table;
}
