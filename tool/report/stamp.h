// SPDX-License-Identifier: GPL-3.0-or-later

/*! The time at the start of a log line. */

#pragma once

#include <time.h>

/*! Earlier than any real time, so that it sorts first. */
#define QFW_NO_TIME ((time_t)-1)
/*! The end of the year 9999. */
#define QFW_LAST_TIME 253402300799LL

/*!
 * Reads "2026-01-31T23:59:00+0000 " or "Jan 31 23:59:00 ", either with a fraction or without.
 *
 * A time with no zone is local, and with no year it is the latest that is not after `now` by more
 * than a day. Returns the length, or 0 if there is no stamp. A stamp that means nothing, such as a
 * month in another language, leaves `time` as it is.
 */
size_t qfw_stamp_read(const char *text, time_t now, time_t *time);
