// SPDX-License-Identifier: GPL-2.0
/* Runs the workers, carries out their operations, and takes requests through the core. */
#include <string.h>
#include <time.h>

#include "machine.h"

#define MOST_JOBS	1024
#define SPIN_UP_US	3000000
#define STALL_US	4000000
#define MOST_STEPS	5000000
#define NOBODY		HY_WORKERS

enum stage {
	SUBMIT,		/* the rest of a request that was cut short */
	PERFORM,
	FLUSH_TABLE,
	REPORT,
};

struct job {
	u64 turn;
	enum stage stage;
	struct hy_op *op;
	struct part *part;		/* for SUBMIT, and for a hit */
	enum hy_worker waiter;
	u32 covered;			/* by a flush */
	int result;
};

struct machine machine;
static struct job jobs[MOST_JOBS];
static u32 nr_jobs;
static bool progress;
static u64 locked_at;
static LIST_HEAD(ram);

void *ram_alloc(size_t bytes)
{
	struct list_head *link = calloc(1, sizeof(*link) + bytes);

	require(link, "out of memory");
	/* The kernel's memory takes no page faults, which would count as time under the lock. */
	if (machine.held)
		explicit_bzero(link + 1, bytes);
	list_add(link, &ram);
	return link + 1;
}

void ram_free(void *memory)
{
	struct list_head *link = memory;

	if (!link)
		return;
	list_del(--link);
	free(link);
}

static u64 after(u32 bits)
{
	return machine.clock + 1 + spread(bits);
}

static u64 nanoseconds(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * 1000000000ULL + time.tv_nsec;
}

void lock(void)
{
	if (machine.held)
		locked_at = nanoseconds();
}

void unlock(const char *what)
{
	struct hy_work *work = &machine.core->work;
	u32 signals = hy_take_signals(work), i;

	if (machine.held)
		machine.held(what, nanoseconds() - locked_at);
	for (i = 0; i < HY_WORKERS; i++) {
		struct worker *worker = &machine.workers[i];

		if (signals & BIT(i) && !worker->awake) {
			worker->awake = true;
			worker->turn = after(machine.temper.worker_bits[i]);
		}
	}
	if (signals & BIT(HY_SIGNAL_BURST) && machine.core->copier.ok) {
		machine.torn = false;
		machine.data_given_up |= machine.core->copier.incomplete;
	}
	require(machine.rots || !machine.core->stats.checksum_errors, "wrong data: a false alarm");
	progress |= !!(signals & BIT(HY_SIGNAL_PROGRESS));
	if (signals & BIT(HY_SIGNAL_LOG)) {
		for (i = 0; i < work->nr_lines; i++)
			trace("log: %s", work->lines[i].text);
		work->nr_lines = 0;
	}
}

static bool is_transfer(const struct hy_op *op)
{
	return op->kind <= HY_OP_ZERO;
}

static enum hy_device drive_number(const struct hy_op *op)
{
	return op->device == HY_DISK ? HY_DISK : HY_FLASH;
}

static struct drive *drive_of(const struct hy_op *op)
{
	return &machine.drives[drive_number(op)];
}

/* Now and then one operation is passed by a great many others. */
static u64 after_drive(const struct hy_op *op, int result)
{
	u32 odds = machine.temper.stall_odds;

	if (result || op->kind == HY_OP_TRIM)
		odds = 2;
	else if (op->device == HY_DISK && op->kind == HY_OP_WRITE && op->io)
		odds = min(odds, 16U);
	else if (op->device == HY_DISK && op->kind == HY_OP_FLUSH)
		odds = min(odds, 4U);
	if (machine.temper.stall_odds && one_in(odds))
		return machine.clock + pick(STALL_US);
	return after(machine.temper.drive_bits[drive_number(op)]);
}

static struct part *part_of(struct hy_io *io)
{
	return container_of(io, struct part, io);
}

static contents_t *request_data(const struct hy_op *op)
{
	const struct request *request = part_of(op->io)->request;

	return request->data + (op->io->request.sector - request->sector) + op->skip;
}

