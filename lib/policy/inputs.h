// SPDX-License-Identifier: GPL-3.0-or-later

/*! Keeping track of the files that a policy reads. */

#pragma once

#include "lib/policy/policy.h"

#define QFW_DOWNLOAD_FOLDER "/var/lib/qfirewall"

/*! Returns the file for a URL that was given none, or NULL without memory. Each URL has another. */
const char *qfw_input_default_path(qfw_settings_t *settings, const char *name, const char *url);

/*! Adds one to the policy, before its file is read. */
bool qfw_input_add(qfw_policy_t *policy, qfw_input_t input, qfw_error_t *err);

/*! After its file has been read: notes what that held. */
bool qfw_input_stamp(qfw_policy_t *policy, qfw_input_t *input, size_t entries, qfw_error_t *err);

/*! Puts the place that names the file in front of an error about it. Returns false. */
bool qfw_input_blame(const qfw_policy_t *policy, const qfw_input_t *input, qfw_error_t *err);

/*! Tells if an earlier input is the same file of the same list or option. */
bool qfw_input_is_repeat(const qfw_policy_t *policy, const qfw_input_t *input);

/*! Returns a digest that differs once any of the files has been written, replaced or removed. */
qfw_digest_t qfw_inputs_mark(const qfw_policy_t *policy);

/*! The same for the files as they were read. */
qfw_digest_t qfw_inputs_mark_as_read(const qfw_policy_t *policy);
