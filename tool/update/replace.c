// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/update/replace.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <pwd.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/geo/geoip.h"
#include "lib/policy/inputs.h"
#include "tool/update/http.h"
#include "tool/update/owner.h"
#include "tool/update/unpack.h"
#include "tool/update/vet.h"

/*! A file that does not load stays under this name, for the operator to look at. */
#define DRAFT_SUFFIX ".download"

/*! Only root can make the usual folder, and it is safe to do that on anyone's word. */
static bool leave_root(const char *folder, uid_t author, const qfw_user_t *knotd)
{
	uid_t user = author ?: qfw_path_controller(folder, knotd);
	if ((user == 0 || strcmp(folder, QFW_DOWNLOAD_FOLDER) == 0) && mkdir(folder, 0755) == 0 &&
	    lchown(folder, knotd->uid, knotd->gid) != 0) {
		return false;
	}
	user = user ?: qfw_path_controller(folder, knotd);
	return user == 0 || qfw_become(user);
}

/*! Returns the folder, locked against other updates, or -1. */
static int enter_folder(const qfw_download_t *download, const qfw_user_t *knotd, qfw_error_t *err)
{
	const char *folder = dirname(strdupa(download->path));
	bool exists = (geteuid() != 0 || leave_root(folder, download->author, knotd)) &&
	              (mkdir(folder, 0755) == 0 || errno == EEXIST);
	int fd = exists ? open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
	if (fd >= 0 && access(folder, W_OK) == 0 && flock(fd, LOCK_EX) == 0) {
		return fd;
	}
	int error = errno;
	const struct passwd *account = getpwuid(geteuid());
	qfw_error_set(err, "the user %s cannot %s the folder %s (%s)",
	              account != NULL ? account->pw_name : "that downloads",
	              exists ? "write in" : "make", folder, strerror(error));
	if (fd >= 0) {
		close(fd);
	}
	return -1;
}

/*! Is zero for a file that cannot be read. */
static qfw_digest_t contents_of(const char *path)
{
	qfw_file_t file;
	qfw_error_t ignored;
	bool ok = qfw_file_read(&file, path, QFW_GEOIP_MAX_MIB, &ignored);
	qfw_file_clear(&file);
	return ok ? file.stamp.digest : (qfw_digest_t){ 0 };
}

static qfw_update_outcome_t fetch(const qfw_download_t *download, const char *draft,
                                  const qfw_update_limits_t *limits, qfw_validators_t *validators,
                                  qfw_update_result_t *result)
{
	qfw_error_t *err = &result->err;
	qfw_output_file_t file;
	if (!qfw_output_file_open(&file, draft, limits->mib, err)) {
		return QFW_UPDATE_FAILED;
	}
	qfw_update_outcome_t outcome =
		qfw_http_get(download->url, limits->seconds, validators, &file, err);
	if (outcome == QFW_UPDATE_DONE &&
	    !(qfw_unpack(&file, draft, download->is_database, err) &&
	      (file.size > 0 || qfw_fail(err, "the download is empty")) &&
	      (fsync(file.fd) == 0 ||
	       qfw_fail(err, "cannot store the download (%s)", strerror(errno))))) {
		outcome = QFW_UPDATE_FAILED;
	}
	if (outcome != QFW_UPDATE_DONE) {
		(void)unlink(draft);
	}
	result->bytes = file.size;
	if (file.fd >= 0) {
		close(file.fd);
	}
	return outcome;
}

static qfw_update_outcome_t replace(const qfw_download_t *download,
                                    const qfw_update_limits_t *limits, qfw_update_result_t *result)
{
	char draft[PATH_MAX + sizeof(DRAFT_SUFFIX)];
	(void)snprintf(draft, sizeof(draft), "%s" DRAFT_SUFFIX, download->path);
	qfw_digest_t old = contents_of(download->path);
	qfw_validators_t validators = { "", "" };
	if (!limits->is_forced) {
		validators = qfw_validators_load(download->path, download->url, old);
	}
	qfw_update_outcome_t outcome = fetch(download, draft, limits, &validators, result);
	if (outcome != QFW_UPDATE_DONE) {
		return outcome;
	}
	if (!qfw_download_vet(download, draft, limits->is_forced, &result->entries, &result->err)) {
		return QFW_UPDATE_FAILED;
	}
	qfw_digest_t new = contents_of(draft);
	if (XXH128_isEqual(old, new)) {
		(void)unlink(draft);
		outcome = QFW_UPDATE_UNCHANGED;
	} else if (rename(draft, download->path) != 0) {
		qfw_error_set(&result->err, "cannot replace %s (%s)", download->path,
		              strerror(errno));
		return QFW_UPDATE_FAILED;
	}
	qfw_validators_store(&validators, download->path, download->url, new);
	return outcome;
}

static void work(const qfw_download_t *download, const qfw_update_limits_t *limits,
                 const qfw_user_t *knotd, qfw_update_result_t *result)
{
	// Whatever the caller's is, knotd must be able to read the files.
	umask(022);
	int folder = enter_folder(download, knotd, &result->err);
	if (folder >= 0) {
		result->outcome = replace(download, limits, result);
		(void)fsync(folder);
		close(folder);
	}
}

qfw_update_result_t qfw_download_replace(const qfw_download_t *download,
                                         const qfw_update_limits_t *limits, const qfw_user_t *knotd)
{
	qfw_update_result_t result = { .outcome = QFW_UPDATE_FAILED };
	qfw_update_result_t *shared = mmap(NULL, sizeof(*shared), PROT_READ | PROT_WRITE,
	                                   MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	pid_t child = shared != MAP_FAILED ? fork() : -1;
	if (child == 0) {
		work(download, limits, knotd, shared);
		_exit(0);
	}
	int status = 0;
	if (child < 0 || waitpid(child, &status, 0) < 0) {
		qfw_error_set(&result.err, "cannot start the download (%s)", strerror(errno));
	} else if (status != 0) {
		qfw_error_set(&result.err, "the download was cut short (%s)",
		              WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "it failed");
	} else {
		result = *shared;
		result.err.text[sizeof(result.err.text) - 1] = '\0';
	}
	if (shared != MAP_FAILED) {
		(void)munmap(shared, sizeof(*shared));
	}
	return result;
}
