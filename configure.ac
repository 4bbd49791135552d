# SPDX-License-Identifier: GPL-3.0-or-later

AC_PREREQ([2.69])
AC_INIT([mod-qfirewall], [0.2.0])
AC_CONFIG_SRCDIR([module/qfirewall.c])
AC_CONFIG_HEADERS([config.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([m4])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall])
AM_SILENT_RULES([yes])

AC_PROG_CC
AM_PROG_AR
AC_SYS_LARGEFILE
LT_INIT([disable-static])
PKG_PROG_PKG_CONFIG

PKG_CHECK_MODULES([KNOT], [knotd >= 3.2 libknot >= 3.2])
# Every object depends on config.h, so configuring for another Knot builds them all again.
AC_DEFINE_UNQUOTED([QFW_KNOT_VERSION], ["$($PKG_CONFIG --modversion knotd)"],
  [The one version of Knot that the module works with])
dnl KNOT_DEFAULT(VARIABLE, flag, fallback): knotd.pc does not have these paths, but knotd's help does.
AC_DEFUN([KNOT_DEFAULT], [
  found=$("$($PKG_CONFIG --variable=exec_prefix knotd)/sbin/knotd" --help 2>/dev/null |
    sed -n '/ --$2 /{n;s/.*(default \(.*\))$/\1/p;}')
  AC_DEFINE_UNQUOTED([$1], ["${found:-$3}"], [The default of knotd --$2])])
KNOT_DEFAULT([QFW_KNOT_CONF], [config], [/etc/knot/knot.conf])
KNOT_DEFAULT([QFW_KNOT_CONFDB], [confdb], [/var/lib/knot/confdb])
PKG_CHECK_MODULES([URCU], [liburcu])
PKG_CHECK_MODULES([MAXMINDDB], [libmaxminddb])
PKG_CHECK_MODULES([YAML], [yaml-0.1])
PKG_CHECK_MODULES([JANSSON], [jansson])
PKG_CHECK_MODULES([PCRE2], [libpcre2-8])
PKG_CHECK_MODULES([PSL], [libpsl])
# Only the header is used: its functions are inlined.
PKG_CHECK_MODULES([XXHASH], [libxxhash >= 0.8])
PKG_CHECK_MODULES([CHECK], [check], [have_check=yes], [have_check=no])
AM_CONDITIONAL([HAVE_CHECK], [test "$have_check" = yes])

dnl OPTIONAL_LIBRARY(option, VARIABLE, package, purpose): used if found, unless the option decides.
AC_DEFUN([OPTIONAL_LIBRARY], [
  AC_ARG_WITH([$1], [AS_HELP_STRING([--with-$1], [$4 @<:@if $3 is found@:>@])], [], [: "${with_$1=check}"])
  found=0
  AS_IF([test "$with_$1" != no], [PKG_CHECK_MODULES([$2], [$3], [found=1],
    [AS_IF([test "$with_$1" = yes], [AC_MSG_ERROR([--with-$1 needs $3])])])])
  AC_DEFINE_UNQUOTED([QFW_WITH_$2], [$found], [$4])])
OPTIONAL_LIBRARY([nats], [NATS], [libnats libcrypto], [share blocks over NATS])
OPTIONAL_LIBRARY([curl], [CURL], [libcurl], [ask Open Policy Agent and Themis])
OPTIONAL_LIBRARY([update], [UPDATE], [libcurl >= 7.85 libarchive], [download lists and databases])
AM_CONDITIONAL([WITH_UPDATE], [test "$found" = 1])
OPTIONAL_LIBRARY([metrics], [METRICS], [libmicrohttpd], [serve metrics over HTTP])
AM_CONDITIONAL([WITH_METRICS], [test "$found" = 1])
OPTIONAL_LIBRARY([kubernetes], [KUBERNETES], [libcurl >= 7.85], [watch the pods of a cluster])
AM_CONDITIONAL([WITH_KUBERNETES], [test "$found" = 1])

AC_ARG_VAR([PROTOC], [The compiler of Protocol Buffers to C])
AC_CHECK_PROGS([PROTOC], [protoc-c protoc-gen-c])
AS_IF([test "$PROTOC" = protoc-gen-c], [PROTOC=protoc])
AS_IF([test -z "$PROTOC"],
  [AS_IF([test "$with_replay" = yes], [AC_MSG_ERROR([--with-replay needs protoc-c])], [with_replay=no])])
OPTIONAL_LIBRARY([replay], [REPLAY], [libpcap >= 1.10 libfstrm libprotobuf-c zlib], [replay captures])
AM_CONDITIONAL([WITH_REPLAY], [test "$found" = 1])

AC_ARG_VAR([CLANG], [The compiler of the XDP program])
AC_CHECK_PROGS([CLANG], [clang])
AS_IF([test -z "$CLANG"], [
  AS_IF([test "$with_xdp" = yes], [AC_MSG_ERROR([--with-xdp needs clang])])
  with_xdp=no])
OPTIONAL_LIBRARY([xdp], [XDP], [libbpf >= 1.0 libcap], [stop packets in the kernel, with clang])
AM_CONDITIONAL([WITH_XDP], [test "$found" = 1])
# For its BPF target, clang does not look where Debian keeps <asm/types.h>.
AC_SUBST([BPF_CPPFLAGS], ["-idirafter /usr/include/$($CC -print-multiarch 2>/dev/null)"])

AC_ARG_WITH([moduledir],
  [AS_HELP_STRING([--with-moduledir=DIR], [install the module in DIR @<:@where knotd.pc says@:>@])],
  [moduledir=$withval],
  [moduledir=$($PKG_CONFIG --variable=module_instdir knotd)])
AS_CASE([$moduledir], [''|yes|no],
  [AC_MSG_ERROR([knotd.pc names no module directory, give one with --with-moduledir=DIR])])
AC_SUBST([moduledir])

AC_ARG_WITH([systemdsystemunitdir],
  [AS_HELP_STRING([--with-systemdsystemunitdir=DIR],
    [install the systemd units in DIR, or with "no" leave them out @<:@PREFIX/lib/systemd/system@:>@])],
  [], [with_systemdsystemunitdir=yes])
AS_IF([test "$with_systemdsystemunitdir" = yes],
  [with_systemdsystemunitdir='${prefix}/lib/systemd/system'])
AC_SUBST([systemdsystemunitdir], [$with_systemdsystemunitdir])
AM_CONDITIONAL([WITH_UNIT], [test "$with_systemdsystemunitdir" != no])

AC_ARG_ENABLE([werror],
  [AS_HELP_STRING([--enable-werror], [treat compiler warnings as errors])])
AS_IF([test "$enable_werror" = yes], [AC_SUBST([WERROR], [-Werror])])

# A query passes through many small files, and inlining across them saves a fifth of its cost.
AC_MSG_CHECKING([whether link-time optimisation works])
saved_CFLAGS=$CFLAGS
CFLAGS="$CFLAGS -Werror -flto=auto -ffat-lto-objects -fno-plt"
AC_LINK_IFELSE([AC_LANG_PROGRAM([], [])],
  [AC_SUBST([OPTIMISE], ["-flto=auto -fno-plt"])
   AC_SUBST([FAT_OBJECTS], [-ffat-lto-objects])
   AC_MSG_RESULT([yes])],
  [AC_MSG_RESULT([no])])
CFLAGS=$saved_CFLAGS

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
