/*
 * A barrier with reductions, a lock, a counter and a work queue, all made of CellFS's pipes.
 *
 * Each SPE keeps its own structure, usually a static, and opens it once under a name that all SPEs
 * use. Its coroutines then share that structure. SPE 0 creates the pipes, so it must open whatever
 * the others do. A call that waits suspends only its coroutine. A call that fails says why and ends
 * the program.
 *
 * Copy this one file along with your program to a Cell, and include it after libspu.h.
 */
#ifndef CELLFS_SYNC_H
#define CELLFS_SYNC_H

/* The most SPEs at a barrier. Define it first to have more than two Cells do. */
#ifndef CELLFS_MAX_SPES
#define CELLFS_MAX_SPES 16
#endif

enum { CELLFS_MAX_COROUTINES = 8, CELLFS_MAX_NAME = 40, CELLFS_TICKETS_AT_ONCE = 128 };

/* What the emulator is told, so that it can explain a deadlock. Built programs contain these numbers. */
enum { CELLFS_OPENS, CELLFS_MISSES, CELLFS_ARRIVES, CELLFS_WANTS, CELLFS_HOLDS, CELLFS_RELEASES, CELLFS_FAILS };

#ifdef CELLFS_EMULATOR
#include "libspu.h"
CELLFS_CALL void cellfs_sync_note(int note, const char *kind, const char *text, u32 size);
/* With no frames of our own, a report names the line of the program that called us. */
#define CELLFS_SYNC static __inline__ __attribute__((__always_inline__, __unused__))
/* Here CELLFS_MISSES waits until SPE 0 has made the pipes, so a second miss has another cause. */
#define CELLFS_MAX_MISSES 1
#else
#define cellfs_sync_note(note, kind, text, size) ((void)0)
#define CELLFS_SYNC static __attribute__((__unused__))
#define CELLFS_MAX_MISSES 0xffffffffu
#endif

/* ---- What they all share: pipes that every SPE both reads and writes, in records of one size. ---- */

struct cellfs_name {
    const char *kind; /* null unless it is open */
    char text[CELLFS_MAX_NAME + 1];
};

#define CELLFS_NOTE(note, name, size) cellfs_sync_note(note, (name)->kind, (name)->text, (u32)(size))

/* Joins a list of strings that ends in null, in the `size` bytes at `to`. Says whether all of them fit. */
static __attribute__((__unused__)) int cellfs_join(char *to, u32 size, const char *const *parts)
{
    const char *text = "";

    for (; *parts && !*text; parts++)
        for (text = *parts; *text && size > 1; size--)
            *to++ = *text++;
    *to = '\0';
    return !*text;
}

#define CELLFS_JOIN(array, ...) cellfs_join(array, sizeof(array), (const char *const[]){__VA_ARGS__, 0})

CELLFS_SYNC __attribute__((__noreturn__)) void cellfs_fail(const struct cellfs_name *name, const char *why)
{
    extern void exit(int) __attribute__((__noreturn__));
    static char line[200];

    if (name->kind)
        CELLFS_JOIN(line, name->kind, " ", name->text, ": ", why);
    else
        CELLFS_JOIN(line, "a barrier, lock, counter or queue is not open; open it on every SPE first");
#ifdef CELLFS_EMULATOR
    cellfs_sync_note(CELLFS_FAILS, "", line, 0);
#else
    line[112] = '\0'; /* as much as the original spc_log takes */
    spc_log("%s\n", line);
#endif
    exit(1);
}

CELLFS_SYNC void cellfs_must(const struct cellfs_name *name, int holds)
{
    char *why = 0;

    if (holds)
        return;
    sp_rerror(&why);
    cellfs_fail(name, why ? why : "its pipe gave a short record");
}

CELLFS_SYNC void cellfs_set_name(struct cellfs_name *name, const char *kind, const char *text)
{
    name->kind = kind;
    if (!CELLFS_JOIN(name->text, text) || !name->text[0])
        cellfs_fail(name, "a name has 1 to 40 bytes");
}

/* On a Cell two SPEs must not create one pipe at once, so the others try until SPE 0 has. */
CELLFS_SYNC int cellfs_open_pipe(const struct cellfs_name *name, const char *role, u64 env)
{
    char path[CELLFS_MAX_NAME + 24];
    int descriptor;
    u32 misses = 0;

    CELLFS_JOIN(path, "#p/", name->kind, role, name->text);
    if ((u32)env == 0) {
        descriptor = spc_create(path, 0666, Ordwr);
    } else {
        while ((descriptor = spc_open(path, Ordwr)) < 0 && misses++ < CELLFS_MAX_MISSES) {
            sp_werror(0);
            CELLFS_NOTE(CELLFS_MISSES, name, 0);
        }
    }
    cellfs_must(name, descriptor >= 0);
    return descriptor;
}

