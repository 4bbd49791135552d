// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/update/unpack.h"

#include <archive.h>
#include <archive_entry.h>
#include <string.h>
#include <unistd.h>

#include "lib/input/packing.h"

#define BLOCK_SIZE 65536

/*! Members that are skipped must be unpacked too, so they count towards this many times the limit.
 */
#define MOST_SKIPPED 4

static bool fail_damaged(struct archive *archive, qfw_error_t *err)
{
	return qfw_fail(err, "cannot unpack the download (%s)",
	                archive_error_string(archive) ?: "it is damaged");
}

/*! Not all of libarchive's filters: it would run other programs for some. */
static bool start(struct archive *archive, int fd)
{
	(void)archive_read_support_filter_gzip(archive);
	(void)archive_read_support_filter_bzip2(archive);
	(void)archive_read_support_filter_xz(archive);
	(void)archive_read_support_filter_zstd(archive);
	(void)archive_read_support_format_tar(archive);
	(void)archive_read_support_format_zip(archive);
	(void)archive_read_support_format_raw(archive);
	(void)archive_read_support_format_empty(archive);
	return lseek(fd, 0, SEEK_SET) == 0 &&
	       archive_read_open_fd(archive, fd, BLOCK_SIZE) == ARCHIVE_OK;
}

static bool is_wanted(struct archive *archive, struct archive_entry *member, bool is_database)
{
	const char *dot = strrchr(archive_entry_pathname(member) ?: "", '.');
	return archive_entry_filetype(member) == AE_IFREG &&
	       (!is_database || archive_format(archive) == ARCHIVE_FORMAT_RAW ||
	        (dot != NULL && strcmp(dot, ".mmdb") == 0));
}

static bool copy_member(struct archive *archive, qfw_output_file_t *file, qfw_error_t *err)
{
	char block[BLOCK_SIZE];
	la_ssize_t size;
	while ((size = archive_read_data(archive, block, sizeof(block))) > 0) {
		if (!qfw_output_file_write(file, block, (size_t)size, err)) {
			return false;
		}
	}
	return size == 0 || fail_damaged(archive, err);
}

static bool extract(struct archive *archive, qfw_output_file_t *file, bool is_database,
                    qfw_error_t *err)
{
	const char *kind = is_database ? ".mmdb file" : "file";
	int64_t room = ((int64_t)file->limit_mib << 20) * MOST_SKIPPED;
	bool has_one = false;
	struct archive_entry *member;
	for (int state; (state = archive_read_next_header(archive, &member)) != ARCHIVE_EOF;) {
		if (state < ARCHIVE_WARN) {
			return fail_damaged(archive, err);
		}
		if (archive_entry_size(member) > room - archive_filter_bytes(archive, 0)) {
			return qfw_fail(
				err,
				"the download unpacks to more than the limit of %u MiB, see --max-size",
				file->limit_mib);
		}
		if (!is_wanted(archive, member, is_database)) {
			continue;
		}
		if (has_one) {
			return qfw_fail(err, "the download is an archive with more than one %s",
			                kind);
		}
		has_one = true;
		if (!copy_member(archive, file, err)) {
			return false;
		}
	}
	return has_one || qfw_fail(err, "the download is an archive with no %s", kind);
}

bool qfw_unpack(qfw_output_file_t *file, const char *path, bool is_database, qfw_error_t *err)
{
	char head[QFW_FILE_HEAD];
	ssize_t size = pread(file->fd, head, sizeof(head), 0);
	if (size <= 0 || qfw_file_packing(head, (size_t)size) == NULL) {
		return true;
	}
	int packed = file->fd;
	struct archive *archive = archive_read_new();
	bool ok = qfw_output_file_open(file, path, file->limit_mib, err) &&
	          (archive != NULL || qfw_fail_memory(err)) &&
	          (start(archive, packed) || fail_damaged(archive, err)) &&
	          extract(archive, file, is_database, err);
	(void)archive_read_free(archive);
	close(packed);
	return ok;
}
