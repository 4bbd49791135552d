// SPDX-License-Identifier: GPL-3.0-or-later

/*! Single keys from the terminal. Its settings are put back on an exit, and on a signal too. */

#pragma once

#include <stdbool.h>

/*! From now on keys are not echoed, and need no Enter. Without a terminal, it does nothing. */
void qfw_keyboard_open(void);

/*! Waits up to a second for a key. Returns true for `q`, or if the terminal has gone. */
bool qfw_keyboard_wants_quit(void);