/* These give an offset, which a pipe ignores, because coroutines must not share a descriptor's own. */
CELLFS_SYNC void cellfs_send(const struct cellfs_name *name, int pipe, void *records, u32 size)
{
    cellfs_must(name, name->kind && spc_pwrite(pipe, (u8 *)records, size, 0) == (int)size);
}

CELLFS_SYNC void cellfs_receive(const struct cellfs_name *name, int pipe, void *record, u32 size)
{
    cellfs_must(name, name->kind && spc_pread(pipe, (u8 *)record, size, 0) == (int)size);
}

CELLFS_SYNC void cellfs_close_pipe(struct cellfs_name *name, int pipe)
{
    cellfs_must(name, name->kind && spc_close(pipe) == 0);
    name->kind = 0;
}

/* ---- A lock is a pipe with one token in it. Whoever has read the token holds the lock. ---- */

struct cellfs_lock {
    struct cellfs_name name;
    int pipe;
    int holder; /* the coroutine of this SPE that holds it, or -1 */
};

/* `env` is the third argument of cormain. */
CELLFS_SYNC void cellfs_lock_open(struct cellfs_lock *lock, const char *name, u64 env)
{
    u8 token = 0;

    cellfs_set_name(&lock->name, "lock", name);
    lock->pipe = cellfs_open_pipe(&lock->name, ".", env);
    lock->holder = -1;
    CELLFS_NOTE(CELLFS_OPENS, &lock->name, 0);
    if ((u32)env == 0)
        cellfs_send(&lock->name, lock->pipe, &token, sizeof token);
}

/* Waits for the lock. What follows comes after all that its earlier holders did while they had it. */
CELLFS_SYNC void cellfs_lock_acquire(struct cellfs_lock *lock)
{
    u8 token;

    cellfs_must(&lock->name, lock->name.kind != 0);
    CELLFS_NOTE(CELLFS_WANTS, &lock->name, 0);
    cellfs_receive(&lock->name, lock->pipe, &token, sizeof token);
    lock->holder = corid();
    CELLFS_NOTE(CELLFS_HOLDS, &lock->name, 0);
}

CELLFS_SYNC void cellfs_lock_release(struct cellfs_lock *lock)
{
    u8 token = 0;

    if (!lock->name.kind || lock->holder != corid())
        cellfs_fail(&lock->name, "this coroutine releases it without holding it");
    lock->holder = -1;
    CELLFS_NOTE(CELLFS_RELEASES, &lock->name, 0);
    cellfs_send(&lock->name, lock->pipe, &token, sizeof token);
}

CELLFS_SYNC void cellfs_lock_close(struct cellfs_lock *lock) { cellfs_close_pipe(&lock->name, lock->pipe); }

/* ---- A counter is a lock whose token is the number. ---- */

#define CELLFS_WRAPPING_ADD(a, b) ((s64)((u64)(a) + (u64)(b)))

struct cellfs_counter {
    struct cellfs_name name;
    int pipe;
};

/* It starts at 0. */
CELLFS_SYNC void cellfs_counter_open(struct cellfs_counter *counter, const char *name, u64 env)
{
    s64 value = 0;

    cellfs_set_name(&counter->name, "counter", name);
    counter->pipe = cellfs_open_pipe(&counter->name, ".", env);
    CELLFS_NOTE(CELLFS_OPENS, &counter->name, 0);
    if ((u32)env == 0)
        cellfs_send(&counter->name, counter->pipe, &value, sizeof value);
}

/* Adds in one step, and returns the value before. What follows comes after what preceded earlier adds. */
CELLFS_SYNC s64 cellfs_counter_add(struct cellfs_counter *counter, s64 amount)
{
    s64 before, after;

    cellfs_receive(&counter->name, counter->pipe, &before, sizeof before);
    after = CELLFS_WRAPPING_ADD(before, amount);
    cellfs_send(&counter->name, counter->pipe, &after, sizeof after);
    return before;
}

CELLFS_SYNC void cellfs_counter_close(struct cellfs_counter *counter)
{
    cellfs_close_pipe(&counter->name, counter->pipe);
}

/* ---- A work queue is a pipe of numbered tickets. Whoever takes the last one writes more. ---- */

struct cellfs_queue {
    struct cellfs_name name;
    int pipe, items, is_empty;
    u32 tickets[CELLFS_TICKETS_AT_ONCE];
};

