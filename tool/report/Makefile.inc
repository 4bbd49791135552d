# SPDX-License-Identifier: GPL-3.0-or-later

qfirewall_SOURCES += \
	tool/report/chart.c \
	tool/report/chart.h \
	tool/report/document.c \
	tool/report/document.h \
	tool/report/html.c \
	tool/report/html.h \
	tool/report/line.c \
	tool/report/line.h \
	tool/report/markup.c \
	tool/report/markup.h \
	tool/report/reader.c \
	tool/report/reader.h \
	tool/report/recent.c \
	tool/report/recent.h \
	tool/report/report.c \
	tool/report/stamp.c \
	tool/report/stamp.h \
	tool/report/summary.c \
	tool/report/summary.h \
	tool/report/text.c \
	tool/report/text.h \
	tool/report/timeline.c \
	tool/report/timeline.h
