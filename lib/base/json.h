// SPDX-License-Identifier: GPL-3.0-or-later

/*! Small conveniences over Jansson. Each takes NULL, so that a failure travels to one check. */

#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <time.h>

/*!
 * json_loadb() and json_dumps(), made to fail when memory does. The first then sets errno.
 *
 * Jansson's own go on without the bytes that they had no room for, and the parser then writes
 * past the end of a string.
 */
json_t *qfw_json_load(const char *text, size_t size, size_t flags, json_error_t *error);
char *qfw_json_dump(const json_t *value, size_t flags);

/*! How often Jansson has found no memory on this thread. A value built meanwhile may lack parts. */
unsigned qfw_json_shortages(void);

/*! Returns a member that is a string, or "". */
const char *qfw_json_text(const json_t *object, const char *key);

/*! Returns a member that is an integer, or 0. */
json_int_t qfw_json_integer(const json_t *object, const char *key);

/*! Makes a string of any bytes. If they are not UTF-8, those past ASCII become '?'. */
json_t *qfw_json_bytes(const char *data, size_t size);

json_t *qfw_json_string(const char *text);

/*! Makes a string like "2026-01-31T23:59:00Z". */
json_t *qfw_json_time(time_t time);

/*! Sets a member to a string, unless that is NULL or empty. */
void qfw_json_set_text(json_t *object, const char *key, const char *text);
