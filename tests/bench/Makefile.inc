# SPDX-License-Identifier: GPL-3.0-or-later

EXTRA_PROGRAMS = tests/bench/bench
tests_bench_bench_LDADD = libqfirewall.la $(MAXMINDDB_LIBS)
tests_bench_bench_SOURCES = \
	tests/bench/addresses.c \
	tests/bench/addresses.h \
	tests/bench/bench.h \
	tests/bench/firewall.c \
	tests/bench/firewall.h \
	tests/bench/geoip.c \
	tests/bench/limiter.c \
	tests/bench/list.c \
	tests/bench/main.c \
	tests/bench/reference.c \
	tests/bench/reference.h \
	tests/bench/threads.c \
	tests/bench/timing.c \
	tests/bench/timing.h \
	tests/bench/verdict.c

CLEANFILES = $(EXTRA_PROGRAMS)
