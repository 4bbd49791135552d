// SPDX-License-Identifier: GPL-3.0-or-later

/*! A policy's options as JSON, for people to read and for the audit trail to compare. */

#pragma once

#include "lib/base/json.h"
#include "lib/policy/policy.h"

/*!
 * Returns the options that are set, and with `defaults` the others too.
 *
 * A list of more than `longest` entries is given as its size and digest. A file that the policy
 * has read is given as its path, size and digest.
 */
json_t *qfw_snapshot(const qfw_policy_t *policy, bool defaults, size_t longest);

/*! Returns a value as it was written, with every scalar as a string. */
json_t *qfw_node_json(const qfw_node_t *node);

/*! Returns a file's "path", "bytes" and "digest", and a list's "entries". */
json_t *qfw_input_json(const qfw_input_t *input);

/*! Writes the 16 hexadecimal digits that stand for a digest. */
json_t *qfw_digest_json(qfw_digest_t digest);
