// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/shared/listeners.h"

#include <fcntl.h>
#include <stdalign.h>
#include <stdatomic.h>
#include <unistd.h>

#include "lib/base/table.h"
#include "module/knotd/private.h"

/*! knotd opens its sockets first, one for each address and worker. */
#define MAX_DESCRIPTORS 65536

#define IS_KNOWN 1U
#define IS_WILDCARD 2U
#define COPY_SHIFT 2

struct qfw_listeners {
	atomic_uint by_descriptor[MAX_DESCRIPTORS];
};

qfw_listeners_t *qfw_listeners_new(void)
{
	return qfw_table_alloc_sparse(sizeof(qfw_listeners_t));
}

void qfw_listeners_free(qfw_listeners_t *listeners)
{
	for (size_t i = 0; i < MAX_DESCRIPTORS; i++) {
		if (listeners->by_descriptor[i] != 0) {
			close((int)(listeners->by_descriptor[i] >> COPY_SHIFT));
		}
	}
	qfw_table_free(listeners);
}

/*! Returns the socket's entry, or 0. */
static unsigned make_copy(atomic_uint *entry, int socket)
{
	struct sockaddr_storage bound = { 0 };
	if (getsockname(socket, (struct sockaddr *)&bound, &(socklen_t){ sizeof(bound) }) != 0) {
		return 0;
	}
	int copy = fcntl(socket, F_DUPFD_CLOEXEC, 0);
	if (copy < 0) {
		return 0;
	}
	qfw_addr_t addr = qfw_addr_from_socket(&bound, &(uint16_t){ 0 });
	unsigned made =
		(unsigned)copy << COPY_SHIFT | IS_KNOWN | (qfw_addr_is_any(addr) ? IS_WILDCARD : 0);
	unsigned other = 0;
	if (atomic_compare_exchange_strong(entry, &other, made)) {
		return made;
	}
	close(copy);
	return other;
}

static size_t size_of(sa_family_t family)
{
	return family == AF_INET ? sizeof(struct sockaddr_in) : sizeof(struct sockaddr_in6);
}

bool qfw_listeners_find_path(qfw_listeners_t *listeners, knotd_qdata_t *qdata,
                             qfw_return_path_t *path)
{
	const knotd_qdata_params_t *params = qdata->params;
	if (params->proto != KNOTD_QUERY_PROTO_UDP || params->xdp_msg != NULL ||
	    (params->remote->ss_family != AF_INET && params->remote->ss_family != AF_INET6) ||
	    (unsigned)params->socket >= MAX_DESCRIPTORS || qfw_knotd_is_proxied(qdata)) {
		return false;
	}
	atomic_uint *entry = &listeners->by_descriptor[params->socket];
	unsigned found = *entry ?: make_copy(entry, params->socket);
	if (found == 0 || (QFW_KNOTD_HIDES_LOCAL && (found & IS_WILDCARD))) {
		return false;
	}
	*path = (qfw_return_path_t){ .socket = (int)(found >> COPY_SHIFT) };
	memcpy(&path->client, params->remote, size_of(params->remote->ss_family));
	if (found & IS_WILDCARD) {
		struct sockaddr_storage buffer;
		const struct sockaddr_storage *local = qfw_knotd_local(qdata, &buffer);
		if (local == NULL) {
			return false;
		}
		memcpy(&path->local, local, size_of(local->ss_family));
	}
	return true;
}

static void set_control(struct msghdr *message, int level, int type, const void *data, size_t size)
{
	message->msg_controllen = CMSG_SPACE(size);
	struct cmsghdr *header = message->msg_control;
	*header = (struct cmsghdr){ .cmsg_len = CMSG_LEN(size),
		                    .cmsg_level = level,
		                    .cmsg_type = type };
	memcpy(CMSG_DATA(header), data, size);
}

void qfw_return_path_send(const qfw_return_path_t *path, const void *reply, size_t size)
{
	alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct in6_pktinfo))] = { 0 };
	struct msghdr message = {
		.msg_name = (void *)&path->client,
		.msg_namelen = (socklen_t)size_of(path->client.any.sa_family),
		.msg_iov = &(struct iovec){ (void *)reply, size },
		.msg_iovlen = 1,
		.msg_control = control,
	};
	// A client takes a reply only from the address that it has asked.
	if (path->local.any.sa_family == AF_INET) {
		struct in_pktinfo from = { .ipi_spec_dst = path->local.v4.sin_addr };
		set_control(&message, IPPROTO_IP, IP_PKTINFO, &from, sizeof(from));
	} else if (path->local.any.sa_family == AF_INET6) {
		struct in6_pktinfo from = { .ipi6_addr = path->local.v6.sin6_addr };
		set_control(&message, IPPROTO_IPV6, IPV6_PKTINFO, &from, sizeof(from));
	}
	(void)sendmsg(path->socket, &message, MSG_DONTWAIT);
}
