// SPDX-License-Identifier: GPL-2.0
/* Prints its arguments as an array, through hybridctl's JSON writer. */
#include "lib/output.h"

int main(int argc, char **argv)
{
	int i;

	json_open(NULL, '[');
	for (i = 1; i < argc; i++)
		json_word(NULL, argv[i]);
	json_close(']');
	return 0;
}
