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
	tests/bench/rules.c \
	tests/bench/threads.c \
	tests/bench/timing.c \
	tests/bench/timing.h \
	tests/bench/verdict.c \
	tests/bench/views.c

CLEANFILES = $(EXTRA_PROGRAMS)

EXTRA_DIST += tests/bench/groups tests/bench/run tests/bench/suite

# make bench GEOIP=country.mmdb [ONLY=group,group] [QUICK=1] [CHART=chart.svg]
.PHONY: bench
bench: qfirewall.la tests/bench/bench$(EXEEXT)
	@/usr/bin/python3 -B "$(srcdir)/tests/bench/run" --build=. --geoip="$(GEOIP)" \
		--only="$(ONLY)" --chart="$(CHART)" \
		$$(case "$(QUICK)" in ""|0) ;; *) echo --quick ;; esac)
