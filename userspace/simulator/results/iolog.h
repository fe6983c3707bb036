/* SPDX-License-Identifier: GPL-2.0 */
/* Writes requests to standard output as a version 3 iolog, for fio to replay. */
#ifndef SIMULATOR_IOLOG_H
#define SIMULATOR_IOLOG_H

#include "engine/request.h"

struct iolog {
	const char *target;	/* the file that fio is to use */
	bool started;
	s64 microseconds;
};

/* @context is the struct iolog. */
int iolog_write(void *context, const struct request *request);
void iolog_end(const struct iolog *iolog);

#endif
