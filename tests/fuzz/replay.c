// SPDX-License-Identifier: GPL-2.0
/* FUZZER FILE...: takes libFuzzer's place, and gives the fuzzer each file once. */
#include <linux/string.h>

#include "input.h"

int main(int argc, char **argv)
{
	static u8 bytes[65536];

	assert(argc > 1);
	while (*++argv) {
		/* Not fopen(), which machine.c may have taken over. */
		size_t size = fread(bytes, 1, sizeof(bytes), freopen(*argv, "r", stdin));
		u8 *exact = memcpy(malloc(size), bytes, size);

		LLVMFuzzerTestOneInput(exact, size);
		free(exact);
	}
	return 0;
}
