// SPDX-License-Identifier: GPL-3.0-or-later

/*! Who is behind a change, as far as can honestly be known. */

#pragma once

#include "lib/base/json.h"

/*!
 * For a load or an unload: {"who": "knotc"} with the user on the other end of knotd's control
 * connection, else "signal". If knotd has no control socket, it is starting or stopping, and this
 * returns NULL. Needs the loader's lock.
 */
json_t *qfw_caller_of_reload(void);

/*! For a request on one of the module's own connections. */
json_t *qfw_caller_of_request(int fd);

/*! Returns a user's name, or the number as text. */
json_t *qfw_user_name(uid_t uid);
