// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/policy/inputs.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/input/file_table.h"

const char *qfw_input_default_path(qfw_settings_t *settings, const char *name, const char *url)
{
	char path[PATH_MAX];
	(void)snprintf(path, sizeof(path), "%s/%s-%08x", settings->state_dir ?: QFW_DOWNLOAD_FOLDER,
	               name, (unsigned)qfw_digest_of(url).low64);
	return qfw_arena_copy(&settings->arena, path, strlen(path));
}

bool qfw_input_add(qfw_policy_t *policy, qfw_input_t input, qfw_error_t *err)
{
	qfw_input_t *added = qfw_array_push(&policy->inputs, sizeof(input));
	if (added == NULL) {
		return qfw_fail_memory(err);
	}
	*added = input;
	return true;
}

bool qfw_input_stamp(qfw_policy_t *policy, qfw_input_t *input, size_t entries, qfw_error_t *err)
{
	const qfw_stamp_t *stamp = qfw_file_table_stamp(&policy->holder, input->file.path);
	if (stamp == NULL) {
		return qfw_fail_memory(err);
	}
	input->stamp = *stamp;
	input->entries = entries;
	return true;
}

bool qfw_input_blame(const qfw_policy_t *policy, const qfw_input_t *input, qfw_error_t *err)
{
	if (input->url != NULL && access(input->file.path, F_OK) != 0 && errno == ENOENT) {
		qfw_error_set(err, "not downloaded yet, run 'qfirewall update'");
		qfw_error_locate(err, "%s", input->file.path);
	}
	if (input->list == NULL) {
		return qfw_settings_blame(&policy->settings, input->option, err);
	}
	qfw_error_locate(err, "lists: %s", input->list);
	return qfw_node_blame(
		qfw_node_get(qfw_node_get(policy->settings.written, "lists"), input->list), err);
}

bool qfw_input_is_repeat(const qfw_policy_t *policy, const qfw_input_t *input)
{
	for (const qfw_input_t *other = policy->inputs.items; input->list != NULL && other < input;
	     other++) {
		if (other->list == input->list && other->file.path == input->file.path) {
			return true;
		}
	}
	return false;
}

static qfw_digest_t add_version(qfw_digest_t mark, const struct stat *info)
{
	uint64_t version[] = { info->st_dev, info->st_ino, (uint64_t)info->st_size,
		               qfw_time_from(info->st_mtim), qfw_time_from(info->st_ctim) };
	return qfw_digest_add(mark, version, sizeof(version));
}

qfw_digest_t qfw_inputs_mark(const qfw_policy_t *policy)
{
	qfw_digest_t mark = { 0 };
	QFW_ARRAY_EACH(const qfw_input_t, input, &policy->inputs) {
		struct stat info;
		mark = add_version(mark, stat(input->file.path, &info) == 0 ? &info :
		                                                              &(struct stat){ 0 });
	}
	return mark;
}

qfw_digest_t qfw_inputs_mark_as_read(const qfw_policy_t *policy)
{
	qfw_digest_t mark = { 0 };
	QFW_ARRAY_EACH(const qfw_input_t, input, &policy->inputs) {
		// A write just after the reading would not show, so such a file is read once more.
		mark = add_version(mark, input->stamp.settled ? &input->stamp.stat :
		                                                &(struct stat){ .st_size = -1 });
	}
	return mark;
}
