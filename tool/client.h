// SPDX-License-Identifier: GPL-3.0-or-later

/*! Asking the module in a running knotd. */

#pragma once

#include "lib/base/error.h"
#include "lib/base/json.h"
#include "tool/command.h"

#define QFW_USUAL_USER "knot"

/*!
 * Connects to a running knotd: to the firewall's socket, or to Knot's own if no policy is in use.
 *
 * `fd` is -1 if it finds no server by itself. After a failure it complains and returns false.
 */
bool qfw_server_connect(const qfw_args_t *args, int *fd);

/*! Returns a connection to the firewall's socket that never waits, or -1 with errno set. */
int qfw_module_connect(const qfw_args_t *args, qfw_error_t *err);

/*! Returns a request with the command's name and the policy. */
json_t *qfw_request_new(const qfw_args_t *args, const char *command);

/*! Adds a member, unless the text is NULL. */
void qfw_request_set(json_t *request, const char *key, const char *text);

/*! Sends the request, which it takes over. After a failure it returns NULL. */
json_t *qfw_request_try(const qfw_args_t *args, json_t *request, qfw_error_t *err);

/*! Does the same, and complains about a failure. */
json_t *qfw_request_send(const qfw_args_t *args, json_t *request);

/*! Prints a reply as JSON or by `print`, frees it, and returns the exit status. */
int qfw_reply_print(const qfw_args_t *args, json_t *reply, void (*print)(const json_t *reply));
