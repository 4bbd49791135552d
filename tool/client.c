// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/client.h"

#include <errno.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "lib/base/text.h"
#include "lib/policy/settings.h"
#include "tool/output.h"

#define USUAL_FOLDER "/run/knot/"
#define KNOT_SOCKET_NAME "knot.sock"
#define TIMEOUT_SECONDS 20

/*! Looks among the system's sockets for one of that name. Fails if there are several. */
static bool find_elsewhere(const char *name, struct sockaddr_un *addr, qfw_error_t *err)
{
	FILE *sockets = fopen("/proc/net/unix", "re");
	bool found = false;
	bool unique = true;
	for (char line[512]; sockets != NULL && fgets(line, sizeof(line), sockets) != NULL;) {
		line[strcspn(line, "\n")] = '\0';
		const char *path = strchr(line, '/');
		if (path == NULL || strcmp(strrchr(line, '/') + 1, name) != 0 || path[-1] != ' ') {
			continue;
		}
		unique &= !found || strcmp(path, addr->sun_path) == 0;
		found = true;
		(void)snprintf(addr->sun_path, sizeof(addr->sun_path), "%s", path);
	}
	if (sockets != NULL) {
		(void)fclose(sockets);
	}
	return unique || qfw_fail(err, "several servers are running, choose a socket with -s PATH");
}

static bool find_socket(const qfw_args_t *args, const char *name, struct sockaddr_un *addr,
                        qfw_error_t *err)
{
	const char *path = args->flags[QFW_FLAG_SOCKET];
	*addr = (struct sockaddr_un){ .sun_family = AF_UNIX };
	if (path == NULL) {
		(void)snprintf(addr->sun_path, sizeof(addr->sun_path), USUAL_FOLDER "%s", name);
		return access(addr->sun_path, F_OK) == 0 || find_elsewhere(name, addr, err);
	}
	return (size_t)snprintf(addr->sun_path, sizeof(addr->sun_path), "%s", path) <
	               sizeof(addr->sun_path) ||
	       qfw_fail(err, "%s: the path is too long for a socket", path);
}

/*! Any user can make a socket with the usual name, and pretend to carry out a block. */
static bool is_trusted(int fd)
{
	struct ucred peer;
	socklen_t size = sizeof(peer);
	const struct passwd *knot = getpwnam(QFW_USUAL_USER);
	bool ok = getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
	          (peer.uid == 0 || peer.uid == geteuid() ||
	           (knot != NULL && peer.uid == knot->pw_uid));
	errno = EKEYREJECTED;
	return ok;
}

static void describe(const char *path, int error, qfw_error_t *err)
{
	if (error == EKEYREJECTED) {
		qfw_error_set(
			err,
			"%s is served by another user than root, knot or you; if it is right, give it with -s",
			path);
	} else if (error == EACCES || error == EPERM) {
		qfw_error_set(err,
		              "no permission to use %s; run as root, or as Knot's user or group",
		              path);
	} else if (qfw_text_is_url(path)) {
		qfw_error_set(err, "%s is a URL; -s takes the path of a socket on this host", path);
	} else if (error == ENOENT || error == ECONNREFUSED) {
		qfw_error_set(
			err,
			"no server at %s; is knotd running, with a mod-qfirewall policy in use? "
			"If it has a control-socket, give that with -s PATH",
			path);
	} else {
		qfw_error_set(err, "no answer from %s (%s)", path, strerror(error));
	}
}

/*! Returns -1 with errno set. */
static int connect_to(const qfw_args_t *args, const struct sockaddr_un *addr, int flags)
{
	struct timeval timeout = { .tv_sec = TIMEOUT_SECONDS };
	bool was_guessed = args->flags[QFW_FLAG_SOCKET] == NULL &&
	                   strcmp(addr->sun_path, USUAL_FOLDER QFW_SOCKET_NAME) != 0 &&
	                   strcmp(addr->sun_path, USUAL_FOLDER KNOT_SOCKET_NAME) != 0;
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | flags, 0);
	if (fd < 0 || (setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout)) == 0 &&
	               setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout)) == 0 &&
	               connect(fd, (const struct sockaddr *)addr, sizeof(*addr)) == 0 &&
	               (!was_guessed || is_trusted(fd)))) {
		return fd;
	}
	close(fd);
	return -1;
}

