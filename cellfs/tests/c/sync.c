/* Uses of cellfs_sync.h, picked by -a. The first ones are right, and the rest have a fault each. */
#include <stdio.h>
#include <stdlib.h>

#include "cellfs_sync.h"

#define CHECK(test) ((test) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #test), exit(99)))

enum { WORKERS = 3, ITEMS = 300 };

static struct cellfs_barrier barrier;
static struct cellfs_lock lock;
static struct cellfs_counter counter;
static struct cellfs_queue queue;
static u8 stacks[WORKERS][4096] __attribute__((aligned(16)));
static int file, id, count;

static s64 load(int slot)
{
    s64 pair[2] __attribute__((aligned(16)));

    CHECK(spc_pread(file, pair, 16, slot * 16) == 16);
    return pair[0];
}

static void store(int slot, s64 value)
{
    s64 pair[2] __attribute__((aligned(16))) = {value, 0};

    CHECK(spc_pwrite(file, pair, 16, slot * 16) == 16);
}

static void use_everything(void *unused)
{
    int rank = id * WORKERS + corid() - 1, parties = count * WORKERS, item;
    s64 items = 0, squares = 0, turns = 0;
    double in_order = 0;

    (void)unused;
    for (int round = 1; round < 4; round++) {
        cellfs_cycles(rank * round * 7919 % 5000);
        store(1 + rank, round);
        cellfs_barrier_wait(&barrier);
        CHECK(load(1 + (rank + 4) % parties) == round);
        CHECK(cellfs_reduce_whole(&barrier, CELLFS_MIN, round - rank) == round - parties + 1);
        cellfs_lock_acquire(&lock);
        store(0, load(0) + 1);
        cellfs_lock_release(&lock);
    }
    while ((item = cellfs_queue_take(&queue)) >= 0)
        items++, squares += item * item, turns += cellfs_counter_add(&counter, -2);
    CHECK(cellfs_reduce_whole(&barrier, CELLFS_SUM, items) == ITEMS);
    CHECK(cellfs_reduce_whole(&barrier, CELLFS_SUM, squares) == (ITEMS - 1) * ITEMS * (2 * ITEMS - 1) / 6);
    CHECK(cellfs_reduce_whole(&barrier, CELLFS_SUM, turns) == -ITEMS * (ITEMS - 1));
    CHECK(cellfs_reduce(&barrier, CELLFS_MAX, -1.5 - rank) == -1.5);
    for (int first = 0; first < parties; first += WORKERS)
        in_order += 1.0 / (first + 1) + 1.0 / (first + 2) + 1.0 / (first + 3);
    CHECK(cellfs_reduce(&barrier, CELLFS_SUM, 1.0 / (rank + 1)) == in_order);
    if (rank == 0)
        spc_log("%d\n", (int)load(0));
}

static void wait_once(void *unused)
{
    (void)unused;
    cellfs_barrier_wait(&barrier);
}

void cormain(u64 spe, u64 which, u64 env)
{
    (void)spe;
    id = (u32)env, count = env >> 32;
    file = spc_open("#r/x", Ordwr);
    if (which == 6 && id == 0)
        return;
    cellfs_barrier_open(&barrier, "step", env, which == 0 ? WORKERS : 1);
    cellfs_lock_open(&lock, "x", env);
    cellfs_counter_open(&counter, "x", env);
    cellfs_queue_open(&queue, "x", env, ITEMS);
    CHECK(!sp_haserror());
    switch (which) {
    case 0:
        for (int w = 0; w < WORKERS; w++)
            mkcor(use_everything, 0, stacks[w], sizeof stacks[w]);
        break;
    case 1:
        for (int round = 0; round < 20; round++) {
            char name[] = {'a' + round, 0};

            cellfs_queue_close(&queue), cellfs_barrier_close(&barrier);
            cellfs_queue_open(&queue, name, env, 1), cellfs_barrier_open(&barrier, name, env, 1);
            CHECK(cellfs_reduce_whole(&barrier, CELLFS_SUM, cellfs_queue_take(&queue) == 0) == 1);
        }
        cellfs_lock_close(&lock), cellfs_counter_close(&counter);
        break;
    case 2:
        cellfs_cycles(id * 1000000);
        cellfs_queue_take(&queue), store(0, 1), cellfs_queue_take(&queue);
        break;
    case 3:
        cellfs_barrier_wait(&barrier), store(0, 1), cellfs_barrier_wait(&barrier);
        break;
    case 4:
        for (int round = id == 1; round < 2; round++)
            cellfs_barrier_wait(&barrier); /* once too few */
        break;
    case 5:
        cellfs_cycles(id * 1000000);
        cellfs_lock_acquire(&lock); /* never released */
        break;
    case 7:
        cellfs_lock_release(&lock); /* never acquired */
        break;
    case 8:
        cellfs_reduce(&barrier, id ? CELLFS_SUM : CELLFS_MAX, 1);
        break;
    case 9:
        cellfs_lock_open(&lock, "x", env);
        break;
    case 10:
        cellfs_counter_close(&counter), cellfs_counter_add(&counter, 1);
        break;
    case 11:
        mkcor(wait_once, 0, stacks[0], sizeof stacks[0]), wait_once(0);
        break;
    case 12:
        cellfs_queue_open(&queue, "y", env, id);
        break;
    case 13:
        while (id == 1 && spc_open("#r/x", Oread) >= 0)
            continue;
        cellfs_lock_open(&lock, "y", env);
        break;
    }
}
