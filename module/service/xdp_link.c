// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/service/xdp_link.h"

#include <errno.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/base/descriptors.h"

#define MIB ((size_t)1 << 20)

/*! Any other file could be cut short once it is mapped, and the next write would end knotd. */
static bool is_bpf_map(int fd)
{
	static const char wanted[] = "anon_inode:bpf-map";
	char path[32];
	char target[sizeof(wanted)];
	(void)snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	return readlink(path, target, sizeof(target)) == sizeof(wanted) - 1 &&
	       memcmp(target, wanted, sizeof(wanted) - 1) == 0;
}

/*! The kernel refuses to map more than an array has. */
static void *map(int fd, size_t size)
{
	errno = EINVAL;
	void *memory = is_bpf_map(fd) ?
	                       mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0) :
	                       MAP_FAILED;
	return memory != MAP_FAILED ? memory : NULL;
}

static void unmap(void *memory, size_t size)
{
	if (memory != NULL) {
		(void)munmap(memory, size);
	}
}

static bool map_all(qfw_xdp_link_t *link, const qfw_request_t *request, qfw_error_t *err)
{
	uint64_t words = (uint64_t)qfw_json_integer(request->json, "words");
	uint64_t processors = (uint64_t)qfw_json_integer(request->json, "processors");
	if (words > QFW_XDP_MAX_MIB * MIB / sizeof(uint64_t) ||
	    processors > QFW_XDP_MAX_PROCESSORS) {
		return qfw_fail(err, "the tables are too large");
	}
	qfw_mirror_t *mirror = &link->mirror;
	qfw_harvest_t *harvest = &link->harvest;
	mirror->arena_words = (size_t)words;
	harvest->count = (size_t)processors;
	mirror->shared = map(request->fds[QFW_XDP_FD_POLICY], sizeof(*mirror->shared));
	if (mirror->shared != NULL) {
		mirror->arena =
			map(request->fds[QFW_XDP_FD_ARENA], mirror->arena_words * sizeof(uint64_t));
	}
	if (mirror->arena != NULL) {
		harvest->outputs = map(request->fds[QFW_XDP_FD_OUTPUT],
		                       harvest->count * sizeof(*harvest->outputs));
	}
	return harvest->outputs != NULL ||
	       qfw_fail(err, "cannot map the tables (%s)", strerror(errno));
}

static bool read_devices(qfw_xdp_link_t *link, const json_t *devices, qfw_error_t *err)
{
	link->devices = json_array();
	size_t count = json_array_size(devices);
	for (size_t i = 0; i < count && i < QFW_XDP_MAX_DEVICES; i++) {
		const json_t *device = json_array_get(devices, i);
		qfw_error_t name;
		qfw_error_set(&name, "%.*s", IFNAMSIZ - 1, qfw_json_text(device, "name"));
		bool is_native = strcmp(qfw_json_text(device, "mode"), "native") == 0;
		json_array_append_new(link->devices,
		                      json_pack("{so ss}", "name", qfw_json_string(name.text),
		                                "mode", is_native ? "native" : "generic"));
		qfw_error_t before = link->names;
		qfw_error_set(&link->names, "%s%s%s", before.text, i > 0 ? "," : "", name.text);
	}
	return count > 0 ? json_array_size(link->devices) > 0 || qfw_fail_memory(err) :
	                   qfw_fail(err, "no devices");
}

qfw_xdp_link_t *qfw_xdp_link_new(qfw_request_t *request, qfw_error_t *err)
{
	if (qfw_json_integer(request->json, "layout") != QFW_KERNEL_LAYOUT) {
		qfw_error_set(err, "knotd runs another version of the module; restart knotd");
		return NULL;
	}
	if (request->fd_count != QFW_XDP_FDS) {
		qfw_error_set(err, "the tables have not arrived");
		return NULL;
	}
	qfw_xdp_link_t *link = calloc(1, sizeof(*link));
	if (link == NULL) {
		(void)qfw_fail_memory(err);
		return NULL;
	}
	link->line = request->fds[QFW_XDP_FD_LINE];
	request->fds[QFW_XDP_FD_LINE] = -1;
	if (!read_devices(link, json_object_get(request->json, "devices"), err) ||
	    !map_all(link, request, err)) {
		qfw_xdp_link_free(link);
		return NULL;
	}
	return link;
}

bool qfw_xdp_link_is_over(const qfw_xdp_link_t *link)
{
	// The helper never writes.
	struct pollfd end = { link->line, POLLIN, 0 };
	return poll(&end, 1, 0) > 0;
}

bool qfw_xdp_link_tell(qfw_xdp_link_t *link, const qfw_error_t *news, const int *listeners,
                       size_t count)
{
	if (qfw_descriptors_send(link->line, news->text, strlen(news->text) + 1, listeners, count) <
	    0) {
		return false;
	}
	link->news = *news;
	link->has_news = true;
	return true;
}

json_t *qfw_xdp_link_json(const qfw_xdp_link_t *link, qfw_time_t now)
{
	const qfw_mirror_t *mirror = &link->mirror;
	qfw_time_t beat = *(volatile uint64_t *)&mirror->shared->helper_beat;
	bool is_stalled = beat < now && now - beat > QFW_KERNEL_PATIENCE;
	const char *state = is_stalled ? "stalled" : mirror->is_deciding ? "deciding" : "passing";
	uint64_t offloaded = 0;
	for (size_t i = 0; i < QFW_RINGS; i++) {
		offloaded += link->harvest.stopped[i];
	}
	size_t used = mirror->used * sizeof(uint64_t);
	size_t size = mirror->arena_words * sizeof(uint64_t);
	json_t *result = json_pack("{so ss sI sI sI}", "devices", json_deep_copy(link->devices),
	                           "state", state, "offloaded", (json_int_t)offloaded, "bytes_used",
	                           (json_int_t)used, "bytes", (json_int_t)size);
	qfw_json_set_text(result, "cause", link->news.text);
	return result;
}

void qfw_xdp_link_free(qfw_xdp_link_t *link)
{
	if (link->mirror.shared != NULL) {
		qfw_mirror_pause(&link->mirror);
	}
	unmap(link->mirror.shared, sizeof(*link->mirror.shared));
	unmap(link->mirror.arena, link->mirror.arena_words * sizeof(uint64_t));
	unmap(link->harvest.outputs, link->harvest.count * sizeof(*link->harvest.outputs));
	close(link->line);
	json_decref(link->devices);
	free(link);
}
