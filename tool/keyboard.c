// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/keyboard.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "lib/base/macros.h"

#define WAIT_MS 1000

static const int signals[] = { SIGHUP,  SIGINT,  SIGQUIT, SIGTERM, SIGPIPE, SIGALRM,
	                       SIGUSR1, SIGUSR2, SIGABRT, SIGXCPU, SIGTSTP };

static struct termios saved;
static volatile sig_atomic_t is_taken;

/*! A job in the background would be stopped if it touched its terminal. */
static bool is_in_background(void)
{
	pid_t foreground = tcgetpgrp(STDIN_FILENO);
	return foreground > 0 && foreground != getpgrp();
}

static void give_back(void)
{
	if (is_taken && !is_in_background()) {
		(void)tcsetattr(STDIN_FILENO, TCSANOW, &saved);
	}
	is_taken = false;
}

/*! The handler has been reset, so the signal then does what it would have done. */
static void pass_on(int number)
{
	int error = errno;
	give_back();
	(void)raise(number);
	errno = error;
}

static void watch_signals(void)
{
	struct sigaction action = { .sa_handler = pass_on, .sa_flags = SA_RESETHAND | SA_RESTART };
	for (size_t i = 0; i < QFW_COUNT(signals); i++) {
		struct sigaction old;
		if (sigaction(signals[i], NULL, &old) == 0 && old.sa_handler == SIG_DFL) {
			(void)sigaction(signals[i], &action, NULL);
		}
	}
}

/*! Also after Ctrl-Z and `fg`, when the shell has put its own settings in place. */
static bool take(void)
{
	if (is_in_background() || (!is_taken && tcgetattr(STDIN_FILENO, &saved) != 0)) {
		return false;
	}
	struct termios single = saved;
	single.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
	single.c_cc[VMIN] = 1;
	single.c_cc[VTIME] = 0;
	watch_signals();
	is_taken = true;
	return tcsetattr(STDIN_FILENO, TCSANOW, &single) == 0;
}

void qfw_keyboard_open(void)
{
	(void)atexit(give_back);
	(void)take();
}

bool qfw_keyboard_wants_quit(void)
{
	struct pollfd input = { .fd = take() ? STDIN_FILENO : -1, .events = POLLIN };
	if (poll(&input, 1, WAIT_MS) <= 0) {
		return false;
	}
	char keys[64];
	ssize_t got = read(STDIN_FILENO, keys, sizeof(keys));
	return got <= 0 || memchr(keys, 'q', (size_t)got) != NULL ||
	       memchr(keys, 'Q', (size_t)got) != NULL;
}
