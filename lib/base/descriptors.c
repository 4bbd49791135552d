// SPDX-License-Identifier: GPL-3.0-or-later

#include "lib/base/descriptors.h"

#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

typedef union {
	struct cmsghdr header;
	char bytes[CMSG_SPACE(QFW_MAX_DESCRIPTORS * sizeof(int))];
} control_t;

ssize_t qfw_descriptors_send(int socket, const void *data, size_t size, const int *fds,
                             size_t count)
{
	control_t control = { .bytes = { 0 } };
	struct iovec part = { (void *)data, size };
	struct msghdr message = { .msg_iov = &part, .msg_iovlen = 1 };
	if (count > 0) {
		control.header.cmsg_len = CMSG_LEN(count * sizeof(*fds));
		control.header.cmsg_level = SOL_SOCKET;
		control.header.cmsg_type = SCM_RIGHTS;
		memcpy(control.bytes + CMSG_LEN(0), fds, count * sizeof(*fds));
		message.msg_control = &control;
		message.msg_controllen = CMSG_SPACE(count * sizeof(*fds));
	}
	return sendmsg(socket, &message, MSG_NOSIGNAL | MSG_DONTWAIT);
}

ssize_t qfw_descriptors_receive(int socket, void *data, size_t size, int *fds, size_t *count,
                                size_t room)
{
	control_t control;
	struct iovec part = { data, size };
	struct msghdr message = { .msg_iov = &part,
		                  .msg_iovlen = 1,
		                  .msg_control = &control,
		                  .msg_controllen = sizeof(control) };
	ssize_t got = recvmsg(socket, &message, MSG_CMSG_CLOEXEC);
	for (struct cmsghdr *header = got >= 0 ? CMSG_FIRSTHDR(&message) : NULL; header != NULL;
	     header = CMSG_NXTHDR(&message, header)) {
		bool has_fds = header->cmsg_level == SOL_SOCKET && header->cmsg_type == SCM_RIGHTS;
		for (size_t at = CMSG_LEN(0); has_fds && at < header->cmsg_len; at += sizeof(int)) {
			int fd;
			memcpy(&fd, (char *)header + at, sizeof(fd));
			if (*count < room) {
				fds[(*count)++] = fd;
			} else {
				close(fd);
			}
		}
	}
	return got;
}

void qfw_descriptors_close(const int *fds, size_t *count)
{
	for (; *count > 0; --*count) {
		if (fds[*count - 1] >= 0) {
			close(fds[*count - 1]);
		}
	}
}

DIR *qfw_descriptors_list(void)
{
	return opendir("/proc/self/fd");
}

int qfw_descriptors_next(DIR *folder)
{
	for (const struct dirent *entry; (entry = readdir(folder)) != NULL;) {
		if (entry->d_name[0] != '.') {
			return (int)strtol(entry->d_name, NULL, 10);
		}
	}
	return -1;
}
