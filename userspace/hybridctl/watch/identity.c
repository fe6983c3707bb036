// SPDX-License-Identifier: GPL-2.0
/* File handles, and the numbers made of them. */
#include <linux/hash.h>
#include <linux/string.h>

#include "layout/view.h"
#include "watch/identity.h"

/* Readers of JSON keep no more. */
#define ID_BITS		53

union kernel_handle {
	struct file_handle head;
	u8 room[sizeof(struct file_handle) + MAX_HANDLE_SZ];
};

bool identity_from(struct identity *handle, const struct file_handle *kernel)
{
	*handle = (struct identity) {};
	if (kernel->handle_bytes > sizeof(handle->bytes))
		return false;
	handle->type = kernel->handle_type;
	handle->length = kernel->handle_bytes;
	memcpy(handle->bytes, kernel->f_handle, handle->length);
	return true;
}

bool identity_of(struct identity *handle, int fd)
{
	union kernel_handle kernel = { .head.handle_bytes = MAX_HANDLE_SZ };
	int mount;

	*handle = (struct identity) {};
	return !name_to_handle_at(fd, "", &kernel.head, &mount, AT_EMPTY_PATH) &&
	       identity_from(handle, &kernel.head);
}

static u64 mix(u64 hash, const void *data, size_t size)
{
	const u8 *byte;

	for (byte = data; size--; byte++) {
		hash = (hash ^ *byte) * GOLDEN_RATIO_64;
		hash ^= hash >> 32;
	}
	return hash;
}

u64 identity_id(const struct volume *volume, const struct identity *handle)
{
	/* Several file systems may share one hybrid device. */
	u64 hash = mix(0, volume->uuid, strlen(volume->uuid));

	if (!handle->length)
		return 0;
	return mix(hash, handle, sizeof(*handle)) >> (64 - ID_BITS) ?: 1;
}

int identity_open(const struct volume *volume, const struct identity *handle)
{
	union kernel_handle kernel;

	kernel.head.handle_type = handle->type;
	kernel.head.handle_bytes = handle->length;
	memcpy(kernel.room + sizeof(kernel.head), handle->bytes, sizeof(handle->bytes));
	return open_by_handle_at(volume_root(volume), &kernel.head, O_PATH | O_CLOEXEC);
}
