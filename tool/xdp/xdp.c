// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * `qfirewall xdp`: attaches the program, hands its tables to the module, and stays to vouch for it.
 *
 * All that it takes from knotd's side is a short reply, a line of text to print, and sockets.
 */

#include "tool/command.h"
#include "tool/output.h"

#if QFW_WITH_XDP

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/descriptors.h"
#include "lib/base/text.h"
#include "tool/client.h"
#include "tool/xdp/kernel.h"
#include "tool/xdp/listeners.h"
#include "tool/xdp/privileges.h"

#define DEFAULT_MIB 64
#define BEAT_MS 200
#define LONGEST_REPLY 1024

typedef struct {
	const qfw_args_t *args;
	qfw_kernel_t kernel;
	qfw_listeners_t listeners;
	int signals;
	int connection; /*!< While the reply to the request is awaited, else -1. */
	int line;       /*!< -1 without a module. */
	bool has_met;
	uid_t knotd_user;  /*!< Of the first knotd that it has met. */
	bool is_announced; /*!< For the present module. */
	qfw_error_t waits_for;
	qfw_error_t err;
} helper_t;

static void say(const char *event, const char *device, const char *mode, const char *text,
                const helper_t *helper)
{
	if (helper->args->json) {
		json_t *row = json_pack("{ss ss* ss* so}", "event", event, "device", device, "mode",
		                        mode, "text", qfw_json_string(text));
		(void)json_dumpf(row, stdout, JSON_COMPACT | JSON_ENSURE_ASCII);
		json_decref(row);
	} else {
		qfw_print(QFW_PLAIN, "%s%s%s", device != NULL ? device : "",
		          device != NULL ? ": " : "", text);
	}
	qfw_newline();
	(void)fflush(stdout);
}

static void say_waiting(helper_t *helper, const char *cause)
{
	qfw_error_t text;
	qfw_error_set(&text, "waiting for knotd, and passing all packets up: %s", cause);
	if (strcmp(text.text, helper->waits_for.text) != 0) {
		say("waiting", NULL, NULL, text.text, helper);
	}
	helper->waits_for = text;
}

static const char *mode_of(const qfw_attachment_t *attachment)
{
	return attachment->is_native ? "native" : "generic";
}

static void announce(helper_t *helper, const char *cause)
{
	qfw_error_t text;
	for (size_t i = 0; !helper->is_announced && i < helper->kernel.attached; i++) {
		const qfw_attachment_t *attachment = &helper->kernel.attachments[i];
		qfw_error_set(&text, "attached in %s mode", mode_of(attachment));
		say("attached", attachment->name, mode_of(attachment), text.text, helper);
	}
	if (cause[0] == '\0' && helper->listeners.in_kernel.count == 0) {
		cause = "knotd has no UDP socket at any address of this network namespace";
	}
	qfw_error_set(&text, "passing all packets up: %s", cause);
	if (cause[0] != '\0') {
		say("passing", NULL, NULL, text.text, helper);
	} else if (helper->is_announced) {
		say("deciding", NULL, NULL, "deciding by the global policy", helper);
	}
	helper->is_announced = true;
	helper->waits_for.text[0] = '\0';
}

static void close_fd(int *fd)
{
	if (*fd >= 0) {
		close(*fd);
	}
	*fd = -1;
}

static bool hang_up(helper_t *helper, const char *cause)
{
	close_fd(&helper->connection);
	close_fd(&helper->line);
	helper->is_announced = false;
	say_waiting(helper, cause);
	qfw_listeners_set(&helper->listeners, NULL, 0);
	return qfw_listeners_apply(&helper->listeners, helper->kernel.endpoints, &helper->err);
}

