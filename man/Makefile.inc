# SPDX-License-Identifier: GPL-3.0-or-later

man_MANS = man/mod-qfirewall.5 man/qfirewall.8
MOSTLYCLEANFILES = $(man_MANS)

# The pages say where the rest of the manual is installed.
make_page = $(MKDIR_P) man && \
	sed -e 's|@docdir[@]|$(docdir)|g' -e 's|@VERSION[@]|$(VERSION)|g' "$(srcdir)/$@.in" >$@

man/mod-qfirewall.5: man/mod-qfirewall.5.in Makefile
	$(AM_V_GEN)$(make_page)

man/qfirewall.8: man/qfirewall.8.in Makefile
	$(AM_V_GEN)$(make_page)

bashcompletiondir = $(datadir)/bash-completion/completions
dist_bashcompletion_DATA = completion/qfirewall

EXTRA_DIST += man/mod-qfirewall.5.in man/qfirewall.8.in

# In the layout of the source, so that the links between them hold.
manual_files = README.md docs/*.md docs/*/* \
	examples/README.md examples/*.conf examples/*.yaml examples/*.rego examples/monitoring/* \
	examples/kubernetes/*

install-data-local:
	for file in $$(cd "$(srcdir)" && echo $(manual_files)); do \
		$(MKDIR_P) "$(DESTDIR)$(docdir)/$$(dirname "$$file")" && \
		$(INSTALL_DATA) "$(srcdir)/$$file" "$(DESTDIR)$(docdir)/$$file" || exit; \
	done

uninstall-hook:
	for file in $$(cd "$(srcdir)" && echo $(manual_files)); do \
		rm -f "$(DESTDIR)$(docdir)/$$file"; \
	done