static void trace_op(const char *event, const struct hy_op *op, int result)
{
	static const char * const kinds[] = {
		"read", "write", "flush", "trim", "zero", "probe", "stop", "ask_test", "guard_test",
		"copy_in", "copy_out", "allocate", "compute", "checksum", "verify", "pause", "free", "end",
	};
	static const char * const devices[] = { "flash", "disk", "table" };
	struct hy_piece piece = {};

	if (!tracing || op->kind == HY_OP_PAUSE)
		return;
	printf("# %llu %s %s", machine.clock, event, kinds[op->kind]);
	if (is_transfer(op))
		printf(" %s", devices[op->device]);
	while (is_transfer(op) && hy_op_next_piece(op, &piece))
		printf(" %llu+%u", piece.sector, piece.count);
	if (op->io && op == &op->io->op)
		printf(" for %llu+%u", op->io->request.sector, op->io->request.count);
	printf(": %d\n", result);
}

static void add_job(struct job job)
{
	require(nr_jobs < MOST_JOBS, "too many operations are in flight");
	jobs[nr_jobs++] = job;
}

static bool memory_is_short(void)
{
	return machine.temper.memory_odds && one_in(machine.temper.memory_odds);
}

static u16 sum_of_page(const struct hy_op *op, u32 offset)
{
	u64 page[HY_PAGE_BYTES / sizeof(u64)];
	u32 i;

	require(hy_in_whole_pages(op->io->request.sector, op->io->request.count),
		"a part of a page goes straight to or from flash");
	for (i = 0; i < HY_PAGE_SECTORS; i++)
		contents_spell(request_data(op)[offset + i], (u8 *)page + i * HY_SECTOR_BYTES);
	return hy_checksum(machine.core->cache.checksum_seed, op->io->request.sector + offset,
			   crc32c(0, page, sizeof(page)));
}

/* The checksums change long before the data does. Returns 0 or -ENOMEM. */
static int copy_write(const struct hy_op *op)
{
	u32 done;

	if (op->kind != HY_OP_WRITE || op->device != HY_FLASH || op->pages)
		return 0;
	if (memory_is_short())
		return -ENOMEM;
	for (done = 0; done < op->count; done += HY_PAGE_SECTORS)
		hy_core_checksums(machine.core, &op->io->request)[done / HY_PAGE_SECTORS] = sum_of_page(op, done);
	return 0;
}

static void start(struct hy_op *op, struct part *hit, enum hy_worker waiter)
{
	struct job job = {
		.turn = is_transfer(op) ? after_drive(op, 0) : after(machine.temper.caller_bits),
		.stage = PERFORM,
		.op = op,
		.part = hit,
		.waiter = waiter,
		.covered = drive_of(op)->nr_changes,
	};
	struct hy_piece piece = {};

	if (is_transfer(op) && op->device == HY_DISK) {
		job.turn += machine.disk_stopped * SPIN_UP_US;
		machine.disk_stopped = false;
		if (hy_op_next_piece(op, &piece))
			machine.last_on_disk = piece.sector;
	}
	job.result = copy_write(op);
	if (job.result)
		job.stage = REPORT;
	if (is_transfer(op))
		trace_op("issued", op, 0);
	add_job(job);
}

static int draw_error(const struct hy_op *op, enum hy_op_kind kind)
{
	u32 odds = machine.temper.error_odds[drive_number(op)][kind];
	bool on_disk = op->device == HY_DISK;

	if (on_disk && machine.flash_dies_in && !--machine.flash_dies_in)
		machine.flash_is_dead = true;
	if ((on_disk || !machine.flash_is_dead) &&
	    (!odds || !one_in(odds) || (machine.temper.only_requests_fail && !op->io)))
		return 0;
	machine.errors++;
	machine.torn |= on_disk && op->owner == HY_COPY_WORKER && kind != HY_OP_READ;
	return one_in(2) ? -EIO : -ENODATA;
}

/* A read that fails leaves garbage, and a write that fails may have written any sector. */
static void transfer_piece(const struct hy_op *op, const struct hy_piece *piece, bool ok)
{
	contents_t *data = op->io && !op->pages ? request_data(op) : NULL;
	struct drive *drive = drive_of(op);
	u32 i;

	require(piece->sector + piece->count <= drive->sectors, "a transfer passes the drive's end");
	require(op->device != HY_TABLE || !((piece->sector | piece->count) % HY_PAGE_SECTORS),
		"a transfer to the table is not in whole pages");
	if (op->kind != HY_OP_READ && piece->sector >= drive->kept)
		return;
	for (i = 0; i < piece->count; i++) {
		void *bytes = op->pages ? hy_sector_data(op->pages, op->kind <= HY_OP_WRITE ?
							 piece->offset + i : 0) : NULL;
		sector_t sector = piece->sector + i;

		if (op->kind == HY_OP_READ) {
			contents_t contents = ok ? drive_read(drive, sector) : GARBAGE;

			if (data)
				data[i] = contents;
			else
				contents_spell(contents, bytes);
		} else if (!ok && one_in(2)) {
			continue;
		} else if (op->kind == HY_OP_WRITE) {
			drive_write(drive, sector, data ? data[i] : contents_of(bytes));
		} else {
			drive_write(drive, sector, op->kind == HY_OP_TRIM ? GARBAGE : 0);
		}
	}
}

