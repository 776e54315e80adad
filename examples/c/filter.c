/*
 * Streams a host file of any length through the SPEs, turning its ASCII letters to capitals sixteen
 * at a time.
 *
 *     cellfs run examples/c/filter.c --root DIR
 *
 * reads in.txt in DIR and writes out.txt. If there is no in.txt, it shows itself on a line of its own.
 * SPE 0 makes the output and passes word of that down a chain of pipes. Then each coroutine takes every
 * n-th block.
 */
#include <spu_intrinsics.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "libspu.h"

enum { BLOCK = 16384, WORKERS = 3 };

static struct worker {
    vector unsigned char block[BLOCK / 16];
    u8 stack[4096];
    u64 first_block;
} __attribute__((aligned(128))) workers[WORKERS];

static int input, output;
static u32 spe_count;

static void fail(const char *reason)
{
    int log = spc_open("#l/stderr", Owrite);

    spc_write(log, (u8 *)reason, strlen(reason));
    spc_write(log, (u8 *)"\n", 1);
    exit(1);
}

static int must(int result)
{
    char *message;

    if (result < 0) {
        sp_rerror(&message);
        fail(message);
    }
    return result;
}

static vector unsigned char capitals(vector unsigned char text)
{
    vector unsigned char is_small = spu_andc(spu_cmpgt(text, 'a' - 1), spu_cmpgt(text, 'z'));
    return spu_sel(text, spu_xor(text, 'a' ^ 'A'), is_small);
}

/* A read that passes the end of the file may give less than there is, so only 0 means the end. */
static int read_block(u8 *to, u64 offset)
{
    int done = 0, count;

    while (done < BLOCK && (count = must(spc_pread(input, to + done, BLOCK - done, offset + done))) > 0)
        done += count;
    return done;
}

static void write_block(u8 *from, int count, u64 offset)
{
    /* Whole quadwords go directly. The ragged end of the last block goes through the PPE. */
    int whole = count / 16 * 16;

    if (whole > 0)
        must(spc_pwrite(output, from, whole, offset));
    if (count > whole)
        must(spc_pwrite(output, from + whole, count - whole, offset + whole));
}

static void work(void *argument)
{
    struct worker *self = argument;

    for (u64 block = self->first_block;; block += spe_count * WORKERS) {
        int count = read_block((u8 *)self->block, block * BLOCK);
        if (count == 0)
            return;
        for (int i = 0; i < (count + 15) / 16; i++)
            self->block[i] = capitals(self->block[i]);
        write_block((u8 *)self->block, count, block * BLOCK);
    }
}

/* No call gives a file's length, so this closes in on the last byte that can be read. */
static u64 input_length(void)
{
    u64 length = 0;
    u8 byte;

    for (u64 step = 1ull << 40; step > 0; step /= 2)
        if (must(spc_pread(input, &byte, 1, length + step - 1)) == 1)
            length += step;
    return length;
}

/* Direct writes reach only as far as a host file did when it was opened, so it gets its length first. */
static void make_output(void)
{
    int file = must(spc_create("#u/out.txt", 0666, Owrite));
    u64 length = input_length();

    if (length > 0)
        must(spc_pwrite(file, (u8 *)"", 1, length - 1));
    must(spc_close(file));
}

/* Lets the SPEs go on one after the other, so that each finds what SPE 0 has made ready. */
static void pass_start(u32 spe)
{
    char path[32];
    u8 go = 1;
    int pipe;

    if (spe != 0) {
        snprintf(path, sizeof path, "#p/start%u", spe);
        must(spc_read(must(spc_create(path, 0666, Oread)), &go, 1));
    }
    if (spe + 1 < spe_count) {
        /* Two ends must not create one pipe at once, so this one tries until it is there. */
        snprintf(path, sizeof path, "#p/start%u", spe + 1);
        while ((pipe = spc_open(path, Owrite)) < 0)
            sp_werror(NULL);
        must(spc_write(pipe, &go, 1));
    }
}

static void show_sample(void)
{
    static union { char text[32]; vector unsigned char halves[2]; } sample = {"there is no in.txt to filter"};

    for (int i = 0; i < 2; i++)
        sample.halves[i] = capitals(sample.halves[i]);
    spc_log("%s\n", sample.text);
}

void cormain(u64 handle, u64 arg, u64 env)
{
    u32 spe = (u32)env;

    (void)handle, (void)arg;
    spe_count = env >> 32;
    input = spc_open("#R/in.txt", Oread);
    if (input < 0) {
        if (spe == 0)
            show_sample();
        return;
    }
    if (spe == 0)
        make_output();
    pass_start(spe);
    output = must(spc_open("#U/out.txt", Owrite));

    for (int w = 0; w < WORKERS; w++) {
        workers[w].first_block = spe * WORKERS + w;
        must(mkcor(work, &workers[w], workers[w].stack, sizeof workers[w].stack));
    }
}
