// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/control/state_file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/text.h"

#define LARGEST_MIB 16
#define WORD_DIGITS 16
#define SLOT_DIGITS 5
#define ENTRY_DIGITS (SLOT_DIGITS + WORD_DIGITS)
#define DIGEST_LINE (2 * WORD_DIGITS + 1)
#define HEX "0123456789abcdef"

typedef struct {
	char text[PATH_MAX];
} path_t;

/*! An id can hold any character, so the unusual ones are spelt in hexadecimal. */
static path_t path_of(const char *folder, const char *id)
{
	path_t path;
	char *out = path.text +
	            snprintf(path.text, PATH_MAX / 2 + 16, "%.*s/qfirewall-", PATH_MAX / 2, folder);
	for (size_t i = 0; id[i] != '\0' && i < UINT8_MAX; i++) {
		bool is_plain =
			qfw_is_letter(id[i]) || qfw_is_digit(id[i]) || strchr("-_.", id[i]) != NULL;
		out += is_plain ? sprintf(out, "%c", id[i]) :
		                  sprintf(out, "%%%02x", (uint8_t)id[i]);
	}
	(void)stpcpy(out, ".state");
	return path;
}

static char *put_hex(char *out, uint64_t number, size_t digits)
{
	for (size_t i = digits; i-- > 0; number /= 16) {
		out[i] = HEX[number % 16];
	}
	return out + digits;
}

/*! The digits have been checked. */
static uint64_t read_hex(const char *text, size_t digits)
{
	uint64_t number = 0;
	for (size_t i = 0; i < digits; i++) {
		number = number * 16 +
		         (uint64_t)(qfw_is_digit(text[i]) ? text[i] - '0' : text[i] - 'a' + 10);
	}
	return number;
}

static void put_digest(char out[DIGEST_LINE], const char *line, size_t size)
{
	XXH128_hash_t digest = XXH3_128bits(line, size);
	*put_hex(put_hex(out, digest.high64, WORD_DIGITS), digest.low64, WORD_DIGITS) = '\n';
}

static json_t *trust_json(const qfw_trust_t *trust)
{
	char key[sizeof(trust->key.words) * 2];
	for (size_t i = 0; i < QFW_COUNT(trust->key.words); i++) {
		put_hex(key + i * WORD_DIGITS, trust->key.words[i], WORD_DIGITS);
	}
	char *entries = malloc((size_t)QFW_TRUST_SLOTS * ENTRY_DIGITS);
	char *out = entries;
	for (size_t slot = 0; entries != NULL && slot < QFW_TRUST_SLOTS; slot++) {
		uint64_t word = atomic_load_explicit(&trust->words[slot], memory_order_relaxed);
		// Those that were seen in one period only are mostly forged.
		if (qfw_trust_is_known(word) || qfw_trust_get(word, QFW_TRUST_PERIODS) > 1) {
			out = put_hex(put_hex(out, slot, SLOT_DIGITS), word, WORD_DIGITS);
		}
	}
	json_t *result = json_pack("{ss% si ss%}", "key", key, sizeof(key), "period",
	                           (int)trust->period, "entries", entries, (size_t)(out - entries));
	free(entries);
	return result;
}

typedef struct {
	json_t *rows;
	time_t date;
} listing_t;

static void add_block(const qfw_notice_t *block, uint32_t seconds_left, void *ctx)
{
	const listing_t *listing = ctx;
	json_array_append_new(listing->rows,
	                      json_pack("{so ss sI so}", "target", qfw_target_json(&block->target),
	                                "action", qfw_action_name(block->action), "until",
	                                (json_int_t)listing->date + seconds_left, "comment",
	                                qfw_json_string(block->comment)));
}

/*! Returns NULL rather than a line that lacks a part. */
static char *make_line(const qfw_state_t *state, qfw_clocks_t clocks)
{
	unsigned shortages = qfw_json_shortages();
	listing_t listing = { json_array(), clocks.date };
	if (qfw_manual_table(state->manual) != NULL) {
		qfw_blocks_each(qfw_manual_table(state->manual), clocks.now, add_block, &listing);
	}
	json_t *root = json_pack("{si so}", "version", QFW_STATE_VERSION, "blocks", listing.rows);
	bool ok = state->overload == NULL ||
	          json_object_set_new(root, "sources", trust_json(&state->overload->trust)) == 0;
	char *line = ok && qfw_json_shortages() == shortages ?
	                     qfw_json_dump(root, JSON_COMPACT | JSON_ENSURE_ASCII) :
	                     NULL;
	json_decref(root);
	return line;
}

/*! The file holds the hash's key, so only its owner may read it. */
static bool write_new(const char *path, const char *line, bool durable)
{
	char digest[DIGEST_LINE];
	put_digest(digest, line, strlen(line));
	(void)unlink(path);
	int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	if (fd < 0) {
		return false;
	}
	bool ok = dprintf(fd, "%s\n%.*s", line, DIGEST_LINE, digest) >= 0 &&
	          (!durable || fdatasync(fd) == 0);
	return (close(fd) == 0) & ok;
}

static void sync_folder(const char *folder)
{
	int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd >= 0) {
		(void)fsync(fd);
		close(fd);
	}
}

bool qfw_state_save(const qfw_state_t *state, const char *folder, const char *id,
                    qfw_clocks_t clocks, qfw_error_t *err)
{
	path_t path = path_of(folder, id);
	path_t draft = path;
	(void)stpcpy(draft.text + strlen(draft.text), ".new");
	char *line = make_line(state, clocks);
	if (line == NULL) {
		return qfw_fail_memory(err);
	}
	// In overload, the thread must not wait for a disk: the XDP program would stop deciding.
	bool durable = !qfw_state_is_overloaded(state);
	bool ok = (mkdir(folder, 0750) == 0 || errno == EEXIST) &&
	          write_new(draft.text, line, durable) && rename(draft.text, path.text) == 0;
	if (!ok) {
		qfw_error_set(err, "cannot write (%s)", strerror(errno));
		qfw_error_locate(err, "%s", path.text);
		(void)unlink(draft.text);
	} else if (durable) {
		sync_folder(folder);
	}
	free(line);
	return ok;
}

