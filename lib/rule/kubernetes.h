// SPDX-License-Identifier: GPL-3.0-or-later

/*! The variables [kubernetes/...]. */

#pragma once

#include "lib/rule/expr.h"

#define QFW_KUBERNETES_PREFIX "kubernetes/"

/*! Turns a word that has the prefix into a variable. */
bool qfw_kubernetes_resolve(qfw_compiler_t *compiler, qfw_expr_t *word);

/*! A list of rules looks the client's pod up once, so all its rules see the same one. */
qfw_bytes_t qfw_kubernetes_read(const qfw_expr_t *variable, qfw_facts_t *facts);
