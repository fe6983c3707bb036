/* SPDX-License-Identifier: GPL-2.0 */
/* Tracepoints. Documentation/reference.md lists them. */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM dm_hybrid

#if !defined(DM_HYBRID_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define DM_HYBRID_TRACE_H

#include <linux/device-mapper.h>
#include <linux/tracepoint.h>

#include "../core/common/op.h"

#define hy_trace_dev(ti)	disk_devt(dm_disk(dm_table_get_md((ti)->table)))

TRACE_DEFINE_ENUM(HY_WAY_FLASH);
TRACE_DEFINE_ENUM(HY_WAY_DISK);
TRACE_DEFINE_ENUM(HY_WAY_WAIT_COMMIT);
TRACE_DEFINE_ENUM(HY_WAY_WAIT_SLOT);
TRACE_DEFINE_ENUM(HY_WAY_BUFFER);
TRACE_DEFINE_ENUM(HY_WAY_WAIT_DISK);
TRACE_DEFINE_ENUM(HY_WAY_FAIL);

TRACE_EVENT(hybrid_route,
	TP_PROTO(const struct dm_target *ti, const struct hy_request *request),
	TP_ARGS(ti, request),
	TP_STRUCT__entry(
		__field(dev_t, dev)
		__field(u32, count)
		__field(u64, sector)
		__field(u8, way)
		__field(bool, write)
		__field(bool, metadata)
	),
	TP_fast_assign(
		__entry->dev = hy_trace_dev(ti);
		__entry->count = request->count;
		__entry->sector = request->sector;
		__entry->way = request->way;
		__entry->write = request->write;
		__entry->metadata = request->metadata;
	),
	TP_printk("%d:%d %s%s %llu + %u %s", MAJOR(__entry->dev), MINOR(__entry->dev),
		  __entry->write ? "W" : "R", __entry->metadata ? "M" : "",
		  __entry->sector, __entry->count,
		  __print_symbolic(__entry->way,
				   { HY_WAY_FLASH, "flash" }, { HY_WAY_DISK, "disk" },
				   { HY_WAY_WAIT_COMMIT, "wait_commit" },
				   { HY_WAY_WAIT_SLOT, "wait_slot" },
				   { HY_WAY_BUFFER, "buffer" },
				   { HY_WAY_WAIT_DISK, "wait_disk" }, { HY_WAY_FAIL, "fail" }))
);

TRACE_EVENT(hybrid_fill,
	TP_PROTO(const struct dm_target *ti, const struct hy_op *read),
	TP_ARGS(ti, read),
	TP_STRUCT__entry(
		__field(dev_t, dev)
		__field(u32, count)
		__field(u64, sector)
		__field(bool, miss)
	),
	TP_fast_assign(
		__entry->dev = hy_trace_dev(ti);
		__entry->count = read->count;
		__entry->sector = read->sector;
		__entry->miss = read->io;
	),
	TP_printk("%d:%d %llu + %u %s", MAJOR(__entry->dev), MINOR(__entry->dev),
		  __entry->sector, __entry->count, __entry->miss ? "miss" : "prefetch")
);

TRACE_EVENT(hybrid_writeback,
	TP_PROTO(const struct dm_target *ti, u32 blocks, bool ok),
	TP_ARGS(ti, blocks, ok),
	TP_STRUCT__entry(
		__field(dev_t, dev)
		__field(u32, blocks)
		__field(bool, ok)
	),
	TP_fast_assign(
		__entry->dev = hy_trace_dev(ti);
		__entry->blocks = blocks;
		__entry->ok = ok;
	),
	TP_printk("%d:%d blocks=%u ok=%d", MAJOR(__entry->dev), MINOR(__entry->dev),
		  __entry->blocks, __entry->ok)
);

TRACE_EVENT(hybrid_commit,
	TP_PROTO(const struct dm_target *ti, int pages, u32 waiters),
	TP_ARGS(ti, pages, waiters),
	TP_STRUCT__entry(
		__field(dev_t, dev)
		__field(int, pages)
		__field(u32, waiters)
	),
	TP_fast_assign(
		__entry->dev = hy_trace_dev(ti);
		__entry->pages = pages;
		__entry->waiters = waiters;
	),
	TP_printk("%d:%d pages=%d waiters=%u", MAJOR(__entry->dev), MINOR(__entry->dev),
		  __entry->pages, __entry->waiters)
);

TRACE_EVENT(hybrid_wake,
	TP_PROTO(const struct dm_target *ti, const struct hy_origin *origin),
	TP_ARGS(ti, origin),
	TP_STRUCT__entry(
		__field(dev_t, dev)
		__field(u32, pid)
		__field(s64, sector)
		__array(char, cause, 16)
	),
	TP_fast_assign(
		__entry->dev = hy_trace_dev(ti);
		__entry->pid = origin->pid;
		__entry->sector = origin->sector;
		strscpy(__entry->cause, hy_cause_name(origin->cause), sizeof(__entry->cause));
	),
	TP_printk("%d:%d cause=%s sector=%lld pid=%u", MAJOR(__entry->dev), MINOR(__entry->dev),
		  __entry->cause, __entry->sector, __entry->pid)
);

TRACE_EVENT(hybrid_stop,
	TP_PROTO(const struct dm_target *ti, bool ok),
	TP_ARGS(ti, ok),
	TP_STRUCT__entry(
		__field(dev_t, dev)
		__field(bool, ok)
	),
	TP_fast_assign(
		__entry->dev = hy_trace_dev(ti);
		__entry->ok = ok;
	),
	TP_printk("%d:%d ok=%d", MAJOR(__entry->dev), MINOR(__entry->dev), __entry->ok)
);

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH io
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
