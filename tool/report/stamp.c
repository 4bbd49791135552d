// SPDX-License-Identifier: GPL-3.0-or-later

#include "tool/report/stamp.h"

#include <string.h>

#include "lib/base/text.h"

#define DAY 86400
/*! The most years from one 29 February to the next. */
#define LEAP_GAP 8

/*! In a shape, 9 stands for any digit. */
static bool fits(const char *text, const char *shape)
{
	for (; *shape != '\0'; text++, shape++) {
		if (*shape == '9' ? !qfw_is_digit(*text) : *text != *shape) {
			return false;
		}
	}
	return true;
}

static int pair(const char *text)
{
	return (text[0] == ' ' ? 0 : text[0] - '0') * 10 + text[1] - '0';
}

static const char *read_clock(const char *text, struct tm *parts)
{
	parts->tm_hour = pair(text);
	parts->tm_min = pair(text + 3);
	parts->tm_sec = pair(text + 6);
	text += strlen("99:99:99");
	return *text == '.' ? text + 1 + strspn(text + 1, "0123456789") : text;
}

static time_t as_utc(struct tm parts)
{
	struct tm normal = parts;
	time_t time = timegm(&normal);
	bool real = normal.tm_mon == parts.tm_mon && normal.tm_mday == parts.tm_mday &&
	            normal.tm_hour == parts.tm_hour && normal.tm_min == parts.tm_min;
	return real ? time : QFW_NO_TIME;
}

/*! Not mktime(), which looks at /etc/localtime on each call. */
static time_t as_local(struct tm parts)
{
	time_t wall = as_utc(parts);
	time_t time = wall;
	// The second round corrects the offset next to a change of the clocks.
	for (int round = 0; round < 2 && wall >= 0 && localtime_r(&time, &parts) != NULL; round++) {
		time = wall - parts.tm_gmtoff;
	}
	return time;
}

static const char *read_iso(const char *text, time_t *time)
{
	struct tm parts = {
		.tm_year = pair(text) * 100 + pair(text + 2) - 1900,
		.tm_mon = pair(text + 5) - 1,
		.tm_mday = pair(text + 8),
	};
	text = read_clock(text + strlen("9999-99-99T"), &parts);
	bool has_sign = *text == '+' || *text == '-';
	if (has_sign && (fits(text + 1, "9999") || fits(text + 1, "99:99"))) {
		const char *minutes = text + 3 + (text[3] == ':');
		int offset = (pair(text + 1) * 60 + pair(minutes)) * (*text == '-' ? -60 : 60);
		time_t wall = as_utc(parts);
		*time = wall >= 0 ? wall - offset : QFW_NO_TIME;
		return minutes + 2;
	}
	*time = *text == 'Z' ? as_utc(parts) : as_local(parts);
	return text + (*text == 'Z');
}

static int month_of(const char *text)
{
	static const char months[][5] = { "Jan ", "Feb ", "Mar ", "Apr ", "May ", "Jun ",
		                          "Jul ", "Aug ", "Sep ", "Oct ", "Nov ", "Dec " };
	int month = 11;
	while (month >= 0 && strncmp(text, months[month], 4) != 0) {
		month--;
	}
	return month;
}

static const char *read_short(const char *text, time_t now, time_t *time)
{
	const char *day = text + strcspn(text, " ");
	if (day == text || !(fits(day, " 99 99:99:99") || fits(day, "  9 99:99:99"))) {
		return text;
	}
	struct tm parts = { .tm_mon = month_of(text), .tm_mday = pair(day + 1) };
	const char *end = read_clock(day + 4, &parts);
	// The log may come from a zone that is ahead of this one.
	time_t latest = now + DAY;
	struct tm today = { 0 };
	(void)localtime_r(&latest, &today);
	for (int back = parts.tm_mon > today.tm_mon; back <= LEAP_GAP && *time < 0; back++) {
		parts.tm_year = today.tm_year - back;
		time_t guess = as_local(parts);
		*time = guess <= latest ? guess : QFW_NO_TIME;
	}
	return end;
}

size_t qfw_stamp_read(const char *text, time_t now, time_t *time)
{
	time_t found = QFW_NO_TIME;
	const char *end = fits(text, "9999-99-99T99:99:99") ? read_iso(text, &found) :
	                                                      read_short(text, now, &found);
	if (end == text || *end != ' ') {
		return 0;
	}
	if (found >= 0 && found <= QFW_LAST_TIME) {
		*time = found;
	}
	return (size_t)(end + 1 - text);
}
