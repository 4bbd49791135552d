# SPDX-License-Identifier: GPL-3.0-or-later

ACLOCAL_AMFLAGS = -I m4

AM_CPPFLAGS = -D_GNU_SOURCE -include config.h -I$(srcdir) \
	$(JANSSON_CFLAGS) $(KNOT_CFLAGS) $(MAXMINDDB_CFLAGS) $(URCU_CFLAGS) \
	$(CURL_CFLAGS) $(NATS_CFLAGS) $(PCRE2_CFLAGS) $(UPDATE_CFLAGS) $(XDP_CFLAGS) \
	$(METRICS_CFLAGS) $(PSL_CFLAGS) $(REPLAY_CFLAGS) $(XXHASH_CFLAGS) $(YAML_CFLAGS) \
	$(KUBERNETES_CFLAGS)
AM_CFLAGS = -std=gnu11 -pthread -fvisibility=hidden $(OPTIMISE) \
	-Wall -Wextra -Wshadow -Wformat=2 -Wmissing-prototypes -Wstrict-prototypes $(WERROR)

# The policy library. Its interface is internal, so it is not installed.
noinst_LTLIBRARIES = libqfirewall.la
# The unit tests link it without link-time optimisation.
libqfirewall_la_CFLAGS = $(AM_CFLAGS) $(FAT_OBJECTS)
libqfirewall_la_LIBADD = $(JANSSON_LIBS) $(KNOT_LIBS) $(MAXMINDDB_LIBS) $(PCRE2_LIBS) $(YAML_LIBS) \
	$(CURL_LIBS) $(NATS_LIBS) $(PSL_LIBS) -lm