static bool send_request(helper_t *helper)
{
	const qfw_kernel_t *kernel = &helper->kernel;
	json_t *devices = json_array();
	for (size_t i = 0; i < kernel->attached; i++) {
		json_array_append_new(devices,
		                      json_pack("{so ss}", "name",
		                                qfw_json_string(kernel->attachments[i].name),
		                                "mode", mode_of(&kernel->attachments[i])));
	}
	json_t *request =
		json_pack("{ss si so sI sI}", "command", "xdp", "layout", QFW_KERNEL_LAYOUT,
	                  "devices", devices, "words", (json_int_t)kernel->arena_words,
	                  "processors", (json_int_t)kernel->processors);
	char text[4096];
	size_t size = json_dumpb(request, text, sizeof(text), JSON_COMPACT);
	json_decref(request);

	int ends[2];
	if (size == 0 || size >= sizeof(text) ||
	    socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0) {
		return false;
	}
	text[size++] = '\n';
	int fds[QFW_XDP_FDS] = { [QFW_XDP_FD_LINE] = ends[1] };
	memcpy(fds, kernel->shared_fds, sizeof(kernel->shared_fds));
	helper->line = ends[0];
	qfw_kernel_forget(kernel);
	qfw_kernel_beat(kernel);
	bool ok = qfw_descriptors_send(helper->connection, text, size, fds, QFW_COUNT(fds)) ==
	          (ssize_t)size;
	close(ends[1]);
	return ok;
}

/*! Like the next two, it fails only if the helper must end. */
static bool call_module(helper_t *helper)
{
	qfw_error_t cause;
	struct ucred knotd;
	helper->connection = qfw_module_connect(helper->args, &cause);
	if (helper->connection < 0) {
		say_waiting(helper, cause.text);
		return true;
	}
	if (getsockopt(helper->connection, SOL_SOCKET, SO_PEERCRED, &knotd,
	               &(socklen_t){ sizeof(knotd) }) != 0) {
		return hang_up(helper, strerror(errno));
	}
	// Whoever has had the tables may have kept them, and must not write another user's
	// verdicts.
	if (helper->has_met && knotd.uid != helper->knotd_user) {
		return qfw_fail(&helper->err,
		                "knotd runs as another user now; start this command again");
	}
	if (!helper->has_met && !qfw_privileges_drop(&knotd, &helper->err)) {
		return false;
	}
	helper->has_met = true;
	helper->knotd_user = knotd.uid;
	return send_request(helper) || hang_up(helper, "the request could not be sent");
}

static bool read_reply(helper_t *helper)
{
	char text[LONGEST_REPLY];
	ssize_t size = recv(helper->connection, text, sizeof(text), MSG_DONTWAIT);
	close_fd(&helper->connection);
	json_t *reply = size > 0 ? qfw_json_load(text, (size_t)size, 0, NULL) : NULL;
	const char *failure = json_is_object(reply) ? qfw_json_text(reply, "failure") :
	                                              "the module did not answer";
	if (qfw_starts_with(failure, "unknown command")) {
		failure = "knotd runs an older version of the module; restart knotd";
	}
	bool ok = failure[0] == '\0' || hang_up(helper, failure);
	json_decref(reply);
	return ok;
}

static bool read_news(helper_t *helper)
{
	qfw_error_t news = { "" };
	int fds[QFW_XDP_MAX_LISTENERS];
	size_t count = 0;
	ssize_t size = qfw_descriptors_receive(helper->line, news.text, sizeof(news.text) - 1, fds,
	                                       &count, QFW_COUNT(fds));
	qfw_listeners_set(&helper->listeners, fds, count);
	qfw_descriptors_close(fds, &count);
	if (size <= 0) {
		return hang_up(helper, "knotd has ended, or no longer has the module");
	}
	if (!qfw_listeners_apply(&helper->listeners, helper->kernel.endpoints, &helper->err)) {
		return false;
	}
	announce(helper, news.text);
	return true;
}

static bool watch_host(helper_t *helper)
{
	return qfw_kernel_watch_devices(&helper->kernel, &helper->err) &&
	       qfw_listeners_apply(&helper->listeners, helper->kernel.endpoints, &helper->err);
}

