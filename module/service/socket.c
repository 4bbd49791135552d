// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/service/socket.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "lib/base/descriptors.h"
#include "lib/control/request.h"
#include "module/knotd/control_socket.h"

#define PATIENCE (10 * QFW_SECOND)
#define SOCKET_TYPE (SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC)
/*! As Knot's own socket: for its user and group. */
#define MODE 0660

typedef struct {
	bool is_open;
	int fd;
	qfw_time_t since;
	char *reply; /*!< NULL while the request is coming. */
	size_t size; /*!< Of the reply. */
	size_t done; /*!< Read of the request, or written of the reply. */
	qfw_request_t request;
} client_t;

static struct {
	int fd;
	struct sockaddr_un addr;
	ino_t inode;
	client_t clients[QFW_SOCKET_CLIENTS];
} server = { .fd = -1 };

/*! One for each client. They are never cleared, so only what has been used takes memory. */
static char lines[QFW_SOCKET_CLIENTS][QFW_MAX_PODS_REQUEST];

static void drop(client_t *client)
{
	if (client->is_open) {
		close(client->fd);
		free(client->reply);
		qfw_descriptors_close(client->request.fds, &client->request.fd_count);
	}
	client->is_open = false;
	client->reply = NULL;
}

/*! The file may have been removed, or belong to another server by now. */
static bool file_is_ours(void)
{
	struct stat info;
	return server.fd >= 0 && lstat(server.addr.sun_path, &info) == 0 &&
	       info.st_ino == server.inode;
}

static void stop_listening(void)
{
	if (file_is_ours()) {
		(void)unlink(server.addr.sun_path);
	}
	if (server.fd >= 0) {
		close(server.fd);
	}
	server.fd = -1;
}

void qfw_socket_close(void)
{
	stop_listening();
	for (size_t i = 0; i < QFW_SOCKET_CLIENTS; i++) {
		drop(&server.clients[i]);
	}
}

static bool is_stale(const struct sockaddr_un *addr)
{
	struct stat info;
	int probe = socket(AF_UNIX, SOCKET_TYPE, 0);
	bool stale = probe >= 0 && lstat(addr->sun_path, &info) == 0 && S_ISSOCK(info.st_mode) &&
	             connect(probe, (const struct sockaddr *)addr, sizeof(*addr)) != 0 &&
	             errno == ECONNREFUSED;
	if (probe >= 0) {
		close(probe);
	}
	return stale;
}

bool qfw_socket_listen(const char *path, qfw_error_t *err)
{
	if (strcmp(path, server.addr.sun_path) == 0 && file_is_ours()) {
		return true;
	}
	stop_listening();
	if (strlen(path) >= sizeof(server.addr.sun_path)) {
		return qfw_fail(err, "%s: the path is too long for a socket", path);
	}
	server.addr.sun_family = AF_UNIX;
	memcpy(server.addr.sun_path, path, strlen(path) + 1);
	if (is_stale(&server.addr)) {
		(void)unlink(path);
	}
	// Nobody can connect before listen(), and by then the mode is right.
	struct stat info;
	int fd = socket(AF_UNIX, SOCKET_TYPE, 0);
	if (!qfw_socket_mark_as_ours(fd) ||
	    bind(fd, (const struct sockaddr *)&server.addr, sizeof(server.addr)) != 0 ||
	    chmod(path, MODE) != 0 || lstat(path, &info) != 0 ||
	    listen(fd, QFW_SOCKET_CLIENTS) != 0) {
		qfw_error_set(err, "%s: cannot listen (%s)", path, strerror(errno));
		if (fd >= 0) {
			close(fd);
		}
		return false;
	}
	server.fd = fd;
	server.inode = info.st_ino;
	return true;
}