libqfirewall_la_SOURCES = \
	lib/base/arena.c \
	lib/base/arena.h \
	lib/base/array.c \
	lib/base/array.h \
	lib/base/cache.c \
	lib/base/cache.h \
	lib/base/clock.h \
	lib/base/descriptors.c \
	lib/base/descriptors.h \
	lib/base/dict.c \
	lib/base/dict.h \
	lib/base/error.c \
	lib/base/error.h \
	lib/base/hash.c \
	lib/base/hash.h \
	lib/base/json.c \
	lib/base/json.h \
	lib/base/macros.h \
	lib/base/mix.h \
	lib/base/nearest.c \
	lib/base/nearest.h \
	lib/base/table.c \
	lib/base/table.h \
	lib/base/text.c \
	lib/base/text.h \
	lib/base/thread.h \
	lib/control/advice.c \
	lib/control/advice.h \
	lib/control/audit_file.c \
	lib/control/audit_file.h \
	lib/control/block_commands.c \
	lib/control/block_commands.h \
	lib/control/changes.c \
	lib/control/changes.h \
	lib/control/conf_origin.c \
	lib/control/conf_origin.h \
	lib/control/entry.c \
	lib/control/entry.h \
	lib/control/entry_search.c \
	lib/control/entry_search.h \
	lib/control/explain.c \
	lib/control/explain.h \
	lib/control/hits_report.c \
	lib/control/hits_report.h \
	lib/control/idle.c \
	lib/control/idle.h \
	lib/control/knot_conf.c \
	lib/control/knot_conf.h \
	lib/control/kubernetes_report.c \
	lib/control/kubernetes_report.h \
	lib/control/overload_report.c \
	lib/control/overload_report.h \
	lib/control/placement.c \
	lib/control/placement.h \
	lib/control/question.c \
	lib/control/question.h \
	lib/control/request.h \
	lib/control/snapshot.c \
	lib/control/snapshot.h \
	lib/control/state_file.c \
	lib/control/state_file.h \
	lib/control/status.c \
	lib/control/status.h \
	lib/control/upstream_report.c \
	lib/control/upstream_report.h \
	lib/defence/block_tables.c \
	lib/defence/block_tables.h \
	lib/defence/block_word.h \
	lib/defence/blocks.c \
	lib/defence/blocks.h \
	lib/defence/config.c \
	lib/defence/config.h \
	lib/defence/cover.h \
	lib/defence/defence.c \
	lib/defence/defence.h \
	lib/defence/flood.c \
	lib/defence/flood.h \
	lib/defence/manual.c \
	lib/defence/manual.h \
	lib/defence/meters.c \
	lib/defence/meters.h \
	lib/defence/mitigation.c \
	lib/defence/mitigation.h \
	lib/defence/notice.c \
	lib/defence/notice.h \
	lib/defence/prsd_config.c \
	lib/defence/prsd_stats.c \
	lib/defence/prsd_stats.h \
	lib/defence/shared_limit.h \
	lib/defence/suffixes.c \
	lib/defence/suffixes.h \
	lib/defence/tally.c \
	lib/defence/tally.h \
	lib/defence/target.c \
	lib/defence/target.h \
	lib/defence/trickle.c \
	lib/defence/trickle.h \
	lib/defence/tunneling.c \
	lib/defence/tunneling.h \
	lib/dns/name.c \
	lib/dns/name.h \
	lib/dns/public_suffix.c \
	lib/dns/public_suffix.h \
	lib/dns/qtype.c \
	lib/dns/qtype.h \
	lib/engine/attributes.c \
	lib/engine/attributes.h \
	lib/engine/config.c \
	lib/engine/config.h \
	lib/engine/driver.h \
	lib/engine/engine.c \
	lib/engine/engine.h \
	lib/engine/grpc.c \
	lib/engine/grpc.h \
	lib/engine/http.c \
	lib/engine/http.h \
	lib/engine/opa.c \
	lib/engine/themis.c \
	lib/engine/themis_message.c \
	lib/engine/themis_message.h \
	lib/event/budget.c \
	lib/event/budget.h \
	lib/event/event.c \
	lib/event/event.h \
	lib/event/heavy_hitters.c \
	lib/event/heavy_hitters.h \
	lib/event/queue.h \
	lib/event/top.c \
	lib/event/top.h \
	lib/geo/asn.c \
	lib/geo/asn.h \
	lib/geo/country.c \
	lib/geo/country.h \
	lib/geo/geoip.c \
	lib/geo/geoip.h \
	lib/geo/mmdb_check.c \
	lib/geo/mmdb_check.h \
	lib/input/credentials.c \
	lib/input/credentials.h \
	lib/input/decode.c \
	lib/input/decode.h \
	lib/input/field.c \
	lib/input/field.h \
	lib/input/file.c \
	lib/input/file.h \
	lib/input/file_table.c \
	lib/input/file_table.h \
	lib/input/node.c \
	lib/input/node.h \
	lib/input/packing.c \
	lib/input/packing.h \
	lib/input/yaml.c \
	lib/input/yaml.h \
	lib/kernel/harvest.c \
	lib/kernel/harvest.h \
	lib/kernel/layout.h \
	lib/kernel/mirror.c \
	lib/kernel/mirror.h \
	lib/kernel/protocol.h \
	lib/kernel/sources.c \
	lib/kernel/sources.h \
	lib/kubernetes/config.c \
	lib/kubernetes/config.h \
	lib/kubernetes/feed.c \
	lib/kubernetes/feed.h \
	lib/kubernetes/name.c \
	lib/kubernetes/name.h \
	lib/kubernetes/pod.c \
	lib/kubernetes/pod.h \
	lib/kubernetes/table.c \
	lib/kubernetes/table.h \
	lib/limit/limiter.c \
	lib/limit/limiter.h \
	lib/limit/slots.c \
	lib/limit/slots.h \
	lib/limit/window.c \
	lib/limit/window.h \
	lib/list/columns.c \
	lib/list/columns.h \
	lib/list/delegation.c \
	lib/list/delegation.h \
	lib/list/domain.c \
	lib/list/domain.h \
	lib/list/entry.c \
	lib/list/entry.h \
	lib/list/filters.c \
	lib/list/filters.h \
	lib/list/json.c \
	lib/list/json.h \
	lib/list/json_record.c \
	lib/list/json_walk.c \
	lib/list/leftover.c \
	lib/list/leftover.h \
	lib/list/lines.c \
	lib/list/list.c \
	lib/list/list.h \
	lib/list/name_lines.c \
	lib/list/name_set.c \
	lib/list/name_set.h \
	lib/list/named.c \
	lib/list/named.h \
	lib/list/part.c \
	lib/list/part.h \
	lib/list/plain.c \
	lib/list/plain.h \
	lib/list/reader.c \
	lib/list/reader.h \
	lib/list/reading.h \
	lib/list/row_entry.c \
	lib/list/rows.c \
	lib/list/rows.h \
	lib/list/statement.c \
	lib/list/statement.h \
	lib/list/tokens.c \
	lib/list/tokens.h \
	lib/list/words.c \
	lib/list/words.h \
	lib/net/addr.c \
	lib/net/addr.h \
	lib/net/ecs.h \
	lib/net/map.c \
	lib/net/map.h \
	lib/net/prefilter.c \
	lib/net/prefilter.h \
	lib/net/prefix.h \
	lib/net/ranges.c \
	lib/net/ranges.h \
	lib/net/rank.c \
	lib/net/rank.h \
	lib/overload/governor.c \
	lib/overload/governor.h \
	lib/overload/overload.c \
	lib/overload/overload.h \
	lib/overload/standing.h \
	lib/overload/trust.c \
	lib/overload/trust.h \
	lib/policy/client.h \
	lib/policy/deciders.c \
	lib/policy/deciders.h \
	lib/policy/defender.c \
	lib/policy/defender.h \
	lib/policy/hits.c \
	lib/policy/hits.h \
	lib/policy/inputs.c \
	lib/policy/inputs.h \
	lib/policy/judge.c \
	lib/policy/judge.h \
	lib/policy/notices.c \
	lib/policy/notices.h \
	lib/policy/places.c \
	lib/policy/places.h \
	lib/policy/policy.c \
	lib/policy/policy.h \
	lib/policy/portions.c \
	lib/policy/portions.h \
	lib/policy/sets.c \
	lib/policy/sets.h \
	lib/policy/settings.c \
	lib/policy/settings.h \
	lib/policy/state.c \
	lib/policy/state.h \
	lib/query/action.h \
	lib/query/query.c \
	lib/query/query.h \
	lib/query/verdict.c \
	lib/query/verdict.h \
	lib/rule/blocked_parent.c \
	lib/rule/blocked_parent.h \
	lib/rule/by_type.c \
	lib/rule/by_type.h \
	lib/rule/check.c \
	lib/rule/check.h \
	lib/rule/datum.c \
	lib/rule/datum.h \
	lib/rule/edns.c \
	lib/rule/edns.h \
	lib/rule/engine_rule.c \
	lib/rule/engine_rule.h \
	lib/rule/eval.c \
	lib/rule/expr.h \
	lib/rule/facts.c \
	lib/rule/facts.h \
	lib/rule/functions.c \
	lib/rule/implies.c \
	lib/rule/implies.h \
	lib/rule/kubernetes.c \
	lib/rule/kubernetes.h \
	lib/rule/lower.c \
	lib/rule/names.c \
	lib/rule/names.h \
	lib/rule/parse.c \
	lib/rule/pattern.c \
	lib/rule/regex.c \
	lib/rule/regex.h \
	lib/rule/resolve.c \
	lib/rule/rules.c \
	lib/rule/rules.h \
	lib/rule/shadow.c \
	lib/rule/shadow.h \
	lib/rule/workspace.c \
	lib/rule/workspace.h \
	lib/sync/apply.c \
	lib/sync/apply.h \
	lib/sync/config.c \
	lib/sync/config.h \
	lib/sync/ledger.c \
	lib/sync/ledger.h \
	lib/sync/link.c \
	lib/sync/link.h \
	lib/sync/message.c \
	lib/sync/message.h \
	lib/sync/session.c \
	lib/sync/session.h \
	lib/sync/state.c \
	lib/sync/state.h \
	lib/sync/sync.c \
	lib/sync/sync.h \
	lib/upstream/answer.h \
	lib/upstream/answer_cache.c \
	lib/upstream/answer_cache.h \
	lib/upstream/answer_read.c \
	lib/upstream/answer_write.c \
	lib/upstream/attempt.c \
	lib/upstream/attempt.h \
	lib/upstream/config.c \
	lib/upstream/config.h \
	lib/upstream/flights.c \
	lib/upstream/flights.h \
	lib/upstream/forwarder.c \
	lib/upstream/forwarder.h \
	lib/upstream/jobs.c \
	lib/upstream/jobs.h \
	lib/upstream/lookup.c \
	lib/upstream/lookup.h \
	lib/upstream/pool.c \
	lib/upstream/pool.h \
	lib/upstream/upstream.c \
	lib/upstream/upstream.h \
	lib/view/price.c \
	lib/view/price.h \
	lib/view/view.c \
	lib/view/view.h \
	lib/view/views.c \
	lib/view/views.h

