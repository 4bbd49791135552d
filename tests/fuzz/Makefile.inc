# SPDX-License-Identifier: GPL-3.0-or-later

# Only tests/fuzz/run builds it, with clang. Its arena.c and confine.c replace two of the library's
# files, which the linker then has no reason to take from the archive.
EXTRA_PROGRAMS += tests/fuzz/fuzz
tests_fuzz_fuzz_LDFLAGS = -fsanitize=fuzzer -Wl,--wrap=MMDB_open
tests_fuzz_fuzz_LDADD = libqfirewall.la $(REPLAY_LIBS)
nodist_tests_fuzz_fuzz_SOURCES = $(replay_generated)
tests_fuzz_fuzz_SOURCES = \
	$(kubernetes_parsers) \
	$(replay_sources) \
	tests/fuzz/answer.c \
	tests/fuzz/arena.c \
	tests/fuzz/capture.c \
	tests/fuzz/confine.c \
	tests/fuzz/control.c \
	tests/fuzz/fuzz.h \
	tests/fuzz/heap.c \
	tests/fuzz/heap.h \
	tests/fuzz/kubernetes.c \
	tests/fuzz/list.c \
	tests/fuzz/log.c \
	tests/fuzz/main.c \
	tests/fuzz/message.c \
	tests/fuzz/mmdb.c \
	tests/fuzz/policy.c \
	tests/fuzz/query.c \
	tests/fuzz/rule.c \
	tests/fuzz/support.c \
	tests/fuzz/themis.c \
	tool/load.c \
	tool/output.c \
	tool/report/chart.c \
	tool/report/document.c \
	tool/report/html.c \
	tool/report/line.c \
	tool/report/markup.c \
	tool/report/reader.c \
	tool/report/recent.c \
	tool/report/stamp.c \
	tool/report/summary.c \
	tool/report/text.c \
	tool/report/timeline.c

EXTRA_DIST += tests/fuzz/files tests/fuzz/run tests/fuzz/seeds tests/fuzz/seeds.py
