# SPDX-License-Identifier: GPL-3.0-or-later

qfirewall_SOURCES += tool/replay/command.c
EXTRA_DIST += tool/replay/dnstap.proto

if WITH_REPLAY
# The fuzzer links these too.
replay_sources = \
	tool/replay/capture.c \
	tool/replay/capture.h \
	tool/replay/dnstap.c \
	tool/replay/dnstap.h \
	tool/replay/exchange.c \
	tool/replay/exchange.h \
	tool/replay/frame.c \
	tool/replay/frame.h \
	tool/replay/message.c \
	tool/replay/message.h \
	tool/replay/pairing.c \
	tool/replay/pairing.h \
	tool/replay/ranking.c \
	tool/replay/ranking.h \
	tool/replay/replay.c \
	tool/replay/replay.h \
	tool/replay/setup.c \
	tool/replay/setup.h \
	tool/replay/streams.c \
	tool/replay/streams.h \
	tool/replay/totals.c \
	tool/replay/totals.h \
	tool/replay/trial.c \
	tool/replay/trial.h
replay_generated = tool/replay/dnstap.pb-c.c tool/replay/dnstap.pb-c.h

qfirewall_LDADD += $(REPLAY_LIBS)
qfirewall_SOURCES += \
	$(replay_sources) \
	tool/replay/print.c \
	tool/replay/print.h \
	tool/replay/progress.c \
	tool/replay/progress.h
nodist_qfirewall_SOURCES += $(replay_generated)
BUILT_SOURCES += $(replay_generated)
MOSTLYCLEANFILES += $(replay_generated)

tool/replay/dnstap.pb-c.h: tool/replay/dnstap.pb-c.c
tool/replay/dnstap.pb-c.c: tool/replay/dnstap.proto
	$(AM_V_GEN)$(PROTOC) --c_out=. -I$(srcdir) $(srcdir)/tool/replay/dnstap.proto
endif