module_LTLIBRARIES = qfirewall.la
qfirewall_la_CPPFLAGS = $(AM_CPPFLAGS) -I$(srcdir)/module/knotd/compat
# After a conf-commit that touches no module, knotd closes its modules and goes on calling them.
qfirewall_la_LDFLAGS = -module -avoid-version -shared -Wl,-z,nodelete
qfirewall_la_LIBADD = libqfirewall.la $(URCU_LIBS)
qfirewall_la_SOURCES = \
	module/knotd/api.h \
	module/knotd/compat/contrib/atomic.h \
	module/knotd/conf.c \
	module/knotd/conf.h \
	module/knotd/control_socket.c \
	module/knotd/control_socket.h \
	module/knotd/keys.c \
	module/knotd/keys.h \
	module/knotd/module_list.c \
	module/knotd/module_list.h \
	module/knotd/private.c \
	module/knotd/private.h \
	module/knotd/program.c \
	module/knotd/program.h \
	module/knotd/server.c \
	module/knotd/server.h \
	module/knotd/version.c \
	module/knotd/version.h \
	module/load/handover.c \
	module/load/handover.h \
	module/load/instance_index.c \
	module/load/instance_index.h \
	module/load/loader.c \
	module/load/loader.h \
	module/load/refresh.c \
	module/load/refresh.h \
	module/load/schema.c \
	module/load/schema.h \
	module/load/sections.c \
	module/load/sections.h \
	module/load/unused.c \
	module/load/unused.h \
	module/qfirewall.c \
	module/query/context.h \
	module/query/describe.c \
	module/query/describe.h \
	module/query/forward.c \
	module/query/forward.h \
	module/query/hooks.c \
	module/query/hooks.h \
	module/query/late.c \
	module/query/late.h \
	module/query/log_queue.c \
	module/query/log_queue.h \
	module/query/record.c \
	module/query/record.h \
	module/query/reply.c \
	module/query/reply.h \
	module/query/select.c \
	module/query/select.h \
	module/query/skipped.c \
	module/query/skipped.h \
	module/query/synthetic.c \
	module/query/synthetic.h \
	module/query/traffic.c \
	module/query/traffic.h \
	module/service/audit.c \
	module/service/audit.h \
	module/service/caller.c \
	module/service/caller.h \
	module/service/commands.c \
	module/service/commands.h \
	module/service/log.c \
	module/service/log.h \
	module/service/offload.c \
	module/service/offload.h \
	module/service/overload.c \
	module/service/overload.h \
	module/service/pods.c \
	module/service/pods.h \
	module/service/saving.c \
	module/service/saving.h \
	module/service/service.c \
	module/service/service.h \
	module/service/socket.c \
	module/service/socket.h \
	module/service/traffic.c \
	module/service/traffic.h \
	module/service/xdp_link.c \
	module/service/xdp_link.h \
	module/shared/counters.c \
	module/shared/counters.h \
	module/shared/failures.c \
	module/shared/failures.h \
	module/shared/instance.h \
	module/shared/listeners.c \
	module/shared/listeners.h \
	module/shared/loaded_policy.c \
	module/shared/loaded_policy.h \
	module/shared/section.h \
	module/shared/workers.c \
	module/shared/workers.h \
	module/shared/zone_overrides.c \
	module/shared/zone_overrides.h