static int transfer(const struct hy_op *op)
{
	int error = draw_error(op, op->kind);
	struct hy_piece piece = {};

	while (hy_op_next_piece(op, &piece))
		transfer_piece(op, &piece, !error);
	return error;
}

static int flush(const struct job *job)
{
	struct drive *drive = drive_of(job->op);
	bool has_work = drive->flushed < job->covered || machine.flash_is_dead;
	int error = has_work || one_in(8) ? draw_error(job->op, HY_OP_FLUSH) : 0;

	drive_flush(drive, job->covered, !error);
	return error;
}

static void copy(const struct hy_op *op)
{
	contents_t *data = request_data(op);
	u32 i;

	for (i = 0; i < op->count; i++) {
		void *bytes = hy_sector_data(op->pages, op->offset + i);

		if (op->kind == HY_OP_COPY_IN)
			contents_spell(data[i], bytes);
		else
			data[i] = contents_of(bytes);
	}
}

static int allocate(struct hy_op *op)
{
	u32 i;

	if (memory_is_short())
		return -ENOMEM;
	op->memory = ram_alloc(op->bytes);
	op->pages = ram_alloc(op->count * (sizeof(void *) + HY_PAGE_BYTES));
	for (i = 0; i < op->count; i++)
		op->pages[i] = (void *)(op->pages + op->count) + i * HY_PAGE_BYTES;
	machine.nr_fills++;
	return 0;
}

static void end_part(struct part *part, int error)
{
	struct request *request = part->request;

	require(part->io.request.count == part->count, "a request was cut short after it had waited");
	list_del(&part->link);
	ram_free(part);
	request->error = request->error ?: error;
	if (!--request->parts)
		request->end(request);
}

/* Now and then the reader has scribbled on its pages meanwhile. */
static int verify(const struct hy_op *op)
{
	const u16 *expected = hy_core_checksums(machine.core, &op->io->request);
	u32 done;

	for (done = 0; done < op->count; done += HY_PAGE_SECTORS, expected++)
		if (*expected && *expected != sum_of_page(op, done))
			return -EILSEQ;
	return one_in(64) ? -EILSEQ : 0;
}

/* Returns the operation's result. */
static int perform(const struct job *job)
{
	struct hy_op *op = job->op;

	switch (op->kind) {
	case HY_OP_READ:
	case HY_OP_WRITE:
	case HY_OP_TRIM:
	case HY_OP_ZERO:
		return transfer(op);
	case HY_OP_FLUSH:
		return flush(job);
	case HY_OP_PROBE:
		return machine.disk_stopped ? HY_SPIN_STOPPED : HY_SPIN_SPINNING;
	case HY_OP_STOP:
		machine.disk_stopped = true;
		return 0;
	case HY_OP_ASK_TEST:
		return one_in(8) ? -EAGAIN : one_in(8);
	case HY_OP_COPY_IN:
	case HY_OP_COPY_OUT:
		copy(op);
		return 0;
	case HY_OP_ALLOCATE:
		return allocate(op);
	case HY_OP_COMPUTE:
		return op->compute(op);
	case HY_OP_CHECKSUM:
		hy_op_checksum(op);
		return 0;
	case HY_OP_VERIFY:
		return verify(op);
	case HY_OP_FREE:
		ram_free(op->pages);
		ram_free(op->memory);
		machine.nr_fills--;
		return 0;
	case HY_OP_END:
		end_part(part_of(op->io), op->result);
		return 0;
	default:
		return 0;
	}
}

/* Under the lock. Returns what is left to do without it. */
static struct hy_op *copy_if_locked(struct hy_op *op)
{
	if (!op || !op->locked || op->kind == HY_OP_END)
		return op;
	copy(op);
	return hy_core_done(machine.core, op, 0, now());
}