CELLFS_SYNC void cellfs_write_tickets(struct cellfs_queue *queue, u32 first)
{
    u32 i;

    for (i = 0; i < CELLFS_TICKETS_AT_ONCE; i++)
        queue->tickets[i] = first + i;
    cellfs_send(&queue->name, queue->pipe, queue->tickets, sizeof queue->tickets);
}

/* It hands out the numbers from 0 to `items` - 1. */
CELLFS_SYNC void cellfs_queue_open(struct cellfs_queue *queue, const char *name, u64 env, int items)
{
    cellfs_set_name(&queue->name, "queue", name);
    if (items < 0)
        cellfs_fail(&queue->name, "the count of items is negative");
    queue->pipe = cellfs_open_pipe(&queue->name, ".", env);
    queue->items = items;
    queue->is_empty = 0;
    CELLFS_NOTE(CELLFS_OPENS, &queue->name, items);
    if ((u32)env == 0)
        cellfs_write_tickets(queue, 0);
}

/* Returns a number that nobody else gets, or -1 if none is left. Others may still be working on theirs. */
CELLFS_SYNC int cellfs_queue_take(struct cellfs_queue *queue)
{
    u32 ticket;

    if (queue->is_empty)
        return -1;
    cellfs_receive(&queue->name, queue->pipe, &ticket, sizeof ticket);
    if ((ticket + 1) % CELLFS_TICKETS_AT_ONCE == 0)
        cellfs_write_tickets(queue, ticket + 1);
    if (ticket < (u32)queue->items)
        return (int)ticket;
    queue->is_empty = 1;
    return -1;
}

CELLFS_SYNC void cellfs_queue_close(struct cellfs_queue *queue) { cellfs_close_pipe(&queue->name, queue->pipe); }

/*
 * ---- At a barrier, each SPE sends one arrival to SPE 0, which then writes a pass for each coroutine. ----
 *
 * There are two gates for the passes, used in turn. With one, a coroutine that hurried on to the next
 * round could take the pass of one that is still in this round.
 */

enum cellfs_operation { CELLFS_SUM = 1, CELLFS_MIN, CELLFS_MAX };

union cellfs_value {
    double real;
    s64 whole;
};

struct cellfs_arrival {
    union cellfs_value value;
    int from; /* a coroutine's number, or an SPE's */
    u8 operation, is_real;
};

struct cellfs_barrier {
    struct cellfs_name name;
    int arrivals, gates[2];
    int spe, spes, coroutines;
    int arrived; /* how many coroutines of this SPE have come in this round */
    u64 round, last_passed_round;
    struct cellfs_arrival from_coroutines[CELLFS_MAX_COROUTINES], from_spes[CELLFS_MAX_SPES];
};

/* In each round, `coroutines` coroutines of every SPE meet there. */
CELLFS_SYNC void cellfs_barrier_open(struct cellfs_barrier *barrier, const char *name, u64 env, int coroutines)
{
    cellfs_set_name(&barrier->name, "barrier", name);
    if (coroutines < 1 || coroutines > CELLFS_MAX_COROUTINES)
        cellfs_fail(&barrier->name, "from 1 to 8 coroutines of each SPE can meet at it");
    if (env >> 32 < 1 || env >> 32 > CELLFS_MAX_SPES)
        cellfs_fail(&barrier->name, "`env` is not cormain's third argument, or CELLFS_MAX_SPES is too low");
    barrier->spe = (int)(u32)env;
    barrier->spes = (int)(env >> 32);
    barrier->coroutines = coroutines;
    barrier->arrived = 0;
    barrier->round = 1;
    barrier->last_passed_round = 0;
    barrier->arrivals = cellfs_open_pipe(&barrier->name, ".", env);
    barrier->gates[0] = cellfs_open_pipe(&barrier->name, "-even.", env);
    barrier->gates[1] = cellfs_open_pipe(&barrier->name, "-odd.", env);
    CELLFS_NOTE(CELLFS_OPENS, &barrier->name, coroutines);
}

/* Keeps a list in the order of its senders, so that rounding does not depend on who came first. */
CELLFS_SYNC void cellfs_insert(struct cellfs_arrival *list, int length, const struct cellfs_arrival *arrival)
{
    for (; length > 0 && list[length - 1].from > arrival->from; length--)
        list[length] = list[length - 1];
    list[length] = *arrival;
}

#define CELLFS_COMBINE(operation, a, b, sum) \
    ((operation) == CELLFS_SUM ? (sum) : ((operation) == CELLFS_MIN ? (b) < (a) : (b) > (a)) ? (b) : (a))

