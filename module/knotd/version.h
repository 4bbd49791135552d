// SPDX-License-Identifier: GPL-3.0-or-later

/*! Which Knot has opened the module. Both functions work before anything else is set up. */

#pragma once

/*!
 * Returns NULL if this is the Knot that the module was built for, or else a message that says so.
 *
 * knotd compares only its ABI number, and that is not enough: yp_item_t grew in 3.5.2 while the
 * number stayed. After a mismatch, the module must use none of Knot's structures.
 */
const char *qfw_knotd_mismatch(void);

/*! Returns such as "Knot DNS 3.2.6". */
const char *qfw_knotd_version(void);
