// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * Starts a preloaded sanitizer before any library's constructor.
 *
 * Left alone, it starts in the first malloc(), which p11-kit makes inside newlocale(). That
 * damages glibc's lock on the locale, and the program hangs when it exits.
 */

#include <stdlib.h>

__attribute__((constructor)) static void start_sanitizer(void)
{
	void *volatile memory = malloc(1);
	free(memory);
}