static void report(const struct job *job)
{
	struct hy_core *core = machine.core;
	struct hy_op *next = NULL;
	struct part *hit = job->part;
	const struct hy_op *op = job->op;
	int result = job->result;

	if (!result && op->kind == HY_OP_READ && op->device == HY_FLASH && !op->pages &&
	    (hit || one_in(2))) {
		op->io->request.verified = true;
		result = verify(op);
	}

	lock();
	if (!hit)
		next = hy_core_done(core, job->op, result, now());
	else if (result || !hy_core_hit_done(core, &hit->io.request))
		next = hy_core_done(core, hy_core_hit_op(&hit->io), result, now());
	else
		next = hy_io_end(&hit->io, 0);
	next = copy_if_locked(next);
	unlock("the end of an operation");
	/* The module does this before the request's submitter returns. */
	if (next && next->kind == HY_OP_FREE)
		perform(&(struct job) { .op = next });
	else if (next)
		start(next, NULL, NOBODY);
}

static void add_part(struct request *request, sector_t sector)
{
	struct part *part = ram_alloc(sizeof(*part));

	part->request = request;
	part->io.op.io = &part->io;
	part->io.request = (struct hy_request) {
		.sector = sector,
		.count = request->sector + request->count - sector,
		.write = request->kind == WRITE,
		.metadata = request->metadata,
		.durable = request->fua,
	};
	request->parts++;
	list_add_tail(&part->link, &machine.parts);
	add_job((struct job) { after(machine.temper.caller_bits), SUBMIT, NULL, part, NOBODY });
}

void submit(struct request *request)
{
	add_part(request, request->sector);
}

static bool try_hit(struct part *part)
{
	struct hy_request *request = &part->io.request;
	struct hy_request before = *request;
	bool hit;

	if (part->request->kind > WRITE || request->durable || request->metadata ||
	    !hy_in_one_block(request->sector, request->count))
		return false;
	lock();
	hit = hy_core_hit(machine.core, request, request->write, now());
	unlock("a hit");
	if (!hit) {
		*request = before;
		return false;
	}
	part->count = request->count;
	part->hit = (struct hy_op) {
		.kind = request->write ? HY_OP_WRITE : HY_OP_READ,
		.sector = hy_slot_sector(&machine.core->cache, request->slot) +
			  hy_offset_in_block(request->sector),
		.count = request->count,
		.io = &part->io,
	};
	start(&part->hit, part, NOBODY);
	return true;
}

static void stock_buffer(struct hy_buffer *buffer)
{
	while (buffer && hy_frames_wanted(buffer) && !memory_is_short()) {
		struct hy_frame *frame = ram_alloc(sizeof(*frame) + HY_PAGE_BYTES);

		frame->data = frame + 1;
		hy_frames_give(buffer, frame);
	}
}

static void route(struct part *part)
{
	static const char * const names[] = { "a read", "a write", "a flush", "a discard" };
	struct request *request = part->request;
	struct hy_core *core = machine.core;
	struct hy_io *io = &part->io;
	struct hy_op *op;

	stock_buffer(core->buffer);
	io->op.origin.pid = io->request.sector / HY_BLOCK_SECTORS % 2;
	machine.data_given_up |= request->kind == DISCARD && core->cache.generations.stuck;
	lock();
	core->cache.load += machine.temper.overwrites_busily ? HY_BUSY_LOAD : 0;
	if (request->kind == READ)
		op = hy_core_read(core, io, now());
	else if (request->kind == WRITE)
		op = hy_core_write(core, io, now());
	else if (request->kind == FLUSH)
		op = hy_core_flush(core, io, machine.temper.simple_flush, now());
	else
		op = hy_core_discard(core, io, now());
	op = copy_if_locked(op);
	unlock(names[request->kind]);

	part->count = io->request.count;
	trace("%llu routed %s %llu+%u: way %d", machine.clock, names[request->kind],
	      io->request.sector, part->count, io->request.way);
	if (op)
		start(op, NULL, NOBODY);
	if (io->request.sector + part->count < request->sector + request->count)
		add_part(request, io->request.sector + part->count);
}

static void advance(struct job job)
{
	const struct hy_op *op = job.op;
	bool reported;

	if (job.stage == SUBMIT) {
		if (!try_hit(job.part))
			route(job.part);
		return;
	}
	reported = op->kind < HY_OP_FREE;
	if (job.stage == REPORT) {
		trace_op("ended", op, job.result);
		report(&job);
	} else {
		job.result = job.stage == FLUSH_TABLE ? flush(&job) : perform(&job);
	}

	if (job.stage == REPORT || !reported) {
		if (job.waiter != NOBODY)
			machine.workers[job.waiter].turn = after(machine.temper.worker_bits[job.waiter]);
		return;
	}
	if (job.stage == PERFORM && op->device == HY_TABLE && op->kind == HY_OP_WRITE && !job.result)
		job.stage = FLUSH_TABLE;
	else
		job.stage = REPORT;
	job.covered = drive_of(op)->nr_changes;
	job.turn = is_transfer(op) ? after_drive(op, job.result) : machine.clock;
	add_job(job);
	if (is_transfer(op) && machine.crash_in && !--machine.crash_in)
		longjmp(machine.crash, 1);
}

