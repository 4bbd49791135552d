// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/xdp/listeners.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <ifaddrs.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/net/addr.h"
#include "tool/xdp/endpoint.h"

typedef struct {
	qfw_endpoint_t key;
	uint8_t is_wildcard;
} entry_t;

static int by_endpoint(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(qfw_endpoint_t));
}

static bool holds(const qfw_array_t *sorted, const qfw_endpoint_t *endpoint, size_t item_size)
{
	return sorted->count > 0 &&
	       bsearch(endpoint, sorted->items, sorted->count, item_size, by_endpoint) != NULL;
}

static void sort(qfw_array_t *array, size_t item_size)
{
	if (array->count > 0) {
		qsort(array->items, array->count, item_size, by_endpoint);
	}
}

static bool add(qfw_array_t *array, const void *item, size_t size)
{
	void *stored = qfw_array_push(array, size);
	return stored != NULL && memcpy(stored, item, size) != NULL;
}

static uint64_t namespace_of(int fd)
{
	uint64_t cookie = 0;
	(void)getsockopt(fd, SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &(socklen_t){ sizeof(cookie) });
	return cookie;
}

void qfw_listeners_set(qfw_listeners_t *listeners, const int *fds, size_t count)
{
	int own = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	listeners->sockets.count = 0;
	for (size_t i = 0; own >= 0 && i < count; i++) {
		struct sockaddr_storage bound = { 0 };
		int protocol = 0;
		int type = 0;
		uint16_t port;
		if (getsockopt(fds[i], SOL_SOCKET, SO_PROTOCOL, &protocol,
		               &(socklen_t){ sizeof(protocol) }) == 0 &&
		    protocol == IPPROTO_UDP &&
		    getsockopt(fds[i], SOL_SOCKET, SO_TYPE, &type, &(socklen_t){ sizeof(type) }) ==
		            0 &&
		    type == SOCK_DGRAM && namespace_of(fds[i]) == namespace_of(own) &&
		    getsockname(fds[i], (struct sockaddr *)&bound, &(socklen_t){ sizeof(bound) }) ==
		            0) {
			qfw_endpoint_t endpoint = { .addr = qfw_addr_from_socket(&bound, &port) };
			endpoint.port = port;
			(void)(port != 0 && add(&listeners->sockets, &endpoint, sizeof(endpoint)));
		}
	}
	if (own >= 0) {
		close(own);
	}
	sort(&listeners->sockets, sizeof(qfw_endpoint_t));
}

/*! A row has "N: ADDRESS:PORT", with the address as the 32-bit numbers that it is in memory. */
static bool read_bound(const char *path, size_t words, qfw_array_t *bound)
{
	FILE *table = fopen(path, "re");
	if (table == NULL) {
		return errno == ENOENT;
	}
	bool ok = true;
	for (char line[512]; ok && fgets(line, sizeof(line), table) != NULL;) {
		const char *text = strstr(line, ": ");
		if (text == NULL || strspn(text + 2, "0123456789ABCDEF") != words * 8) {
			continue;
		}
		uint32_t raw[4];
		for (size_t i = 0; i < words; i++) {
			char digits[9] = "";
			memcpy(digits, text + 2 + i * 8, 8);
			raw[i] = (uint32_t)strtoul(digits, NULL, 16);
		}
		qfw_endpoint_t endpoint = { qfw_addr_from_bytes(raw, words * sizeof(*raw)),
			                    strtoul(text + 3 + words * 8, NULL, 16) };
		ok = add(bound, &endpoint, sizeof(endpoint));
	}
	(void)fclose(table);
	return ok;
}

static bool is_wildcard_for(qfw_addr_t bound, qfw_addr_t local)
{
	return qfw_addr_equal(bound, qfw_addr_is_v4(local) ? qfw_addr_v4(0) : (qfw_addr_t){ 0, 0 });
}

/*! A socket that is bound to the very address gets its packets, whatever wildcard there is. */
static bool add_address(const qfw_array_t *sockets, const qfw_array_t *bound, qfw_addr_t local,
                        qfw_array_t *wanted)
{
	QFW_ARRAY_EACH(const qfw_endpoint_t, socket, sockets) {
		entry_t entry = { { local, socket->port }, !qfw_addr_equal(socket->addr, local) };
		bool gets_it = !entry.is_wildcard || (is_wildcard_for(socket->addr, local) &&
		                                      !holds(bound, &entry.key, sizeof(entry.key)));
		if (gets_it && !add(wanted, &entry, sizeof(entry))) {
			return false;
		}
	}
	return true;
}

static bool find_wanted(const qfw_array_t *sockets, qfw_array_t *wanted)
{
	bool has_wildcard = false;
	QFW_ARRAY_EACH(const qfw_endpoint_t, socket, sockets) {
		has_wildcard |= is_wildcard_for(socket->addr, socket->addr);
	}
	struct ifaddrs *locals = NULL;
	qfw_array_t bound = { 0 };
	bool ok = getifaddrs(&locals) == 0 &&
	          (!has_wildcard || (read_bound("/proc/self/net/udp", 1, &bound) &&
	                             read_bound("/proc/self/net/udp6", 4, &bound)));
	sort(&bound, sizeof(qfw_endpoint_t));
	for (const struct ifaddrs *local = locals; ok && local != NULL; local = local->ifa_next) {
		int family = local->ifa_addr != NULL ? local->ifa_addr->sa_family : AF_UNSPEC;
		uint16_t port;
		ok = (family != AF_INET && family != AF_INET6) ||
		     add_address(sockets, &bound,
		                 qfw_addr_from_socket(
					 (const struct sockaddr_storage *)local->ifa_addr, &port),
		                 wanted);
	}
	freeifaddrs(locals);
	qfw_array_clear(&bound);
	sort(wanted, sizeof(entry_t));
	wanted->count = QFW_MIN(wanted->count, QFW_MAX_ENDPOINTS);
	return ok;
}

bool qfw_listeners_apply(qfw_listeners_t *listeners, int map, qfw_error_t *err)
{
	qfw_array_t wanted = { 0 };
	bool ok = listeners->sockets.count == 0 || find_wanted(&listeners->sockets, &wanted);
	QFW_ARRAY_EACH(const entry_t, entry, &listeners->in_kernel) {
		if (ok && !holds(&wanted, &entry->key, sizeof(*entry))) {
			ok = bpf_map_delete_elem(map, &entry->key) == 0 || errno == ENOENT;
		}
	}
	QFW_ARRAY_EACH(const entry_t, entry, &wanted) {
		if (ok && !holds(&listeners->in_kernel, &entry->key, sizeof(*entry))) {
			ok = bpf_map_update_elem(map, &entry->key, &entry->is_wildcard, BPF_ANY) ==
			     0;
		}
	}
	if (!ok) {
		qfw_error_set(err, "cannot keep track of knotd's addresses (%s)", strerror(errno));
	}
	qfw_array_clear(&listeners->in_kernel);
	listeners->in_kernel = wanted;
	return ok;
}

void qfw_listeners_clear(qfw_listeners_t *listeners)
{
	qfw_array_clear(&listeners->sockets);
	qfw_array_clear(&listeners->in_kernel);
}
