// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/service/offload.h"

#include "lib/kernel/sources.h"
#include "lib/net/ranges.h"
#include "module/knotd/private.h"
#include "module/knotd/server.h"
#include "module/query/select.h"
#include "module/service/log.h"
#include "module/service/xdp_link.h"

#define MAX_LINKS 16

static struct {
	qfw_xdp_link_t *links[MAX_LINKS];
	atomic_size_t count;
	qfw_instance_t *instance;
	const qfw_loaded_policy_t *loaded; /*!< In a handover, it is not the instance's own. */
	qfw_digest_t server;               /*!< Of what was read last. */
	uint64_t zone_tables;              /*!< How many were written. */
} offload;

#define EACH_LINK(link)                                                                            \
	for (qfw_xdp_link_t * (link), **at = offload.links;                                        \
	     at < offload.links + offload.count && ((link) = *at) != NULL; at++)

qfw_map_t *qfw_offload_prepare(const qfw_instance_t *instance, const qfw_policy_t *policy)
{
	bool is_needed = offload.count > 0 && instance->zone_object == NULL &&
	                 instance->position == 0 && policy != NULL && !policy->settings.dry_run;
	return is_needed ? qfw_kernel_sources(policy) : NULL;
}

bool qfw_offload_accept(qfw_request_t *request, qfw_error_t *err)
{
	if (offload.count == MAX_LINKS) {
		return qfw_fail(err, "over the limit of %d helpers; give one several devices",
		                MAX_LINKS);
	}
	qfw_xdp_link_t *link = qfw_xdp_link_new(request, err);
	if (link != NULL) {
		offload.links[offload.count++] = link;
	}
	return link != NULL;
}

bool qfw_offload_follow(qfw_instance_t *instance)
{
	const qfw_handover_t *handover = instance != NULL ? instance->handover : NULL;
	const qfw_loaded_policy_t *loaded = instance != NULL ? instance->loaded : NULL;
	loaded = handover != NULL ? handover->loaded : loaded;
	offload.instance = instance;
	if (loaded == offload.loaded) {
		return false;
	}
	offload.loaded = loaded;
	EACH_LINK(link)
	{
		qfw_mirror_pause(&link->mirror);
		link->has_policy = false;
	}
	return offload.count > 0 && loaded != NULL;
}

void qfw_offload_attach(const qfw_instance_t *instance)
{
	EACH_LINK(link)
	{
		if (instance->zone_object != NULL && link->has_policy &&
		    !qfw_mirror_add_zone(&link->mirror, instance->zone)) {
			qfw_mirror_pause(&link->mirror);
			link->has_server = false;
		}
	}
}

void qfw_offload_detach(const qfw_instance_t *instance)
{
	if (instance == offload.instance) {
		(void)qfw_offload_follow(NULL);
	}
	// Until the zones are written again, this one's queries go up, which is never wrong.
	EACH_LINK(link)
	{
		link->has_server &= instance->zone_object == NULL || instance->newer != NULL;
	}
}

static bool can_decide(const qfw_knotd_server_t *server, qfw_error_t *cause)
{
	if (!server->front.has_firewall || offload.loaded == NULL) {
		return qfw_fail(cause, "no policy is in global-module");
	}
	if (offload.loaded->policy == NULL) {
		return qfw_fail(cause, "the global policy could not be built");
	}
	if (offload.loaded->policy->settings.dry_run) {
		return qfw_fail(cause, "the global policy is in dry-run");
	}
	return !server->front.has_proxy ||
	       qfw_fail(cause, "mod-dnsproxy comes before the firewall");
}

/*! `sources` is made for the first link that needs it. */
static bool write_policy(qfw_xdp_link_t *link, qfw_map_t **sources)
{
	if (*sources == NULL && offload.loaded == offload.instance->loaded) {
		*sources = offload.instance->kernel_sources;
		offload.instance->kernel_sources = NULL;
	}
	*sources = *sources != NULL ? *sources : qfw_kernel_sources(offload.loaded->policy);
	if (*sources != NULL) {
		qfw_mirror_write_policy(&link->mirror, offload.loaded->policy, *sources);
		link->has_server = false;
	}
	return *sources != NULL;
}

static bool add_zones(qfw_mirror_t *mirror, const qfw_array_t *served)
{
	QFW_ARRAY_EACH(qfw_instance_t *, first, served) {
		QFW_RING_EACH(instance, *first)
		{
			if (instance->zone_object != NULL &&
			    !qfw_mirror_add_zone(mirror, instance->zone)) {
				return false;
			}
		}
	}
	return true;
}