bin_PROGRAMS = qfirewall
qfirewall_LDADD = libqfirewall.la
qfirewall_SOURCES = \
	tool/blocks.c \
	tool/check.c \
	tool/check_files.c \
	tool/check_files.h \
	tool/check_policy.c \
	tool/check_policy.h \
	tool/client.c \
	tool/client.h \
	tool/command.h \
	tool/explain.c \
	tool/findings.c \
	tool/findings.h \
	tool/flush.c \
	tool/hits.c \
	tool/hits.h \
	tool/keyboard.c \
	tool/keyboard.h \
	tool/load.c \
	tool/load.h \
	tool/main.c \
	tool/output.c \
	tool/output.h \
	tool/server.c \
	tool/server.h \
	tool/show.c \
	tool/status.c \
	tool/top.c \
	tool/user.c \
	tool/user.h

# knotd opens the shared object itself and has no use for libtool's file.
install-data-hook:
	rm -f "$(DESTDIR)$(moduledir)/qfirewall.la"

uninstall-local:
	rm -f "$(DESTDIR)$(moduledir)/qfirewall.so"

if HAVE_CHECK
include tests/unit/Makefile.inc
endif

EXTRA_DIST = .clang-format .clang-tidy README.md build-aux/build build-aux/lint \
	build-aux/packages debian docs examples tests/debian13 tests/run tests/server

if WITH_UNIT
systemdsystemunit_DATA =
endif
make_unit = $(AM_V_GEN)$(MKDIR_P) $(@D) && sed 's|@bindir[@]|$(bindir)|g' "$(srcdir)/$@.in" >$@

include man/Makefile.inc
nodist_qfirewall_SOURCES =
BUILT_SOURCES =

include tool/kubernetes/Makefile.inc
include tool/metrics/Makefile.inc
include tool/replay/Makefile.inc
include tool/report/Makefile.inc
include tool/update/Makefile.inc
include tool/xdp/Makefile.inc
include tests/bench/Makefile.inc
include tests/fuzz/Makefile.inc

dist-hook:
	find "$(distdir)" -name __pycache__ -prune -exec rm -rf {} +

AM_DISTCHECK_CONFIGURE_FLAGS = --with-moduledir='$$(libdir)/knot'
