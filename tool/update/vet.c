// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/update/vet.h"

#include "lib/geo/geoip.h"

/*! A shorter list can lose half of its entries for good reasons. */
#define SHORT_LIST 10

#define FORCE_HINT "; if that is right, use --force"

typedef struct {
	size_t amount; /*!< A list's entries, or a database's bytes. */
	bool has_everyone;
} measure_t;

static bool is_unlisted(uint32_t value)
{
	return value == 0;
}

static bool measure(const qfw_input_t *use, const char *path, measure_t *found, qfw_error_t *err)
{
	qfw_cache_t cache = { 0 };
	qfw_holder_t holder = { .cache = &cache };
	bool ok;
	if (use->kind == QFW_INPUT_COUNTRIES || use->kind == QFW_INPUT_ASNS) {
		struct stat info;
		ok = qfw_geoip_load(&holder, path,
		                    use->kind == QFW_INPUT_ASNS ? QFW_GEOIP_ASNS :
		                                                  QFW_GEOIP_COUNTRIES,
		                    err) != NULL;
		found->amount = stat(path, &info) == 0 ? (size_t)info.st_size : 0;
	} else {
		const qfw_list_t *list = qfw_list_load(
			&holder, use->kind == QFW_INPUT_NAMES ? QFW_LIST_NAMES : QFW_LIST_SET,
			&(qfw_array_t){ 0 }, &(qfw_list_file_t){ path, use->file.part }, 1, err);
		ok = list != NULL;
		found->amount = ok ? list->entries[0] : 0;
		found->has_everyone = ok && list->set != NULL &&
		                      (!qfw_map_any(list->set, true, is_unlisted) ||
		                       !qfw_map_any(list->set, false, is_unlisted));
	}
	qfw_holder_clear(&holder);
	return ok;
}

static bool is_likely(const qfw_download_t *download, const qfw_input_t *use, measure_t new,
                      qfw_error_t *err)
{
	// An old file that does not load is no yardstick.
	measure_t old = { 0 };
	if (!measure(use, download->path, &old, err)) {
		old.amount = 0;
	}
	if (new.has_everyone && !old.has_everyone) {
		return qfw_fail(err, "the download covers every IPv4 or IPv6 address" FORCE_HINT);
	}
	return old.amount < SHORT_LIST || new.amount * 2 >= old.amount ||
	       qfw_fail(err, "the download has shrunk from %zu %s to %zu" FORCE_HINT, old.amount,
	                download->is_database ? "bytes" : "entries", new.amount);
}

bool qfw_download_vet(const qfw_download_t *download, const char *new_path, bool is_forced,
                      size_t *entries, qfw_error_t *err)
{
	QFW_ARRAY_EACH(const qfw_input_t *, use, &download->uses) {
		measure_t new = { 0 };
		if (!measure(*use, new_path, &new, err)) {
			return false;
		}
		if (new.amount == 0) {
			return qfw_fail(err, "the download has no entries");
		}
		if (!is_forced && !is_likely(download, *use, new, err)) {
			return false;
		}
		*entries = QFW_MAX(*entries, download->is_database ? 0 : new.amount);
	}
	return true;
}
