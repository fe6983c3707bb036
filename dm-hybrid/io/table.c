// SPDX-License-Identifier: GPL-2.0
/*
 * The mapping table's pages, through dm-bufio. Its buffers are forgotten as soon as they
 * are used, because the index in RAM has all that they hold.
 */
#include <linux/dm-bufio.h>

#include "engine.h"

#define RESERVED_BUFFERS	4

int hy_table_open(struct hy_engine *engine)
{
	struct dm_bufio_client *table = dm_bufio_client_create(engine->flash.bdev, HY_META_BYTES,
							       RESERVED_BUFFERS, 0, NULL, NULL, 0);

	if (IS_ERR(table))
		return PTR_ERR(table);
	engine->table = table;
	return 0;
}

/* Nothing is written here: no buffer is ever left dirty. */
void hy_table_close(struct hy_engine *engine)
{
	if (engine->table)
		dm_bufio_client_destroy(engine->table);
}

void hy_table_forget(struct hy_engine *engine)
{
	dm_bufio_forget_buffers(engine->table, 0, dm_bufio_get_device_size(engine->table));
}

static int read_page(struct dm_bufio_client *table, sector_t page, void *contents)
{
	struct dm_buffer *buffer;
	const void *data = dm_bufio_read(table, page, &buffer);

	/* Read-ahead is merged into long requests, which one bad sector fails whole. */
	if (IS_ERR(data)) {
		dm_bufio_forget(table, page);
		data = dm_bufio_read(table, page, &buffer);
	}
	if (IS_ERR(data))
		return PTR_ERR(data);
	memcpy(contents, data, HY_META_BYTES);
	dm_bufio_release(buffer);
	return 0;
}

/* dm-bufio may write a dirty buffer at any time, so it is marked only when whole. */
static int write_page(struct dm_bufio_client *table, sector_t page, void *contents)
{
	struct dm_buffer *buffer;
	void *data = dm_bufio_new(table, page, &buffer);

	/* Read-ahead has left its error in the buffer. */
	if (IS_ERR(data)) {
		dm_bufio_forget(table, page);
		data = dm_bufio_new(table, page, &buffer);
	}
	if (IS_ERR(data))
		return PTR_ERR(data);
	memcpy(data, contents, HY_META_BYTES);
	dm_bufio_mark_buffer_dirty(buffer);
	dm_bufio_release(buffer);
	return 0;
}

static int forget_page(struct dm_bufio_client *table, sector_t page, void *contents)
{
	dm_bufio_forget(table, page);
	return 0;
}

static int each_page(struct dm_bufio_client *table, const struct hy_op *op,
		     int (*act)(struct dm_bufio_client *table, sector_t page, void *contents))
{
	struct hy_piece piece = {};
	int error = 0;
	u32 done;

	while (!error && hy_op_next_piece(op, &piece))
		for (done = 0; !error && done < piece.count; done += HY_META_SECTORS)
			error = act(table, (piece.sector + done) / HY_META_SECTORS,
				    hy_sector_data(op->pages, piece.offset + done));
	return error;
}

int hy_table_transfer(struct hy_engine *engine, const struct hy_op *op)
{
	struct dm_bufio_client *table = engine->table;
	int error;

	if (op->kind == HY_OP_READ) {
		if (op->ahead)
			dm_bufio_prefetch(table, op->sector / HY_META_SECTORS,
					  (op->count + op->ahead) / HY_META_SECTORS);
		error = each_page(table, op, read_page);
	} else {
		int put_error = each_page(table, op, write_page);

		/* This flushes too. It is done even after an error, to leave nothing dirty. */
		error = dm_bufio_write_dirty_buffers(table) ?: put_error ?:
			hy_stack_flush_hidden(&engine->flash);
	}
	each_page(table, op, forget_page);
	return error;
}