static bool is_hex(const json_t *text, size_t unit)
{
	size_t length = json_string_length(text);
	return json_is_string(text) && length % unit == 0 &&
	       strspn(json_string_value(text), HEX) == length;
}

static bool has_valid_sources(const json_t *sources)
{
	const json_t *key = json_object_get(sources, "key");
	const json_t *entries = json_object_get(sources, "entries");
	bool ok = is_hex(key, 1) && json_string_length(key) == sizeof(qfw_mix_key_t) * 2 &&
	          is_hex(entries, ENTRY_DIGITS) &&
	          (uint64_t)qfw_json_integer(sources, "period") < QFW_PERIOD_NUMBERS;
	for (size_t at = 0; ok && at < json_string_length(entries); at += ENTRY_DIGITS) {
		ok = read_hex(json_string_value(entries) + at, SLOT_DIGITS) < QFW_TRUST_SLOTS;
	}
	return ok;
}

static void restore_sources(qfw_trust_t *trust, const json_t *sources)
{
	for (size_t i = 0; i < QFW_COUNT(trust->key.words); i++) {
		trust->key.words[i] =
			read_hex(qfw_json_text(sources, "key") + i * WORD_DIGITS, WORD_DIGITS);
	}
	trust->period = (unsigned)qfw_json_integer(sources, "period");
	for (const char *at = qfw_json_text(sources, "entries"); *at != '\0'; at += ENTRY_DIGITS) {
		qfw_trust_restore(trust, (size_t)read_hex(at, SLOT_DIGITS),
		                  read_hex(at + SLOT_DIGITS, WORD_DIGITS));
	}
}

/*! Only checks the blocks if `manual` is NULL. */
static bool restore_blocks(qfw_manual_t *manual, const json_t *rows, qfw_clocks_t clocks,
                           qfw_error_t *err)
{
	if (!json_is_array(rows) || json_array_size(rows) > QFW_MAX_MANUAL_BLOCKS) {
		return qfw_fail(err, "the list of blocks is damaged");
	}
	for (size_t i = 0; i < json_array_size(rows); i++) {
		const json_t *row = json_array_get(rows, i);
		json_int_t until = qfw_json_integer(row, "until");
		qfw_target_t target = { 0 };
		qfw_block_spec_t spec = { .type = qfw_restored_block,
			                  .comment = qfw_json_text(row, "comment") };
		spec.duration = until > clocks.date ?
		                        (uint32_t)QFW_MIN(until - clocks.date, QFW_MAX_DURATION) :
		                        0;
		if (!qfw_target_parse(qfw_json_text(row, "target"), &target, err) ||
		    !qfw_choice_parse(qfw_block_actions, qfw_json_text(row, "action"), &spec.action,
		                      err) ||
		    !qfw_comment_check(spec.comment, err) ||
		    (manual != NULL && spec.duration > 0 &&
		     !qfw_manual_add(manual, &target, &spec, clocks.now, err))) {
			return qfw_fail_at(err, "blocks[%zu]", i);
		}
	}
	return true;
}

/*! The version comes before the digest, which a later format may do differently. */
static json_t *read_root(const qfw_file_t *file, qfw_error_t *err)
{
	size_t size = strcspn(file->data, "\n");
	char digest[DIGEST_LINE];
	put_digest(digest, file->data, size);
	json_t *root = qfw_json_load(file->data, size, 0, NULL);
	json_int_t version = qfw_json_integer(root, "version");
	if (version > QFW_STATE_VERSION) {
		qfw_error_set(
			err, "it has format version %" JSON_INTEGER_FORMAT ", from a later release",
			version);
	} else if (version != QFW_STATE_VERSION || file->size != size + 1 + DIGEST_LINE ||
	           memcmp(file->data + size + 1, digest, DIGEST_LINE) != 0) {
		qfw_error_set(err, "the file is damaged");
	} else {
		return root;
	}
	json_decref(root);
	return NULL;
}

bool qfw_state_restore(const qfw_state_t *state, const char *folder, const char *id,
                       qfw_clocks_t clocks, qfw_error_t *err)
{
	path_t path = path_of(folder, id);
	if (access(path.text, F_OK) != 0 && errno == ENOENT) {
		return true;
	}
	qfw_file_t file;
	bool is_read = qfw_file_read(&file, path.text, LARGEST_MIB, err);
	json_t *root = is_read ? read_root(&file, err) : NULL;
	qfw_file_clear(&file);
	const json_t *sources = json_object_get(root, "sources");
	const json_t *blocks = json_object_get(root, "blocks");
	bool ok = root != NULL &&
	          (sources == NULL || has_valid_sources(sources) ||
	           qfw_fail(err, "the list of sources is damaged")) &&
	          restore_blocks(NULL, blocks, clocks, err) &&
	          restore_blocks(state->manual, blocks, clocks, err);
	if (ok && sources != NULL && state->overload != NULL) {
		restore_sources(&state->overload->trust, sources);
	}
	json_decref(root);
	if (!ok) {
		path_t aside = path;
		(void)stpcpy(aside.text + strlen(aside.text), ".unread");
		(void)rename(path.text, aside.text);
	}
	return ok || (is_read && qfw_fail_at(err, "%s", path.text));
}
