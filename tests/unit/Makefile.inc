# SPDX-License-Identifier: GPL-3.0-or-later

check_PROGRAMS = tests/unit/unit
TESTS = tests/unit/unit
# Optimising the whole library again at link time takes longer than the tests do.
tests_unit_unit_CFLAGS = $(AM_CFLAGS) -fno-lto $(CHECK_CFLAGS)
tests_unit_unit_LDADD = libqfirewall.la $(CHECK_LIBS)

# Tests register themselves, so a new suite needs only its line here.
tests_unit_unit_SOURCES = \
	tests/unit/addr.c \
	tests/unit/answer.c \
	tests/unit/answer_cache.c \
	tests/unit/blocks.c \
	tests/unit/budget.c \
	tests/unit/cache.c \
	tests/unit/country.c \
	tests/unit/decode.c \
	tests/unit/defence_errors.c \
	tests/unit/dict.c \
	tests/unit/ecs.c \
	tests/unit/event.c \
	tests/unit/geoip.c \
	tests/unit/governor.c \
	tests/unit/jobs.c \
	tests/unit/judge.c \
	tests/unit/kubernetes.c \
	tests/unit/limiter.c \
	tests/unit/list.c \
	tests/unit/list_formats.c \
	tests/unit/list_names.c \
	tests/unit/list_part.c \
	tests/unit/list_support.c \
	tests/unit/list_support.h \
	tests/unit/main.c \
	tests/unit/map.c \
	tests/unit/meters.c \
	tests/unit/mmdb.c \
	tests/unit/mmdb.h \
	tests/unit/name.c \
	tests/unit/overload.c \
	tests/unit/pod_table.c \
	tests/unit/prefilter.c \
	tests/unit/prsd.c \
	tests/unit/public_suffix.c \
	tests/unit/qtype.c \
	tests/unit/queue.c \
	tests/unit/rank.c \
	tests/unit/rules.c \
	tests/unit/rules_errors.c \
	tests/unit/rules_model.c \
	tests/unit/settings.c \
	tests/unit/shadow.c \
	tests/unit/slots.c \
	tests/unit/support.c \
	tests/unit/support.h \
	tests/unit/tally.c \
	tests/unit/themis.c \
	tests/unit/trickle.c \
	tests/unit/trust.c \
	tests/unit/views.c \
	tests/unit/yaml.c
