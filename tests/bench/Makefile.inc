# SPDX-License-Identifier: GPL-3.0-or-later

EXTRA_PROGRAMS = tests/bench/bench tests/bench/sender tests/sim/sim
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
	tests/bench/pods.c \
	tests/bench/reference.c \
	tests/bench/reference.h \
	tests/bench/rules.c \
	tests/bench/threads.c \
	tests/bench/timing.c \
	tests/bench/timing.h \
	tests/bench/verdict.c \
	tests/bench/views.c

tests_bench_sender_LDADD = libqfirewall.la
tests_bench_sender_SOURCES = \
	tests/bench/addresses.c \
	tests/bench/addresses.h \
	tests/bench/rig/client.c \
	tests/bench/rig/client.h \
	tests/bench/rig/options.c \
	tests/bench/rig/options.h \
	tests/bench/rig/packet.c \
	tests/bench/rig/packet.h \
	tests/bench/rig/rig.h \
	tests/bench/rig/sender.c

tests_sim_sim_LDADD = libqfirewall.la
tests_sim_sim_SOURCES = \
	tests/bench/addresses.c \
	tests/bench/addresses.h \
	tests/sim/blame.c \
	tests/sim/calm_day.c \
	tests/sim/flapping.c \
	tests/sim/main.c \
	tests/sim/offender.c \
	tests/sim/ordinary_hour.c \
	tests/sim/random_names.c \
	tests/sim/server.c \
	tests/sim/server.h \
	tests/sim/sim.h \
	tests/sim/traffic.c \
	tests/sim/traffic.h \
	tests/sim/wildcard.c \
	tests/sim/world.c \
	tests/sim/world.h \
	tests/sim/zones.c \
	tests/sim/zones.h

# The simulator is deterministic, so it is a test as well.
if HAVE_CHECK
check_PROGRAMS += tests/sim/sim
TESTS += tests/sim/sim
endif

CLEANFILES = $(EXTRA_PROGRAMS)

EXTRA_DIST += tests/bench/groups tests/bench/one tests/bench/rig/programs.bpf.c tests/bench/run \
	tests/bench/suite

# make bench GEOIP=country.mmdb [ONLY=group,group] [QUICK=1] [CHART=chart.svg]
.PHONY: bench
bench: qfirewall.la qfirewall$(EXEEXT) tests/bench/bench$(EXEEXT) tests/bench/sender$(EXEEXT) \
		tests/sim/sim$(EXEEXT)
	@/usr/bin/python3 -B "$(srcdir)/tests/bench/run" --build=. --geoip="$(GEOIP)" \
		--only="$(ONLY)" --chart="$(CHART)" \
		$$(case "$(QUICK)" in ""|0) ;; *) echo --quick ;; esac)
