/* SPDX-License-Identifier: GPL-2.0 */
/* Any text as one harmless word, and back. */
#ifndef HYBRIDCTL_ESCAPE_H
#define HYBRIDCTL_ESCAPE_H

/*
 * Writes as \xNN each byte that udev does not allow in a name, as dmsetup
 * does, but for those in @also_plain. The caller frees the result.
 */
char *escape(const char *text, const char *also_plain);

/* Turns \xNN, and the kernel's octal \NNN, back into bytes. They work in place. */
char *unescape(char *text);
char *unescape_octal(char *text);

#endif
