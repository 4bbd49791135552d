// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/knotd/server.h"

#include <errno.h>
#include <stdlib.h>
#include <urcu.h>

#include "lib/base/descriptors.h"
#include "lib/net/ranges.h"
#include "module/knotd/conf.h"
#include "module/knotd/control_socket.h"
#include "module/knotd/private.h"

// clang-format off
#define C_SERVER       "\x06" "server"
#define C_LISTEN       "\x06" "listen"
#define C_NSID         "\x04" "nsid"
#define C_ECS          "\x12" "edns-client-subnet"
#define C_PAYLOAD      "\x0f" "udp-max-payload"
#define C_PAYLOAD_IPV4 "\x14" "udp-max-payload-ipv4"
#define C_PAYLOAD_IPV6 "\x14" "udp-max-payload-ipv6"
#define C_PROXIES      "\x0f" "proxy-allowlist"
// clang-format on

typedef struct {
	knotd_mod_t *mod;
	bool has_lost; /*!< An item, for lack of memory. */
} reader_t;

static knotd_conf_t get(reader_t *reader, const yp_name_t *item)
{
	errno = 0;
	knotd_conf_t values = knotd_conf(reader->mod, C_SERVER, item, NULL);
	reader->has_lost |= qfw_conf_was_lost(&values);
	return values;
}

static uint16_t payload(reader_t *reader, const yp_name_t *item)
{
	knotd_conf_t own = get(reader, item);
	return (uint16_t)(own.count > 0 ? own : get(reader, C_PAYLOAD)).single.integer;
}

static void read_nsid(reader_t *reader, qfw_kernel_server_t *reply)
{
	knotd_conf_t nsid = get(reader, C_NSID);
	const void *data = nsid.single.data;
	size_t size = nsid.single.data_len;
	if (nsid.count == 0) {
		data = knotd_conf_env(reader->mod, KNOTD_CONF_ENV_HOSTNAME).single.string;
		size = data != NULL ? strlen(data) : 0;
	}
	reply->nsid_size = (uint8_t)QFW_MIN(size, UINT8_MAX);
	if (size > 0 && size <= sizeof(reply->nsid)) {
		memcpy(reply->nsid, data, size);
	}
}

static qfw_range_t range_of(const knotd_conf_val_t *value)
{
	uint16_t port;
	qfw_addr_t first = qfw_addr_from_socket(&value->addr, &port);
	if (value->addr_max.ss_family != AF_UNSPEC) {
		return (qfw_range_t){ first, qfw_addr_from_socket(&value->addr_max, &port) };
	}
	unsigned length =
		(unsigned)value->addr_mask + (value->addr.ss_family == AF_INET ? QFW_V4_OFFSET : 0);
	return qfw_net_range((qfw_net_t){
		first, value->addr_mask >= 0 ? QFW_MIN(length, QFW_ADDR_BITS) : QFW_ADDR_BITS });
}

static void read_proxies(reader_t *reader, qfw_array_t *ranges)
{
	knotd_conf_t list = get(reader, C_PROXIES);
	for (size_t i = 0; i < list.count; i++) {
		qfw_error_t err;
		qfw_range_t range = range_of(&list.multi[i]);
		reader->has_lost |= !qfw_addr_less(range.last, range.first) &&
		                    !qfw_ranges_add(ranges, range, &err);
	}
	knotd_conf_free(&list);
}

static qfw_digest_t digest_of(const qfw_knotd_server_t *server)
{
	qfw_digest_t digest =
		qfw_digest_add(qfw_digest_of("server"), &server->reply, sizeof(server->reply));
	QFW_ARRAY_EACH(const qfw_range_t, range, &server->proxies) {
		digest = qfw_digest_add(digest, range, sizeof(*range));
	}
	for (size_t i = 0; i < server->listen.count; i++) {
		digest = qfw_digest_add(digest, &server->listen.multi[i].addr,
		                        sizeof(struct sockaddr_in6));
	}
	return digest;
}

bool qfw_knotd_server_read(qfw_knotd_server_t *server, qfw_error_t *err)
{
	*server = (qfw_knotd_server_t){ 0 };
	reader_t reader = { qfw_knotd_conf_in_force(), false };
	if (reader.mod == NULL) {
		return qfw_fail(err, "the module is not tested with this version of Knot");
	}
	if (qfw_knotd_is_stopping()) {
		return qfw_fail(err, "knotd is stopping");
	}
	rcu_read_lock();
	reader.has_lost = !qfw_module_list_front(reader.mod, &server->front);
	server->reply.payload[false] = payload(&reader, C_PAYLOAD_IPV6);
	server->reply.payload[true] = payload(&reader, C_PAYLOAD_IPV4);
	server->reply.echoes_subnets = get(&reader, C_ECS).single.boolean;
	server->reply.checks_cookies = server->front.has_cookies;
	server->reply.hides_local = QFW_KNOTD_HIDES_LOCAL;
	read_nsid(&reader, &server->reply);
	read_proxies(&reader, &server->proxies);
	server->listen = get(&reader, C_LISTEN);
	rcu_read_unlock();
	server->digest = digest_of(server);
	return !reader.has_lost || qfw_fail_memory(err);
}

/*! Returns the place of a UDP socket's address in `listen`, or the length of that. */
static size_t place_of(const qfw_knotd_server_t *server, int fd)
{
	struct sockaddr_storage bound = { 0 };
	int type = 0;
	if (getsockopt(fd, SOL_SOCKET, SO_TYPE, &type, &(socklen_t){ sizeof(type) }) != 0 ||
	    type != SOCK_DGRAM ||
	    getsockname(fd, (struct sockaddr *)&bound, &(socklen_t){ sizeof(bound) }) != 0) {
		return server->listen.count;
	}
	uint16_t port, listed_port;
	qfw_addr_t addr = qfw_addr_from_socket(&bound, &port);
	size_t place = 0;
	while (place < server->listen.count &&
	       !(qfw_addr_equal(addr, qfw_addr_from_socket(&server->listen.multi[place].addr,
	                                                   &listed_port)) &&
	         port == listed_port && port != 0)) {
		place++;
	}
	return place;
}

size_t qfw_knotd_server_listeners(const qfw_knotd_server_t *server, int *fds, size_t room)
{
	// Each worker has a socket of its own for an address, and one of them is enough.
	bool *is_found = calloc(server->listen.count + 1, sizeof(*is_found));
	DIR *folder = is_found != NULL ? qfw_descriptors_list() : NULL;
	size_t count = 0;
	for (int fd; folder != NULL && count < QFW_MIN(room, server->listen.count) &&
	             (fd = qfw_descriptors_next(folder)) >= 0;) {
		size_t place = place_of(server, fd);
		if (place < server->listen.count && !is_found[place]) {
			is_found[place] = true;
			fds[count++] = fd;
		}
	}
	if (folder != NULL) {
		closedir(folder);
	}
	free(is_found);
	return count;
}

void qfw_knotd_server_clear(qfw_knotd_server_t *server)
{
	qfw_array_clear(&server->proxies);
	knotd_conf_free(&server->listen);
}
