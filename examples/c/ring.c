/*
 * Passes a token round a ring of pipes, one between each SPE and the next. Every SPE mixes its own
 * index in, so the result depends on the order.
 *
 *     cellfs run examples/c/ring.c --spes 8 -a 100      (100 laps)
 */
#include <stdio.h>
#include <stdlib.h>

#include "libspu.h"

static int must(int result)
{
    if (result < 0) {
        char *message;
        sp_rerror(&message);
        fprintf(stderr, "ring: %s\n", message);
        exit(1);
    }
    return result;
}

/* Creating a pipe that exists opens it, so it does not matter which end comes first. */
static int open_pipe(u32 reader, int mode)
{
    char path[32];
    snprintf(path, sizeof path, "#p/ring%u", reader);
    return must(spc_create(path, 0666, mode));
}

void cormain(u64 spe, u64 laps, u64 env)
{
    u32 count = env >> 32, token = 1;
    int in = open_pipe(spe, Oread);
    int out = open_pipe((spe + 1) % count, Owrite);

    if (laps == 0)
        laps = 1;
    for (u64 lap = 0; lap < laps; lap++) {
        if (spe != 0)
            must(spc_read(in, (u8 *)&token, sizeof token));
        token = token * 31 + spe + 1;
        must(spc_write(out, (u8 *)&token, sizeof token));
        if (spe == 0)
            must(spc_read(in, (u8 *)&token, sizeof token));
    }
    if (spe == 0)
        spc_log("token %u after %llu laps of %u SPEs\n", token, laps, count);
    spc_close(in);
    spc_close(out);
}
