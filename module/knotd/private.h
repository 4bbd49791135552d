// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Everything that reads, repairs or relies on knotd's private memory.
 *
 * Each trick is proven on Knot 3.2 to 3.5, and on 3.6 as its development branch stood in August
 * 2026. On any other version, or if `struct knotd_mod` is not laid out as expected, each takes the
 * way out that its comment names. To add a version, read Knot's query_module.c and query_module.h
 * for the reasons given here, extend the list in private.c, and run the tests.
 */

#pragma once

#include "module/knotd/api.h"

/*!
 * Decides whether the tricks are safe on the Knot of that version, and logs a warning once if not.
 *
 * Call it first in each load. It leaves the instance without a context.
 */
void qfw_knotd_probe(knotd_mod_t *mod, const char *version);

/*!
 * Returns a handle of zeros, for code that has no instance or must not use one.
 *
 * knotd's functions for the configuration read one member of a handle, and take NULL there to mean
 * the configuration in force. Its version is a constant, so that can be asked of any Knot.
 */
knotd_mod_t *qfw_knotd_blank_handle(void);

/*!
 * Returns a handle that reads the configuration in force. It is good for knotd_conf() alone, under
 * an RCU read lock.
 *
 * An instance's own handle is not safe on another thread: until its load returns, it leads to a
 * copy of the configuration, which a zone-restore frees without waiting for readers.
 *
 * Way out: it returns NULL, and `qfirewall explain` has to be told the zone.
 */
knotd_mod_t *qfw_knotd_conf_in_force(void);

/*!
 * Returns a value that differs between a configuration and the one that replaces it, so that a
 * policy of many zones is compiled once in a reload.
 *
 * Each has its own copy of the host name, and the two are alive at the same time. A later one may
 * have the same value again.
 *
 * Way out: it returns 0, and the policy is compiled for each zone.
 */
uintptr_t qfw_knotd_conf_mark(knotd_mod_t *mod);

/*!
 * Makes an instance log under another copy of its zone's name.
 *
 * knotd frees a zone's name some time before it unloads the zone's modules, and says nothing,
 * so a thread that logs through the instance in between would read freed memory. There is no
 * setter.
 *
 * Way out: it does nothing, and qfw_knotd_log() sends the lines of a zone's instance to syslog.
 */
void qfw_knotd_set_zone(knotd_mod_t *mod, const knot_dname_t *name);

/*! knotd_mod_log() for use after the instance's load has returned, on any thread. */
__attribute__((format(printf, 3, 4))) void qfw_knotd_log(knotd_mod_t *mod, int priority,
                                                         const char *format, ...);

/*!
 * Logs a warning about a section that has no instance, and so no handle.
 *
 * knotd's log reads only the id and the zone of a handle, so one is made up.
 *
 * Way out: it writes to syslog.
 */
void qfw_knotd_warn_of_section(const char *version, const char *id, const char *text);

/*!
 * knotd_mod_stats_add(), with a repair. If that runs out of memory, knotd frees the instance's
 * counters but keeps its pointers to them, and would free them again.
 *
 * Way out: it returns KNOT_ENOTSUP and adds nothing, so `knotc stats` has no counters of ours.
 */
int qfw_knotd_add_counter(knotd_mod_t *mod, const char *name, uint32_t count,
                          knotd_mod_idx_to_str_f label);

/*!
 * At the END stage of a query with no records in its answer: tells if the zone has that very name,
 * if only as an empty non-terminal or a delegation.
 *
 * A wildcard's answer of no data looks the same as a real name's. From 3.3.5 on there is a function
 * to ask, and nothing private is read. Before, only `qdata->extra` in Knot's process_query.h has
 * the node that answered, at the same place in every release from 3.2.0.
 *
 * Way out: it returns true, so that no real name is taken for part of a flood.
 */
bool qfw_knotd_zone_has_qname(const knotd_qdata_t *qdata);

/*!
 * Tells if a UDP query has come with a PROXYv2 header. Its reply must then go to the proxy, whose
 * address a module cannot have.
 *
 * knotd does not tell. But it keeps an address from a header on the worker's stack, and a
 * packet's own among its buffers on the heap.
 *
 * Way out: it returns true, so workers wait for the upstream.
 */
bool qfw_knotd_is_proxied(const knotd_qdata_t *qdata);
