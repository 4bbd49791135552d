// SPDX-License-Identifier: GPL-3.0-or-later

/*! Joins the parts of a replay: messages are paired, parsed, judged and summed up. */

#pragma once

#include <jansson.h>

#include "tool/replay/message.h"
#include "tool/replay/setup.h"

typedef struct qfw_replay qfw_replay_t;

/*! Takes what arrives at `sink`. `old` may be NULL. All three must outlive the replay. */
qfw_replay_t *qfw_replay_new(qfw_setup_t *setup, qfw_setup_t *old, qfw_sink_t *sink, size_t limit,
                             qfw_error_t *err);

/*! Returns the result as `--json` prints it, or NULL if memory ran out. */
json_t *qfw_replay_finish(qfw_replay_t *replay);

void qfw_replay_free(qfw_replay_t *replay);
