// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/metrics/server.h"

#include <errno.h>
#include <microhttpd.h>
#include <netdb.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/text.h"
#include "tool/metrics/collect.h"
#include "tool/output.h"

#define DEFAULT_HOST "127.0.0.1"
#define METRICS_TYPE "text/plain; version=0.0.4; charset=utf-8"
#define MAX_CONNECTIONS 64
#define MAX_CONNECTIONS_PER_ADDRESS 16
#define IDLE_SECONDS 20

typedef struct {
	const qfw_args_t *args;
	bool was_up;
} server_t;

static enum MHD_Result reply(struct MHD_Connection *connection, unsigned status, const char *text)
{
	struct MHD_Response *response =
		MHD_create_response_from_buffer(strlen(text), (void *)text, MHD_RESPMEM_MUST_COPY);
	if (response == NULL) {
		return MHD_NO;
	}
	MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE,
	                        status == MHD_HTTP_OK ? METRICS_TYPE : "text/plain");
	MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
	MHD_add_response_header(response, MHD_HTTP_HEADER_ALLOW, "GET, HEAD");
	enum MHD_Result result = MHD_queue_response(connection, status, response);
	MHD_destroy_response(response);
	return result;
}

static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, // NOLINT(readability-non-const-parameter)
                              void **request)
{
	(void)version, (void)upload, (void)upload_size, (void)request;
	server_t *server = context;
	if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 && strcmp(method, MHD_HTTP_METHOD_HEAD) != 0) {
		return reply(connection, MHD_HTTP_METHOD_NOT_ALLOWED, "Use GET.\n");
	}
	if (strcmp(path, "/metrics") != 0) {
		return reply(connection, MHD_HTTP_NOT_FOUND, "The metrics are at /metrics.\n");
	}
	qfw_error_t err;
	bool is_up;
	char *text = qfw_metrics_collect(server->args, &is_up, &err);
	if (server->was_up && !is_up) {
		qfw_warn("%s", err.text);
	}
	server->was_up = is_up;
	enum MHD_Result result = text != NULL ? reply(connection, MHD_HTTP_OK, text) : MHD_NO;
	free(text);
	return result;
}

/*! Reads "PORT", ":PORT", "ADDRESS:PORT" or "[ADDRESS]:PORT". */
static struct addrinfo *parse_endpoint(const char *text)
{
	const char *colon = strrchr(text, ':');
	const char *port = colon != NULL ? colon + 1 : text;
	int length = colon != NULL ? (int)(colon - text) : 0;
	if (length > 2 && text[0] == '[' && text[length - 1] == ']') {
		text++;
		length -= 2;
	} else if (memchr(text, ':', (size_t)length) != NULL) {
		return NULL;
	}
	char host[NI_MAXHOST];
	(void)snprintf(host, sizeof(host), "%.*s", length, text);
	bool is_default = length == 0 || strcasecmp(host, "localhost") == 0;

	uint64_t number;
	struct addrinfo hints = { .ai_flags = AI_NUMERICHOST | AI_NUMERICSERV,
		                  .ai_socktype = SOCK_STREAM };
	struct addrinfo *found = NULL;
	bool is_valid = qfw_text_number(port, strlen(port), UINT16_MAX, &number) && number > 0 &&
	                getaddrinfo(is_default ? DEFAULT_HOST : host, port, &hints, &found) == 0;
	return is_valid ? found : NULL;
}

/*! Opens the socket here, because the library does not say why it cannot. */
static int listen_at(const struct addrinfo *at)
{
	int on = 1;
	int fd = socket(at->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (fd >= 0 && (setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) != 0 ||
	                bind(fd, at->ai_addr, at->ai_addrlen) != 0 || listen(fd, SOMAXCONN) != 0)) {
		int cause = errno;
		close(fd);
		errno = cause;
		return -1;
	}
	return fd;
}

int qfw_metrics_serve(const qfw_args_t *args)
{
	const char *text = args->flags[QFW_FLAG_LISTEN];
	struct addrinfo *at = parse_endpoint(text);
	if (at == NULL) {
		return qfw_complain(
			QFW_EXIT_USAGE,
			"--listen: '%s' is not a port, or an address and a port such as 192.0.2.1:9953 or [::1]:9953",
			text);
	}
	int fd = listen_at(at);
	int cause = errno;
	freeaddrinfo(at);
	if (fd < 0) {
		return qfw_complain(QFW_EXIT_FINDING, "cannot listen on %s: %s", text,
		                    strerror(cause));
	}

	sigset_t ends;
	sigemptyset(&ends);
	sigaddset(&ends, SIGINT);
	sigaddset(&ends, SIGTERM);
	sigprocmask(SIG_BLOCK, &ends, NULL);

	// One thread answers all requests, so scrapes reach the name server one at a time.
	server_t server = { .args = args, .was_up = true };
	struct MHD_Daemon *daemon = MHD_start_daemon(
		MHD_USE_AUTO_INTERNAL_THREAD, 0, NULL, NULL, answer, &server,
		MHD_OPTION_LISTEN_SOCKET, fd, MHD_OPTION_CONNECTION_LIMIT, MAX_CONNECTIONS,
		MHD_OPTION_PER_IP_CONNECTION_LIMIT, MAX_CONNECTIONS_PER_ADDRESS,
		MHD_OPTION_CONNECTION_TIMEOUT, IDLE_SECONDS, MHD_OPTION_END);
	if (daemon == NULL) {
		return qfw_complain(QFW_EXIT_FINDING, "cannot start the HTTP server on %s", text);
	}
	qfw_print(QFW_PLAIN, "serving /metrics on %s", text);
	qfw_newline();
	(void)fflush(stdout);

	int signal_number;
	sigwait(&ends, &signal_number);
	MHD_stop_daemon(daemon);
	return QFW_EXIT_OK;
}
