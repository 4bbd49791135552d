// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * How `qfirewall xdp` and the module find each other.
 *
 * The helper sends the request "xdp" to the control socket, with "layout", "devices", "words" and
 * "processors", and with the descriptors below. The last is its line to the module, and the two are
 * linked until either closes it.
 *
 * Whenever its news changes, the module sends one message on the line: a text with its NUL, and
 * knotd's UDP listeners as descriptors. The text says why the program passes everything up, and is
 * empty if it does not. Holding a socket proves to the helper that the address is knotd's.
 */

#pragma once

enum { QFW_XDP_FD_POLICY, QFW_XDP_FD_ARENA, QFW_XDP_FD_OUTPUT, QFW_XDP_FD_LINE, QFW_XDP_FDS };

/*! Linux takes 253 descriptors in one message. */
#define QFW_XDP_MAX_LISTENERS 250
#define QFW_XDP_MAX_DEVICES 16
#define QFW_XDP_MAX_PROCESSORS 8192
#define QFW_XDP_MAX_MIB 4095
