# SPDX-License-Identifier: GPL-3.0-or-later

qfirewall_SOURCES += tool/update/update.c
EXTRA_DIST += tool/update/qfirewall-update.service.in tool/update/qfirewall-update.timer

if WITH_UPDATE
qfirewall_LDADD += $(UPDATE_LIBS)
qfirewall_SOURCES += \
	tool/update/apply.c \
	tool/update/apply.h \
	tool/update/download.h \
	tool/update/http.c \
	tool/update/http.h \
	tool/update/output_file.c \
	tool/update/output_file.h \
	tool/update/owner.c \
	tool/update/owner.h \
	tool/update/plan.c \
	tool/update/plan.h \
	tool/update/replace.c \
	tool/update/replace.h \
	tool/update/unpack.c \
	tool/update/unpack.h \
	tool/update/validators.c \
	tool/update/validators.h \
	tool/update/vet.c \
	tool/update/vet.h

if WITH_UNIT
systemdsystemunit_DATA += tool/update/qfirewall-update.service tool/update/qfirewall-update.timer
MOSTLYCLEANFILES += tool/update/qfirewall-update.service

tool/update/qfirewall-update.service: tool/update/qfirewall-update.service.in Makefile
	$(make_unit)
endif
endif
