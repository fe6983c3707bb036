// SPDX-License-Identifier: GPL-2.0
/* Operations, signals, and failures that outlast a request. */
#include <linux/kernel.h>

#include "work.h"

/* Among the stalled writes, a process has at most so many for each of another's that waits. */
#define TURN_WRITES	4
/* That holds for the first few processes, in the first part of the queue. */
#define QUEUE_PROCESSES	8
#define QUEUE_STEPS	64

static bool is_wanted(const struct hy_scatter *scatter, u32 offset)
{
	return offset < scatter->blocks * HY_BLOCK_SECTORS &&
	       scatter->sectors[offset / HY_BLOCK_SECTORS] & hy_sector_mask(offset, 1);
}

static sector_t on_device(const struct hy_scatter *scatter, u32 offset)
{
	return scatter->start[offset / HY_BLOCK_SECTORS] + hy_offset_in_block(offset);
}

/* A piece goes on from block to block if they adjoin on the device. */
static bool next_scattered(const struct hy_scatter *scatter, struct hy_piece *piece)
{
	u32 first = piece->offset + piece->count, end = scatter->blocks * HY_BLOCK_SECTORS, past;

	while (first < end && !is_wanted(scatter, first))
		first++;
	if (first == end)
		return false;
	for (past = first; is_wanted(scatter, past) &&
	     on_device(scatter, past) == on_device(scatter, first) + past - first;)
		past += hy_leading_sectors(scatter->sectors[past / HY_BLOCK_SECTORS], past,
					   hy_sectors_in_block(past, HY_BLOCK_SECTORS));
	*piece = (struct hy_piece) { on_device(scatter, first), past - first, first };
	return true;
}

bool hy_op_next_piece(const struct hy_op *op, struct hy_piece *piece)
{
	u32 done = piece->offset + piece->count;

	if (op->scatter)
		return next_scattered(op->scatter, piece);
	if (op->places ? done == op->count : piece->count)
		return false;
	if (op->places)
		*piece = (struct hy_piece){ op->places[done / HY_PAGE_SECTORS], HY_PAGE_SECTORS,
					    done };
	else
		*piece = (struct hy_piece) { op->sector, op->count, op->offset };
	return piece->count;
}

struct hy_op *hy_io_step(struct hy_io *io, enum hy_op_kind kind, enum hy_device device)
{
	io->op = (struct hy_op) {
		.kind = kind,
		.device = device,
		.sector = io->request.sector,
		.count = io->request.count,
		.io = io,
		.origin = io->op.origin,
	};
	return &io->op;
}

struct hy_op *hy_io_end(struct hy_io *io, int result)
{
	io->op.kind = HY_OP_END;
	io->op.result = result;
	return &io->op;
}

void hy_work_init(struct hy_work *work)
{
	unsigned int worker;

	for (worker = 0; worker < HY_WORKERS; worker++)
		INIT_LIST_HEAD(&work->ready[worker]);
	INIT_LIST_HEAD(&work->parked);
	INIT_LIST_HEAD(&work->unparked);
	INIT_LIST_HEAD(&work->stalled);
}

void hy_post(struct hy_work *work, enum hy_worker worker, struct hy_op *op)
{
	op->pending = true;
	list_add_tail(&op->link, &work->ready[worker]);
	hy_wake(work, worker);
}

void hy_retry(struct hy_work *work)
{
	if (work->fill_waits || !list_empty(&work->parked))
		hy_wake(work, HY_FLASH_WORKER);
	if (work->copy_waits)
		hy_wake(work, HY_COPY_WORKER);
	work->fill_waits = false;
	list_splice_tail_init(&work->parked, &work->unparked);
}

void hy_stall(struct hy_work *work, struct hy_op *write)
{
	u32 pids[QUEUE_PROCESSES] = { write->origin.pid }, counts[QUEUE_PROCESSES] = { 1 };
	u32 steps = 0, i;
	struct hy_op *ahead;

	list_for_each_entry(ahead, &work->stalled, link) {
		for (i = 0; i < QUEUE_PROCESSES && counts[i] && pids[i] != ahead->origin.pid;)
			i++;
		if (i == QUEUE_PROCESSES || steps++ == QUEUE_STEPS)
			break;
		pids[i] = ahead->origin.pid;
		if (++counts[i] > TURN_WRITES * counts[0]) {
			list_add_tail(&write->link, &ahead->link);
			return;
		}
	}
	list_add_tail(&write->link, &work->stalled);
}

void hy_retry_some(struct hy_work *work, u32 count)
{
	for (; count && !list_empty(&work->stalled); count--)
		list_move_tail(work->stalled.next, &work->parked);
	hy_retry(work);
}

void hy_retry_all(struct hy_work *work)
{
	list_splice_init(&work->stalled, &work->parked);
	hy_retry(work);
}

void hy_log(struct hy_work *work, enum hy_level level, const char *format, ...)
{
	struct hy_line *line = &work->lines[work->nr_lines];
	va_list arguments;

	if (work->nr_lines == HY_LOG_LINES)
		return;
	work->nr_lines++;
	line->level = level;
	va_start(arguments, format);
	vsnprintf(line->text, sizeof(line->text), format, arguments);
	va_end(arguments);
	hy_signal(work, HY_SIGNAL_LOG);
}

void hy_end_drain(struct hy_state *state, enum hy_drain outcome)
{
	if (state->drain == HY_DRAIN_RUNNING)
		state->drain = outcome;
	if (outcome != HY_DRAIN_DONE)
		state->stay_clean_until = HY_LONG_AGO;
}

/* Crash rule 7: what a failed flush covered is lost, and no later one saves it. */
void hy_fail(struct hy_state *state, struct hy_work *work, enum hy_fault fault, const char *what)
{
	if (fault <= state->fault || !hy_is_loaded(state))
		return;
	hy_log(work, HY_ERROR, "%s failed; %s refused until the device is restarted", what,
	       fault == HY_FAULT_INDEX ? "all requests are" : "writes are");
	state->fault = fault;
	state->mode = HY_MODE_FAILED;
	hy_end_drain(state, HY_DRAIN_FAILED);
	hy_retry_all(work);
	hy_wake_all(work);
	hy_signal(work, HY_SIGNAL_EVENT);
	hy_signal(work, HY_SIGNAL_PROGRESS);
}
