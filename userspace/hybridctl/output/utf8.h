/* SPDX-License-Identifier: GPL-2.0 */
/* For output whose format admits only UTF-8. */
#ifndef HYBRIDCTL_UTF8_H
#define HYBRIDCTL_UTF8_H

#include <linux/types.h>

/* The length of the well-formed UTF-8 sequence at @string, or 0. */
static inline int utf8_length(const char *string)
{
	static const u32 least[] = { [2] = 0x80, [3] = 0x800, [4] = 0x10000 };
	const u8 *text = (const u8 *)string;
	int length, i;
	u32 code;

	if (*text < 0x80)
		return 1;
	if (*text < 0xc0 || *text >= 0xf8)
		return 0;
	length = *text >= 0xf0 ? 4 : *text >= 0xe0 ? 3 : 2;
	code = *text & (0x7f >> length);
	for (i = 1; i < length; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (text[i] & 0x3f);
	}
	if (code < least[length] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
		return 0;
	return length;
}

#endif
