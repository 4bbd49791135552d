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

#define USUAL_PATH "/run/knot/" QFW_SOCKET_NAME
#define TIMEOUT_SECONDS 20

/*! Looks among the system's sockets for one with the usual name. Fails if there are several. */
static bool find_elsewhere(struct sockaddr_un *addr)
{
	FILE *sockets = fopen("/proc/net/unix", "re");
	bool found = false;
	bool unique = true;
	for (char line[512]; sockets != NULL && fgets(line, sizeof(line), sockets) != NULL;) {
		line[strcspn(line, "\n")] = '\0';
		const char *path = strchr(line, '/');
		if (path == NULL || strcmp(strrchr(line, '/'), "/" QFW_SOCKET_NAME) != 0 ||
		    path[-1] != ' ') {
			continue;
		}
		unique &= !found || strcmp(path, addr->sun_path) == 0;
		found = true;
		(void)snprintf(addr->sun_path, sizeof(addr->sun_path), "%s", path);
	}
	if (sockets != NULL) {
		(void)fclose(sockets);
	}
	return unique ||
	       qfw_complain(false, "several servers are running, choose a socket with -s PATH");
}

static bool find_socket(const qfw_args_t *args, struct sockaddr_un *addr)
{
	const char *path = args->flags[QFW_FLAG_SOCKET];
	*addr = (struct sockaddr_un){ .sun_family = AF_UNIX, .sun_path = USUAL_PATH };
	if (path == NULL) {
		return access(USUAL_PATH, F_OK) == 0 || find_elsewhere(addr);
	}
	return (size_t)snprintf(addr->sun_path, sizeof(addr->sun_path), "%s", path) <
	               sizeof(addr->sun_path) ||
	       qfw_complain(false, "%s: the path is too long for a socket", path);
}

/*! Any user can make a socket with the usual name, and pretend to carry out a block. */
static bool is_trusted(int fd)
{
	struct ucred peer;
	socklen_t size = sizeof(peer);
	const struct passwd *knot = getpwnam("knot");
	bool ok = getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
	          (peer.uid == 0 || peer.uid == geteuid() ||
	           (knot != NULL && peer.uid == knot->pw_uid));
	errno = EKEYREJECTED;
	return ok;
}

static void complain_of(const char *path, int error)
{
	if (error == EKEYREJECTED) {
		qfw_complain(
			0,
			"%s is served by another user than root, knot or you; if it is right, give it with -s",
			path);
	} else if (error == EACCES || error == EPERM) {
		qfw_complain(0, "no permission to use %s; run as root, or as Knot's user or group",
		             path);
	} else if (qfw_text_is_url(path)) {
		qfw_complain(0, "%s is a URL; -s takes the path of a socket on this host", path);
	} else if (error == ENOENT || error == ECONNREFUSED) {
		qfw_complain(
			0,
			"no server at %s; is knotd running, with a mod-qfirewall policy in use? "
			"If it has a control-socket, give that with -s PATH",
			path);
	} else {
		qfw_complain(0, "no answer from %s (%s)", path, strerror(error));
	}
}

static json_t *exchange(int fd, const struct sockaddr_un *addr, bool was_guessed,
                        const json_t *request)
{
	struct timeval timeout = { .tv_sec = TIMEOUT_SECONDS };
	char *line = json_dumps(request, JSON_COMPACT);
	bool ok = line != NULL &&
	          setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout)) == 0 &&
	          setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout)) == 0 &&
	          connect(fd, (const struct sockaddr *)addr, sizeof(*addr)) == 0 &&
	          (!was_guessed || is_trusted(fd)) &&
	          send(fd, line, strlen(line), MSG_NOSIGNAL) >= 0 &&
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

json_t *qfw_request_send(const qfw_args_t *args, json_t *request)
{
	struct sockaddr_un addr;
	json_t *reply = NULL;
	if (find_socket(args, &addr)) {
		int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
		bool was_guessed = args->flags[QFW_FLAG_SOCKET] == NULL &&
		                   strcmp(addr.sun_path, USUAL_PATH) != 0;
		reply = fd >= 0 ? exchange(fd, &addr, was_guessed, request) : NULL;
		if (reply == NULL) {
			complain_of(addr.sun_path, errno);
		}
		if (fd >= 0) {
			close(fd);
		}
	}
	json_decref(request);
	if (json_object_get(reply, "failure") != NULL) {
		qfw_complain(0, "%s", qfw_json_text(reply, "failure"));
		json_decref(reply);
		return NULL;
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