static bool write_server(qfw_xdp_link_t *link, qfw_knotd_server_t *server,
                         const qfw_array_t *served)
{
	qfw_map_t *proxies = server->proxies.count > 0 ? qfw_ranges_freeze(&server->proxies) : NULL;
	if (server->proxies.count > 0 && proxies == NULL) {
		return false;
	}
	size_t zones = 0;
	QFW_ARRAY_EACH(qfw_instance_t *, first, served) {
		QFW_RING_EACH(instance, *first)
		{
			zones += instance->zone_object != NULL;
		}
	}
	// With no slots the arena is full, which qfw_mirror_resume() will tell.
	do {
		qfw_mirror_write_server(&link->mirror, &server->reply, proxies, zones,
		                        qfw_mix(offload.loaded->seed + ++offload.zone_tables));
		zones *= 2;
	} while (!add_zones(&link->mirror, served) && link->mirror.zone_slots > 0);
	qfw_map_free(proxies);
	return true;
}

static bool update(qfw_xdp_link_t *link, qfw_knotd_server_t *server, const qfw_array_t *served,
                   qfw_map_t **sources, qfw_error_t *cause)
{
	link->has_policy = link->has_policy || write_policy(link, sources);
	link->has_server =
		link->has_policy && (link->has_server || write_server(link, server, served));
	if (!link->has_server) {
		return qfw_fail_memory(cause);
	}
	qfw_mirror_refresh(&link->mirror, &offload.loaded->state, qfw_time_now());
	return qfw_mirror_resume(&link->mirror, cause);
}

static void tell(qfw_xdp_link_t *link, const qfw_knotd_server_t *server, const qfw_error_t *cause,
                 knotd_mod_t *mod)
{
	bool is_same = link->has_news && strcmp(link->news.text, cause->text) == 0;
	if (is_same && XXH128_isEqual(link->news_digest, server->digest)) {
		return;
	}
	int listeners[QFW_XDP_MAX_LISTENERS];
	size_t count = qfw_knotd_server_listeners(server, listeners, QFW_COUNT(listeners));
	if (!qfw_xdp_link_tell(link, cause, listeners, count)) {
		return;
	}
	link->news_digest = server->digest;
	if (!is_same && cause->text[0] == '\0') {
		qfw_knotd_log(mod, LOG_NOTICE, "xdp=deciding devices=%s", link->names.text);
	} else if (!is_same) {
		qfw_knotd_log(mod, LOG_WARNING, "xdp=passing devices=%s (%s)", link->names.text,
		              cause->text);
	}
}

/*! The lines are the global policy's, if there is one. */
static knotd_mod_t *logger(const qfw_array_t *served)
{
	return (offload.instance != NULL ? offload.instance : *(qfw_instance_t **)served->items)
	        ->mod;
}

void qfw_offload_collect(const qfw_array_t *served)
{
	for (size_t i = served->count > 0 ? offload.count : 0; i-- > 0;) {
		qfw_xdp_link_t *link = offload.links[i];
		bool is_over = qfw_xdp_link_is_over(link);
		if (is_over) {
			qfw_mirror_pause(&link->mirror);
		}
		if (offload.instance != NULL) {
			qfw_log_offloaded(offload.instance, offload.loaded->policy, &link->harvest);
			qfw_harvest_shed(&link->harvest, offload.loaded->state.overload);
		}
		if (is_over) {
			qfw_knotd_log(logger(served), LOG_WARNING, "xdp=ended devices=%s",
			              link->names.text);
			offload.links[i] = offload.links[--offload.count];
			qfw_xdp_link_free(link);
		}
	}
}

void qfw_offload_update(const qfw_array_t *served)
{
	if (offload.count == 0 || served->count == 0) {
		return;
	}
	knotd_mod_t *mod = logger(served);
	qfw_knotd_server_t server;
	qfw_error_t obstacle = { "" };
	bool is_read = qfw_knotd_server_read(&server, &obstacle);
	bool decides = is_read && can_decide(&server, &obstacle);
	// In a reload there is a moment with no policy to follow, which is not worth a word.
	bool is_between = is_read && server.front.has_firewall && offload.loaded == NULL;
	qfw_map_t *sources = NULL;
	EACH_LINK(link)
	{
		qfw_error_t cause = obstacle;
		link->has_server &= XXH128_isEqual(server.digest, offload.server);
		if (!decides || !update(link, &server, served, &sources, &cause)) {
			qfw_mirror_pause(&link->mirror);
		}
		if (!is_between) {
			tell(link, &server, &cause, mod);
		}
	}
	offload.server = server.digest;
	qfw_map_free(sources);
	qfw_knotd_server_clear(&server);
}

json_t *qfw_offload_json(qfw_time_t now)
{
	json_t *rows = json_array();
	EACH_LINK(link)
	{
		json_array_append_new(rows, qfw_xdp_link_json(link, now));
	}
	return rows;
}

void qfw_offload_close(void)
{
	while (offload.count > 0) {
		qfw_xdp_link_free(offload.links[--offload.count]);
	}
}
