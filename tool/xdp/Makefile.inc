# SPDX-License-Identifier: GPL-3.0-or-later

xdp_program = \
	tool/xdp/program/blocks.h \
	tool/xdp/program/frame.h \
	tool/xdp/program/judge.h \
	tool/xdp/program/lookup.h \
	tool/xdp/program/main.c \
	tool/xdp/program/maps.h \
	tool/xdp/program/message.h \
	tool/xdp/program/shed.h

qfirewall_SOURCES += tool/xdp/xdp.c
EXTRA_DIST += $(xdp_program) tool/xdp/qfirewall-xdp@.service.in

if WITH_XDP
qfirewall_LDADD += $(XDP_LIBS)
qfirewall_SOURCES += \
	tool/xdp/endpoint.h \
	tool/xdp/kernel.c \
	tool/xdp/kernel.h \
	tool/xdp/listeners.c \
	tool/xdp/listeners.h \
	tool/xdp/privileges.c \
	tool/xdp/privileges.h
nodist_qfirewall_SOURCES += tool/xdp/object.c
MOSTLYCLEANFILES += tool/xdp/object.c tool/xdp/program.bpf

# The kernel's verifier needs -g, for the types of the functions' arguments. The program shares
# headers with the library.
tool/xdp/program.bpf: $(xdp_program) tool/xdp/endpoint.h $(libqfirewall_la_SOURCES)
	$(AM_V_GEN)$(MKDIR_P) tool/xdp && \
	$(CLANG) -target bpf -mcpu=v3 -ffreestanding -std=gnu11 -O2 -g -Wall -Wextra -Wshadow $(WERROR) \
		-I$(srcdir) $(XDP_CFLAGS) $(BPF_CPPFLAGS) -fdebug-compilation-dir=. \
		-ffile-prefix-map=$(srcdir)=. -c $(srcdir)/tool/xdp/program/main.c -o $@

tool/xdp/object.c: tool/xdp/program.bpf
	$(AM_V_GEN){ echo '#include <stddef.h>' && \
	echo '__attribute__((aligned(8))) const unsigned char qfw_xdp_object[] = {' && \
	od -An -v -tu1 tool/xdp/program.bpf | sed 's/[0-9][0-9]*/&,/g' && \
	echo '}; const size_t qfw_xdp_object_size = sizeof(qfw_xdp_object);'; } >$@.new && mv $@.new $@

if WITH_UNIT
systemdsystemunit_DATA += tool/xdp/qfirewall-xdp@.service
MOSTLYCLEANFILES += tool/xdp/qfirewall-xdp@.service

tool/xdp/qfirewall-xdp@.service: tool/xdp/qfirewall-xdp@.service.in Makefile
	$(make_unit)
endif
endif
