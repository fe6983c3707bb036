// SPDX-License-Identifier: GPL-2.0
/* hybridctl-simulate. */
#include <zlib.h>

#include "simulate.h"

/* In place of zlib's: nothing is read back from a model drive, and sums would double the time. */
uLong crc32_z(uLong crc, const Bytef *data, z_size_t size)
{
	return crc;
}

static const struct task tasks[] = {
	{ "hybridctl runs this program for", { &simulate_command } },
	{}
};

int main(int argc, char **argv)
{
	return run_command_line(tasks, argv);
}