static bool blocks_worker(const struct hy_op *op)
{
	if (op->kind >= HY_OP_COPY_IN)
		return true;
	return machine.temper.blocks && (op->kind > HY_OP_WRITE || op->device == HY_TABLE);
}

static void run_worker(enum hy_worker number)
{
	static const char * const names[] = {
		"the flash worker", "the commit worker", "the disk worker", "the copy worker",
		"the trim worker",
	};
	struct worker *worker = &machine.workers[number];
	struct hy_core *core = machine.core;
	struct hy_op *op;

	lock();
	if (number == HY_DISK_WORKER)
		hy_disk_sense(&core->disk, &machine.temper.facts, now());
	op = hy_core_next(core, number, now(), &worker->due);
	worker->awake = op;
	worker->turn = after(machine.temper.worker_bits[number]);
	if (!op)
		worker->turn = worker->due == HY_NEVER ? NEVER : worker->due * 1000 + spread(12);
	op = copy_if_locked(op);
	unlock(names[number]);

	if (op && blocks_worker(op))
		worker->turn = NEVER;
	if (op)
		start(op, NULL, blocks_worker(op) ? number : NOBODY);
}

void machine_stall_disk_writes(void)
{
	u32 i;

	for (i = 0; i < nr_jobs; i++)
		if (jobs[i].stage == PERFORM && jobs[i].op->kind == HY_OP_WRITE &&
		    jobs[i].op->device == HY_DISK && jobs[i].op->io)
			jobs[i].turn += STALL_US;
}

bool machine_is_at_rest(void)
{
	u32 i;

	for (i = 0; i < HY_WORKERS; i++)
		if (machine.workers[i].awake || machine.workers[i].due <= now())
			return false;
	return !nr_jobs;
}

void machine_step(void)
{
	u32 worker = 0, first = 0, i;
	u64 job_turn, turn;

	if (machine.at_rest && machine_is_at_rest())
		machine.at_rest();
	for (i = 1; i < HY_WORKERS; i++)
		if (machine.workers[i].turn < machine.workers[worker].turn)
			worker = i;
	for (i = 1; i < nr_jobs; i++)
		if (jobs[i].turn < jobs[first].turn)
			first = i;
	job_turn = nr_jobs ? jobs[first].turn : NEVER;
	turn = min3(job_turn, machine.workers[worker].turn, machine.user_turn);
	require(turn != NEVER, "lost wake-up: nothing will ever happen");
	machine.clock = max(machine.clock, turn);

	if (turn == job_turn) {
		struct job job = jobs[first];

		jobs[first] = jobs[--nr_jobs];
		advance(job);
	} else if (turn == machine.user_turn) {
		machine.user_turn = NEVER;
		machine.user();
	} else {
		run_worker(worker);
	}
}

void await_progress(bool (*condition)(void), const char *what)
{
	u32 steps = 0;

	while (!condition()) {
		for (progress = false; !progress; machine_step()) {
			require(!machine_is_at_rest(), "lost wake-up: %s is left waiting", what);
			require(++steps < MOST_STEPS, "%s never ends", what);
		}
	}
}

void await(bool (*condition)(void), const char *what)
{
	u32 steps;

	for (steps = 0; !condition(); steps++) {
		require(steps < MOST_STEPS, "%s never ends", what);
		machine_step();
	}
}

void machine_boot(void)
{
	u32 i;

	for (i = 0; i < nr_jobs; i++)
		if (jobs[i].stage == PERFORM && is_transfer(jobs[i].op) &&
		    jobs[i].op->kind != HY_OP_READ && one_in(2))
			perform(&jobs[i]);
	nr_jobs = 0;
	machine.flash_dies_in = 0;
	machine.flash_is_dead = false;
	while (!list_empty(&ram))
		ram_free(ram.next + 1);
	for (i = 0; i < HY_WORKERS; i++)
		machine.workers[i] = (struct worker) { .due = HY_NEVER, .turn = NEVER };
	INIT_LIST_HEAD(&machine.parts);
	machine.core = NULL;
	machine.nr_fills = 0;
	machine.user_turn = NEVER;
	machine.crash_in = 0;
}
