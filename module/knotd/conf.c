// SPDX-License-Identifier: GPL-3.0-or-later

#include "module/knotd/conf.h"

#include <errno.h>
#include <stdio.h>
#include <sys/un.h>
#include <urcu.h>

#include "lib/policy/settings.h"
#include "module/knotd/private.h"

// clang-format off
#define C_SERVER "\x06" "server"
#define C_LISTEN "\x06" "listen"
#define C_TLS    "\x0a" "listen-tls"
#define C_RUNDIR "\x06" "rundir"
#define C_ZONE   "\x04" "zone"
#define C_DOMAIN "\x06" "domain"
#define C_ECS    "\x12" "edns-client-subnet"
// clang-format on

bool qfw_conf_was_lost(const knotd_conf_t *values)
{
	return values->count == 0 && errno != 0;
}

static knotd_conf_t unless_lost(knotd_mod_t *mod, const yp_name_t *item, knotd_conf_t values)
{
	if (!qfw_conf_was_lost(&values)) {
		return values;
	}
	qfw_knotd_log(mod, LOG_ERR, "not enough memory to read '%s'", item + 1);
	return (knotd_conf_t){ 0 };
}

knotd_conf_t qfw_conf_get(knotd_mod_t *mod, const yp_name_t *section, const yp_name_t *item,
                          const knotd_conf_t *id)
{
	errno = 0;
	return unless_lost(mod, item, knotd_conf(mod, section, item, id));
}

knotd_conf_t qfw_conf_get_zone(knotd_mod_t *mod, const yp_name_t *item, const knot_dname_t *zone)
{
	errno = 0;
	return unless_lost(mod, item, knotd_conf_zone(mod, item, zone));
}

static knotd_conf_t zone_id(const knot_dname_t *zone)
{
	return (knotd_conf_t){ .single = { .data = zone, .data_len = knot_dname_size(zone) } };
}

bool qfw_conf_has_zone(knotd_mod_t *mod, const knot_dname_t *zone)
{
	knotd_conf_t id = zone_id(zone);
	return qfw_conf_get(mod, C_ZONE, C_DOMAIN, &id).count > 0;
}

bool qfw_conf_look_up_zone(const knot_dname_t *zone, bool *is_found, qfw_error_t *err)
{
	knotd_mod_t *in_force = qfw_knotd_conf_in_force();
	if (in_force == NULL) {
		return qfw_fail(
			err,
			"this version of Knot does not tell the name's zone, give it with --zone");
	}
	knotd_conf_t id = zone_id(zone);
	rcu_read_lock();
	errno = 0;
	knotd_conf_t values = knotd_conf(in_force, C_ZONE, C_DOMAIN, &id);
	bool ok = !qfw_conf_was_lost(&values);
	rcu_read_unlock();
	*is_found = values.count > 0;
	return ok || qfw_fail_memory(err);
}

void qfw_conf_default_socket(knotd_mod_t *mod, char *path, size_t size)
{
	const char *rundir = qfw_conf_get(mod, C_SERVER, C_RUNDIR, NULL).single.string;
	if (rundir != NULL) {
		(void)snprintf(path, size, "%s/" QFW_SOCKET_NAME, rundir);
	}
}

bool qfw_conf_echoes_subnets(knotd_mod_t *mod)
{
	return qfw_conf_get(mod, C_SERVER, C_ECS, NULL).single.boolean;
}

bool qfw_conf_wildcard_listener(knotd_mod_t *mod)
{
	bool found = false;
	knotd_conf_t list = qfw_conf_get(mod, C_SERVER, C_LISTEN, NULL);
	for (size_t i = 0; i < list.count; i++) {
		uint16_t port;
		qfw_addr_t addr = qfw_addr_from_socket(&list.multi[i].addr, &port);
		found |=
			port != 0 && addr.high == 0 && (addr.low == 0 || addr.low == QFW_V4_MAPPED);
	}
	knotd_conf_free(&list);
	return found;
}

/*! A relative name is below the `rundir`, which knotd has spelt out in the path. */
static bool names_socket(const struct sockaddr_storage *addr, const char *path)
{
	const char *name = ((const struct sockaddr_un *)addr)->sun_path;
	if (addr->ss_family != AF_UNIX || strlen(name) > strlen(path)) {
		return false;
	}
	const char *tail = path + strlen(path) - strlen(name);
	return strcmp(tail, name) == 0 && (tail == path || (name[0] != '/' && tail[-1] == '/'));
}

static bool find_socket(knotd_mod_t *mod, const yp_name_t *item, const char *path, bool *is_found)
{
	errno = 0;
	knotd_conf_t list = knotd_conf(mod, C_SERVER, item, NULL);
	bool ok = !qfw_conf_was_lost(&list);
	for (size_t i = 0; i < list.count; i++) {
		*is_found |= names_socket(&list.multi[i].addr, path);
	}
	knotd_conf_free(&list);
	return ok;
}

bool qfw_conf_listens_on(knotd_mod_t *mod, const char *path, bool *is_found)
{
	*is_found = false;
	return find_socket(mod, C_LISTEN, path, is_found) &&
	       (!QFW_KNOTD_HAS_TLS || find_socket(mod, C_TLS, path, is_found));
}
