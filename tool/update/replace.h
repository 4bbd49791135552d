// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "tool/update/download.h"
#include "tool/user.h"

/*!
 * Downloads, checks and renames one file into place, in a process of its own. If that starts as
 * root, it works as the download's author, or else as whoever controls the file's folder. A missing
 * folder is made for `knotd`.
 */
qfw_update_result_t qfw_download_replace(const qfw_download_t *download,
                                         const qfw_update_limits_t *limits,
                                         const qfw_user_t *knotd);
