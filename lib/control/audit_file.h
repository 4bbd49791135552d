// SPDX-License-Identifier: GPL-3.0-or-later

/*! The audit file: one JSON record a line, only ever appended to. */

#pragma once

#include "lib/base/error.h"
#include "lib/base/json.h"

#define QFW_AUDIT_VERSION 1
/*! How far from its end the file is searched for a policy's last state. */
#define QFW_AUDIT_SEARCH_MIB 64

/*! A torn last line is left as it is and ended first. With `durable`, it waits for the disk. */
bool qfw_audit_file_append(const char *path, const json_t *record, bool durable, qfw_error_t *err);

/*! Returns the policy's latest whole record that has a "state", or NULL. */
json_t *qfw_audit_file_last(const char *path, const char *id);