CELLFS_SYNC union cellfs_value cellfs_fold(const struct cellfs_name *name, const struct cellfs_arrival *list,
                                           int length)
{
    union cellfs_value all = list->value;
    int i;

    for (i = 1; i < length; i++) {
        union cellfs_value next = list[i].value;

        if (list[i].operation != list->operation || list[i].is_real != list->is_real)
            cellfs_fail(name, "coroutines met there in different calls; in a round all must make the same one");
        if (list->is_real)
            all.real = CELLFS_COMBINE(list->operation, all.real, next.real, all.real + next.real);
        else
            all.whole =
                CELLFS_COMBINE(list->operation, all.whole, next.whole, CELLFS_WRAPPING_ADD(all.whole, next.whole));
    }
    return all;
}

/* On SPE 0: collects the other SPEs' arrivals, and lets all other coroutines pass with the result. */
CELLFS_SYNC void cellfs_lead(struct cellfs_barrier *barrier, struct cellfs_arrival *arrival, int gate)
{
    union cellfs_value passes[16];
    int i, count, waiting = barrier->spes * barrier->coroutines - 1;

    barrier->from_spes[0] = *arrival;
    for (i = 1; i < barrier->spes; i++) {
        cellfs_receive(&barrier->name, barrier->arrivals, arrival, sizeof *arrival);
        cellfs_insert(barrier->from_spes, i, arrival);
    }
    arrival->value = cellfs_fold(&barrier->name, barrier->from_spes, barrier->spes);
    for (; waiting > 0; waiting -= count) {
        for (count = 0; count < waiting && count < 16; count++)
            passes[count] = arrival->value;
        cellfs_send(&barrier->name, gate, passes, (u32)count * sizeof *passes);
    }
}

CELLFS_SYNC union cellfs_value cellfs_meet(struct cellfs_barrier *barrier, u32 operation, int is_real,
                                           union cellfs_value value)
{
    struct cellfs_arrival arrival = {{0}, 0, 0, 0};
    u64 round = barrier->round;
    int gate = barrier->gates[round % 2], is_last;

    if (!barrier->name.kind || round != barrier->last_passed_round + 1)
        cellfs_fail(&barrier->name, "more coroutines of this SPE came to it than it was opened for");
    CELLFS_NOTE(CELLFS_ARRIVES, &barrier->name, 0);
    arrival.value = value;
    arrival.from = corid();
    arrival.operation = (u8)operation;
    arrival.is_real = (u8)is_real;
    cellfs_insert(barrier->from_coroutines, barrier->arrived++, &arrival);

    /* The last coroutine of an SPE to come speaks for all of them. */
    is_last = barrier->arrived == barrier->coroutines;
    if (is_last) {
        arrival.value = cellfs_fold(&barrier->name, barrier->from_coroutines, barrier->coroutines);
        arrival.from = barrier->spe;
        barrier->arrived = 0;
        barrier->round++;
    }
    if (is_last && barrier->spe == 0) {
        cellfs_lead(barrier, &arrival, gate);
    } else {
        if (is_last)
            cellfs_send(&barrier->name, barrier->arrivals, &arrival, sizeof arrival);
        cellfs_receive(&barrier->name, gate, &arrival.value, sizeof arrival.value);
    }
    if (barrier->last_passed_round < round)
        barrier->last_passed_round = round;
    return arrival.value;
}

/* Waits until all have come. What follows comes after what each of them did before. */
CELLFS_SYNC void cellfs_barrier_wait(struct cellfs_barrier *barrier)
{
    cellfs_meet(barrier, 0, 0, (union cellfs_value){.whole = 0});
}

/* As cellfs_barrier_wait, and gives each the sum, the least or the greatest of all their values. */
CELLFS_SYNC double cellfs_reduce(struct cellfs_barrier *barrier, enum cellfs_operation operation, double value)
{
    return cellfs_meet(barrier, operation, 1, (union cellfs_value){.real = value}).real;
}

CELLFS_SYNC s64 cellfs_reduce_whole(struct cellfs_barrier *barrier, enum cellfs_operation operation, s64 value)
{
    return cellfs_meet(barrier, operation, 0, (union cellfs_value){.whole = value}).whole;
}

CELLFS_SYNC void cellfs_barrier_close(struct cellfs_barrier *barrier)
{
    cellfs_must(&barrier->name, barrier->name.kind && spc_close(barrier->gates[0]) == 0);
    cellfs_must(&barrier->name, spc_close(barrier->gates[1]) == 0);
    cellfs_close_pipe(&barrier->name, barrier->arrivals);
}

#endif
