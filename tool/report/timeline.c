// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/report/timeline.h"

#include "lib/base/macros.h"

/*! Each width is a multiple of the last, so that buckets merge and never split. */
static time_t wider(time_t width)
{
	static const time_t widths[] = { 5, 10, 30, 60, 300, 600, 1800, 3600, 10800, 21600 };
	for (size_t i = 0; i < QFW_COUNT(widths); i++) {
		if (widths[i] > width) {
			return widths[i];
		}
	}
	return width * 2;
}

static void stretch(qfw_timeline_t *timeline, time_t time)
{
	time_t first = QFW_MIN(time, timeline->start);
	time_t last =
		QFW_MAX(time, timeline->start + (time_t)(timeline->count - 1) * timeline->width);
	time_t width = timeline->width;
	while (last / width - first / width >= QFW_TIMELINE_BUCKETS) {
		width = wider(width);
	}
	qfw_timeline_t fresh = {
		.start = first - first % width,
		.width = width,
		.count = (size_t)(last / width - first / width + 1),
	};
	for (size_t i = 0; i < timeline->count; i++) {
		time_t place =
			(timeline->start + (time_t)i * timeline->width - fresh.start) / width;
		for (unsigned series = 0; series < QFW_SERIES_COUNT; series++) {
			fresh.buckets[place][series] += timeline->buckets[i][series];
		}
	}
	*timeline = fresh;
}

void qfw_timeline_add(qfw_timeline_t *timeline, time_t time, unsigned series, uint64_t amount)
{
	if (timeline->count == 0) {
		timeline->start = time;
		timeline->width = 1;
		timeline->count = 1;
	}
	if (time < timeline->start ||
	    time >= timeline->start + (time_t)timeline->count * timeline->width) {
		stretch(timeline, time);
	}
	timeline->buckets[(time - timeline->start) / timeline->width][series] += amount;
}