bool qfw_server_connect(const qfw_args_t *args, int *fd)
{
	static const char *const names[] = { QFW_SOCKET_NAME, KNOT_SOCKET_NAME };
	*fd = -1;
	for (size_t i = 0; i < QFW_COUNT(names) && *fd < 0; i++) {
		struct sockaddr_un addr;
		qfw_error_t err;
		if (!find_socket(args, names[i], &addr, &err)) {
			return qfw_complain(false, "%s", err.text);
		}
		*fd = connect_to(args, &addr, 0);
		if (*fd < 0 && args->flags[QFW_FLAG_SOCKET] != NULL) {
			describe(addr.sun_path, errno, &err);
			return qfw_complain(false, "%s", err.text);
		}
	}
	return true;
}

int qfw_module_connect(const qfw_args_t *args, qfw_error_t *err)
{
	struct sockaddr_un addr;
	if (!find_socket(args, QFW_SOCKET_NAME, &addr, err)) {
		errno = EINVAL;
		return -1;
	}
	int fd = connect_to(args, &addr, SOCK_NONBLOCK);
	int error = errno;
	if (fd < 0) {
		describe(addr.sun_path, error, err);
	}
	errno = error;
	return fd;
}

static json_t *exchange(int fd, const json_t *request)
{
	char *line = json_dumps(request, JSON_COMPACT);
	bool ok = line != NULL && send(fd, line, strlen(line), MSG_NOSIGNAL) >= 0 &&
	          send(fd, "\n", 1, MSG_NOSIGNAL) >= 0;
	free(line);
	FILE *stream = ok ? fdopen(dup(fd), "r") : NULL;
	if (stream == NULL) {
		return NULL;
	}
	errno = EBADMSG;
	json_t *reply = json_loadf(stream, JSON_DISABLE_EOF_CHECK, NULL);
	int error = errno != 0 ? errno : EBADMSG;
	(void)fclose(stream);
	errno = error;
	return reply;
}

json_t *qfw_request_new(const qfw_args_t *args, const char *command)
{
	json_t *request = json_pack("{ss}", "command", command);
	qfw_request_set(request, "policy", args->flags[QFW_FLAG_POLICY]);
	return request;
}

void qfw_request_set(json_t *request, const char *key, const char *text)
{
	if (text != NULL) {
		json_object_set_new(request, key, qfw_json_string(text));
	}
}

json_t *qfw_request_try(const qfw_args_t *args, json_t *request, qfw_error_t *err)
{
	struct sockaddr_un addr;
	json_t *reply = NULL;
	if (find_socket(args, QFW_SOCKET_NAME, &addr, err)) {
		int fd = connect_to(args, &addr, 0);
		reply = fd >= 0 ? exchange(fd, request) : NULL;
		describe(addr.sun_path, errno, err);
		if (fd >= 0) {
			close(fd);
		}
	}
	json_decref(request);
	if (json_object_get(reply, "failure") != NULL) {
		qfw_error_set(err, "%s", qfw_json_text(reply, "failure"));
		json_decref(reply);
		return NULL;
	}
	return reply;
}

json_t *qfw_request_send(const qfw_args_t *args, json_t *request)
{
	qfw_error_t err;
	json_t *reply = qfw_request_try(args, request, &err);
	if (reply == NULL) {
		qfw_complain(0, "%s", err.text);
	}
	return reply;
}

int qfw_reply_print(const qfw_args_t *args, json_t *reply, void (*print)(const json_t *reply))
{
	if (reply == NULL) {
		return QFW_EXIT_FINDING;
	}
	(args->json ? qfw_print_json : print)(reply);
	json_decref(reply);
	return QFW_EXIT_OK;
}