/*! Returns true after a signal to end. */
static bool serve(helper_t *helper)
{
	for (qfw_time_t next_call = 0, next_watch = 0;;) {
		qfw_time_t now = qfw_time_now();
		if (now >= next_watch) {
			next_watch = now + QFW_SECOND;
			if (!watch_host(helper)) {
				return false;
			}
		}
		if (helper->line < 0 && now >= next_call) {
			next_call = now + BEAT_MS * QFW_MILLISECOND / 2;
			if (!call_module(helper)) {
				return false;
			}
		}
		qfw_kernel_beat(&helper->kernel);
		bool awaits_reply = helper->connection >= 0;
		struct pollfd fds[] = { { helper->signals, POLLIN, 0 },
			                { awaits_reply ? helper->connection : helper->line, POLLIN,
			                  0 } };
		if (poll(fds, QFW_COUNT(fds), BEAT_MS) < 0 && errno != EINTR) {
			return qfw_fail(&helper->err, "cannot wait (%s)", strerror(errno));
		}
		if (fds[0].revents != 0) {
			return true;
		}
		if (fds[1].revents != 0 &&
		    !(awaits_reply ? read_reply(helper) : read_news(helper))) {
			return false;
		}
	}
}

static bool start(helper_t *helper, size_t mib)
{
	sigset_t ends;
	sigemptyset(&ends);
	sigaddset(&ends, SIGINT);
	sigaddset(&ends, SIGTERM);
	// Whoever reads our lines may go, as "| grep -m1 attached" does.
	(void)signal(SIGPIPE, SIG_IGN);
	helper->signals =
		sigprocmask(SIG_BLOCK, &ends, NULL) == 0 ? signalfd(-1, &ends, SFD_CLOEXEC) : -1;
	if (helper->signals < 0) {
		return qfw_fail(&helper->err, "cannot watch for signals (%s)", strerror(errno));
	}
	qfw_kernel_t *kernel = &helper->kernel;
	bool ok = qfw_kernel_load(kernel, mib, &helper->err);
	for (size_t i = 0; ok && i < helper->args->operand_count; i++) {
		ok = qfw_kernel_attach(kernel, helper->args->operands[i], &helper->err);
		if (ok && !kernel->attachments[i].is_native) {
			say("notice", kernel->attachments[i].name, "generic",
			    "the driver has no native XDP, so the slower generic mode is used",
			    helper);
		}
	}
	return ok && qfw_privileges_reduce(&helper->err);
}

int qfw_command_xdp(const qfw_args_t *args)
{
	const char *memory = args->flags[QFW_FLAG_MEMORY];
	uint64_t mib = DEFAULT_MIB;
	if (memory != NULL &&
	    (!qfw_text_number(memory, strlen(memory), QFW_XDP_MAX_MIB, &mib) || mib == 0)) {
		return qfw_complain(QFW_EXIT_USAGE, "--memory takes a number of MiB from 1 to %d",
		                    QFW_XDP_MAX_MIB);
	}
	helper_t helper = { .args = args, .signals = -1, .connection = -1, .line = -1 };
	bool ok = start(&helper, (size_t)mib) && serve(&helper);
	// First, so that the module's last count, which closing the line sets off, misses nothing.
	qfw_kernel_close(&helper.kernel);
	close_fd(&helper.connection);
	close_fd(&helper.line);
	close_fd(&helper.signals);
	qfw_listeners_clear(&helper.listeners);
	return ok ? QFW_EXIT_OK : qfw_complain(QFW_EXIT_FINDING, "%s", helper.err.text);
}

#else

int qfw_command_xdp(QFW_UNUSED const qfw_args_t *args)
{
	return qfw_complain(
		QFW_EXIT_FINDING,
		"this build has no XDP; install clang, libbpf-dev and libcap-dev, and configure it --with-xdp");
}

#endif