void qfw_socket_prepare(struct pollfd fds[QFW_SOCKET_FDS])
{
	for (size_t i = 0; i < QFW_SOCKET_CLIENTS; i++) {
		const client_t *client = &server.clients[i];
		fds[i] = (struct pollfd){ client->is_open ? client->fd : -1,
			                  client->reply != NULL ? POLLOUT : POLLIN, 0 };
	}
	fds[QFW_SOCKET_CLIENTS] = (struct pollfd){ server.fd, POLLIN, 0 };
}

static json_t *failure(const char *cause)
{
	return json_pack("{ss}", "failure", cause);
}

/*! Returns false to end the connection, like the next. */
static bool receive(client_t *client, qfw_handler_f *handle)
{
	qfw_request_t *whole = &client->request;
	char *line = lines[client - server.clients];
	ssize_t got = qfw_descriptors_receive(client->fd, line + client->done,
	                                      QFW_MAX_PODS_REQUEST - client->done, whole->fds,
	                                      &whole->fd_count, QFW_COUNT(whole->fds));
	if (got <= 0) {
		return got < 0 && errno == EAGAIN;
	}
	client->done += (size_t)got;
	const char *end = memchr(line, '\n', client->done);
	if (end == NULL && client->done < QFW_MAX_PODS_REQUEST) {
		return true;
	}
	unsigned shortages = qfw_json_shortages();
	json_t *request = end != NULL ? qfw_json_load(line, (size_t)(end - line), 0, NULL) : NULL;
	whole->json = request;
	whole->connection = client->fd;
	bool fits = json_is_object(request) &&
	            (end - line < QFW_MAX_REQUEST ||
	             strcmp(qfw_json_text(request, "command"), "kubernetes") == 0);
	json_t *reply = fits ? handle(whole) : failure("a request is one short line of JSON");
	// A list of blocks that lacks some must not pass for the whole.
	if (qfw_json_shortages() != shortages) {
		json_decref(reply);
		reply = failure("the server has not enough memory to answer");
	}
	client->reply = qfw_json_dump(reply, JSON_COMPACT | JSON_ENSURE_ASCII);
	json_decref(reply);
	json_decref(request);
	if (client->reply != NULL) {
		client->size = strlen(client->reply) + 1;
		client->reply[client->size - 1] = '\n';
		client->done = 0;
	}
	return client->reply != NULL;
}

static bool respond(client_t *client)
{
	ssize_t sent = send(client->fd, client->reply + client->done, client->size - client->done,
	                    MSG_NOSIGNAL);
	client->done += (size_t)QFW_MAX(sent, 0);
	return client->done < client->size && (sent >= 0 || errno == EAGAIN);
}

/*! With no slot free, the oldest client makes way, so silent ones cannot lock others out. */
static void accept_client(qfw_time_t now)
{
	int fd = accept4(server.fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	if (fd < 0 && errno != EAGAIN) {
		stop_listening(); // Out of descriptors, it would be ready for ever. It is opened
		                  // again soon.
	}
	if (!qfw_socket_mark_as_ours(fd)) {
		return;
	}
	client_t *slot = &server.clients[0];
	for (client_t *client = slot; slot->is_open && client < server.clients + QFW_SOCKET_CLIENTS;
	     client++) {
		slot = !client->is_open || client->since < slot->since ? client : slot;
	}
	drop(slot);
	*slot = (client_t){ .is_open = true, .fd = fd, .since = now };
}

void qfw_socket_serve(const struct pollfd fds[QFW_SOCKET_FDS], qfw_handler_f *handle,
                      qfw_time_t now)
{
	for (size_t i = 0; i < QFW_SOCKET_CLIENTS; i++) {
		client_t *client = &server.clients[i];
		bool is_ready = client->is_open && fds[i].revents != 0;
		if ((is_ready &&
		     !(client->reply != NULL ? respond(client) : receive(client, handle))) ||
		    now - client->since > PATIENCE) {
			drop(client);
		}
	}
	if (fds[QFW_SOCKET_CLIENTS].revents != 0 && server.fd >= 0) {
		accept_client(now);
	}
}
