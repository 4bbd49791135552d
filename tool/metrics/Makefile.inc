# SPDX-License-Identifier: GPL-3.0-or-later

qfirewall_SOURCES += \
	tool/metrics/collect.c \
	tool/metrics/collect.h \
	tool/metrics/command.c \
	tool/metrics/server.h \
	tool/metrics/writer.c \
	tool/metrics/writer.h
EXTRA_DIST += tool/metrics/qfirewall-metrics.service.in

if WITH_METRICS
qfirewall_LDADD += $(METRICS_LIBS)
qfirewall_SOURCES += tool/metrics/server.c

if WITH_UNIT
systemdsystemunit_DATA += tool/metrics/qfirewall-metrics.service
MOSTLYCLEANFILES += tool/metrics/qfirewall-metrics.service

tool/metrics/qfirewall-metrics.service: tool/metrics/qfirewall-metrics.service.in Makefile
	$(make_unit)
endif
endif
