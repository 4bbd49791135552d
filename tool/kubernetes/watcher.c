// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/kubernetes/watcher.h"

#include <poll.h>

#include "tool/kubernetes/kubeconfig.h"
#include "tool/kubernetes/news.h"

#define SHORTEST_PAUSE (100 * QFW_MILLISECOND)
#define LONGEST_PAUSE (5 * QFW_SECOND)
/*! A watch that is turned down has status 200 too, so only one that lasts proves anything. */
#define SETTLED QFW_SECOND

enum { HTTP_OK = 200, HTTP_BAD_REQUEST = 400, HTTP_GONE = 410, HTTP_GATEWAY_TIMEOUT = 504 };

static bool read_access(const qfw_watcher_t *watcher, qfw_access_t *access, qfw_error_t *err)
{
	return watcher->kubeconfig != NULL ? qfw_kubeconfig_read(access, watcher->kubeconfig, err) :
	                                     qfw_access_of_pod(access, err);
}

bool qfw_watcher_start(qfw_watcher_t *watcher, qfw_error_t *err)
{
	qfw_access_t access = { 0 };
	bool ok = read_access(watcher, &access, err) &&
	          ((watcher->api = qfw_api_new()) != NULL || qfw_fail_memory(err));
	qfw_access_clear(&access);
	return ok;
}

static void end_request(qfw_watcher_t *watcher)
{
	qfw_api_end(watcher->api);
	watcher->is_asking = false;
}

static void fail(qfw_watcher_t *watcher, bool needs_list, const qfw_error_t *err)
{
	qfw_news_tell(&watcher->told, "warning: cannot %s pods: %s",
	              watcher->has_position ? "watch" : "list", err->text);
	end_request(watcher);
	watcher->has_position &= !needs_list;
	watcher->position.next_page[0] = '\0';
	qfw_cluster_clear(&watcher->draft);
	watcher->pause = QFW_MIN(QFW_MAX(2 * watcher->pause, SHORTEST_PAUSE), LONGEST_PAUSE);
	watcher->next_try = qfw_time_now() + watcher->pause;
}

/*! The credentials are read for each request, so a new token or certificate needs no restart. */
static void ask(qfw_watcher_t *watcher, qfw_time_t now)
{
	qfw_access_t access = { 0 };
	qfw_error_t err;
	const qfw_position_t *position = &watcher->position;
	watcher->asked = now;
	watcher->list_began = position->next_page[0] == '\0' ? now : watcher->list_began;
	watcher->is_asking =
		read_access(watcher, &access, &err) &&
		(watcher->has_position ?
	                 qfw_api_watch(watcher->api, &access, position->version, &err) :
	                 qfw_api_list(watcher->api, &access, position->next_page, &err));
	qfw_access_clear(&access);
	if (!watcher->is_asking) {
		fail(watcher, false, &err);
	}
}

static void take_page(qfw_watcher_t *watcher, const qfw_progress_t *progress)
{
	qfw_error_t err;
	if (!qfw_reply_read_page(&watcher->draft, &watcher->position, progress->body,
	                         progress->size, &err)) {
		fail(watcher, true, &err);
		return;
	}
	end_request(watcher);
	if (watcher->position.next_page[0] == '\0') {
		qfw_cluster_clear(&watcher->cluster);
		watcher->cluster = watcher->draft;
		watcher->draft = (qfw_cluster_t){ 0 };
		watcher->cluster.is_watched = watcher->has_position = true;
		watcher->confirmed = watcher->list_began;
		watcher->lists++;
		qfw_news_tell(&watcher->told, "notice: listed the pods, with %zu addresses",
		              watcher->cluster.address_count);
	}
}

static bool take_events(qfw_watcher_t *watcher, const qfw_progress_t *progress, qfw_error_t *err)
{
	size_t done = 0;
	for (const char *end; done < progress->size &&
	                      (end = memchr(progress->body + done, '\n', progress->size - done));) {
		size_t size = (size_t)(end - progress->body) - done;
		if (size > 0 && !qfw_reply_read_event(&watcher->cluster, &watcher->position,
		                                      progress->body + done, size, err)) {
			return false;
		}
		done += size + 1;
	}
	qfw_api_consume(watcher->api, done);
	return true;
}

static void follow_watch(qfw_watcher_t *watcher, const qfw_progress_t *progress, qfw_error_t *err)
{
	qfw_time_t now = qfw_time_now();
	if (!take_events(watcher, progress, err)) {
		fail(watcher, true, err);
	} else if (progress->has_failed) {
		fail(watcher, false, err);
	} else if (now - watcher->asked >= SETTLED) {
		watcher->confirmed = now;
		watcher->pause = 0;
		qfw_news_tell(&watcher->told, "notice: watching the pods");
		if (progress->has_ended) {
			end_request(watcher);
		}
	} else if (progress->has_ended) {
		qfw_error_set(err, "the server has ended the watch at once");
		fail(watcher, false, err);
	}
}

void qfw_watcher_step(qfw_watcher_t *watcher, int milliseconds)
{
	qfw_time_t now = qfw_time_now();
	if (!watcher->is_asking && now >= watcher->next_try) {
		ask(watcher, now);
	}
	if (!watcher->is_asking) {
		(void)poll(NULL, 0, milliseconds);
		return;
	}
	qfw_error_t err;
	qfw_progress_t progress = qfw_api_wait(watcher->api, milliseconds, &err);
	long status = progress.status;
	if (status == HTTP_OK && watcher->has_position) {
		follow_watch(watcher, &progress, &err);
	} else if (progress.has_failed) {
		fail(watcher, false, &err);
	} else if (progress.has_ended && status == HTTP_OK) {
		take_page(watcher, &progress);
	} else if (progress.has_ended) {
		qfw_reply_read_refusal(status, progress.body, progress.size, &err);
		// These say that the version is too old, unknown, or too new.
		fail(watcher,
		     status == HTTP_GONE || status == HTTP_BAD_REQUEST ||
		             status == HTTP_GATEWAY_TIMEOUT,
		     &err);
	}
}

void qfw_watcher_clear(qfw_watcher_t *watcher)
{
	qfw_api_free(watcher->api);
	qfw_cluster_clear(&watcher->cluster);
	qfw_cluster_clear(&watcher->draft);
}
