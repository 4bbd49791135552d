// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/replay/progress.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define FULL_BAR "########################################"
#define WIDTH ((int)sizeof(FULL_BAR) - 1)
#define ERASE_LINE "\r\033[K"

qfw_progress_bar_t qfw_progress_bar(uint64_t total)
{
	const char *terminal = getenv("TERM");
	return (qfw_progress_bar_t){
		.is_wanted = isatty(STDERR_FILENO) &&
		             (terminal == NULL || strcmp(terminal, "dumb") != 0),
		.total = total,
	};
}

void qfw_progress_bar_draw(qfw_progress_bar_t *bar, uint64_t done)
{
	qfw_time_t now = qfw_time_now();
	if (!bar->is_wanted || now - bar->drawn < 100 * QFW_MILLISECOND) {
		return;
	}
	bar->drawn = now;
	if (bar->total == 0) {
		(void)fprintf(stderr, ERASE_LINE "%.1f MiB read", (double)done / (1 << 20));
		return;
	}
	int percent = done < bar->total ? (int)(100 * done / bar->total) : 100;
	(void)fprintf(stderr, ERASE_LINE "[%-*.*s] %3d%%", WIDTH, percent * WIDTH / 100, FULL_BAR,
	              percent);
}

void qfw_progress_bar_erase(qfw_progress_bar_t *bar)
{
	if (bar->drawn != 0) {
		(void)fputs(ERASE_LINE, stderr);
		bar->drawn = 0;
	}
}
