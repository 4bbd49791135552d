// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Reading a knot.conf and its includes as knotd does, but only what bears on the firewall.
 *
 * Knot's schema is not in its library, so the items of Knot's own sections are not checked.
 */

#pragma once

#include "lib/base/array.h"
#include "lib/base/dict.h"
#include "lib/input/node.h"

#define QFW_MODULE_NAME "mod-qfirewall"
#define QFW_KNOT_CONF_MAX_MIB 1024

typedef enum {
	QFW_CONF_FIREWALL,
	QFW_CONF_PROXY,
	QFW_CONF_TEMPLATE,
	QFW_CONF_ZONE,
	QFW_CONF_SERVER, /*!< It has one entry, or none. */
	QFW_CONF_KINDS,
} qfw_conf_kind_t;

/*!
 * An entry is a map whose key is its id. Each of its items is a list, even if it takes one value.
 * Every node has its file and line.
 */
typedef struct {
	qfw_array_t entries[QFW_CONF_KINDS]; /*!< Of qfw_node_t *, in the order of the files. */
	qfw_dict_t ids[QFW_CONF_KINDS];      /*!< Their indexes. Empty for zones. */
	qfw_array_t files;                   /*!< Of paths: the first file, then its includes. */
	qfw_arena_t arena;
} qfw_knot_conf_t;

/*!
 * Fills a zeroed configuration. Clear it in any case.
 *
 * With `checks_values`, each value of a firewall's section must also be valid by itself.
 */
bool qfw_knot_conf_read(qfw_knot_conf_t *conf, const char *path, bool checks_values,
                        qfw_error_t *err);

/*! Returns an entry's index, or QFW_DICT_NONE. */
uint32_t qfw_knot_conf_index(const qfw_knot_conf_t *conf, qfw_conf_kind_t kind, const char *id);

/*! Returns NULL for an index that no entry has. */
const qfw_node_t *qfw_knot_conf_entry(const qfw_knot_conf_t *conf, qfw_conf_kind_t kind,
                                      size_t index);

/*! Returns an item of an entry, or NULL if either is missing. */
const qfw_node_t *qfw_knot_conf_item(const qfw_node_t *entry, const char *name);

/*! The same for the item's first value. */
const qfw_node_t *qfw_knot_conf_value(const qfw_node_t *entry, const char *name);

/*! Returns the id in a value such as "mod-qfirewall/ID", or NULL if it names another module. */
const char *qfw_knot_conf_module_id(const qfw_node_t *value, qfw_conf_kind_t kind);

/*! Returns a firewall's entry as knotd would hand it to qfw_policy_compile(), or NULL. */
const qfw_node_t *qfw_knot_conf_options(const qfw_node_t *entry, qfw_arena_t *arena);

/*! Returns the entry with that id, or NULL. */
const qfw_node_t *qfw_knot_conf_find(const qfw_knot_conf_t *conf, qfw_conf_kind_t kind,
                                     const char *id);

/*! A zone's own item hides its template's, and a template hides the default one. */
const qfw_node_t *qfw_knot_conf_zone_item(const qfw_knot_conf_t *conf, const qfw_node_t *zone,
                                          const char *name);

void qfw_knot_conf_clear(qfw_knot_conf_t *conf);
