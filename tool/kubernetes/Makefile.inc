# SPDX-License-Identifier: GPL-3.0-or-later

qfirewall_SOURCES += tool/kubernetes/command.c
EXTRA_DIST += tool/kubernetes/qfirewall-kubernetes.service.in

# These need no libcurl, and the fuzz targets have them too.
kubernetes_parsers = \
	tool/kubernetes/access.c \
	tool/kubernetes/access.h \
	tool/kubernetes/cluster.c \
	tool/kubernetes/cluster.h \
	tool/kubernetes/kubeconfig.c \
	tool/kubernetes/kubeconfig.h \
	tool/kubernetes/reply.c \
	tool/kubernetes/reply.h

if WITH_KUBERNETES
qfirewall_LDADD += $(KUBERNETES_LIBS)
qfirewall_SOURCES += \
	$(kubernetes_parsers) \
	tool/kubernetes/api.c \
	tool/kubernetes/api.h \
	tool/kubernetes/feeder.c \
	tool/kubernetes/feeder.h \
	tool/kubernetes/news.c \
	tool/kubernetes/news.h \
	tool/kubernetes/watcher.c \
	tool/kubernetes/watcher.h

if WITH_UNIT
systemdsystemunit_DATA += tool/kubernetes/qfirewall-kubernetes.service
MOSTLYCLEANFILES += tool/kubernetes/qfirewall-kubernetes.service

tool/kubernetes/qfirewall-kubernetes.service: tool/kubernetes/qfirewall-kubernetes.service.in Makefile
	$(make_unit)
endif
endif
