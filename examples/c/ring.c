/*
 * Passes a token round a ring of pipes, one between each SPE and the next. Every SPE mixes its own
 * index in, so the result depends on the order.
 *
 *     cellfs run examples/c/ring.c --spes 8 -a 100      (100 laps)
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "libspu.h"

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

void cormain(u64 handle, u64 arg, u64 env)
{
    u32 spe = (u32)env, count = env >> 32, laps = arg ? arg : 1, token = 1;
    char text[32];
    int in, out;

    (void)handle;
    /* Two ends must not create one pipe at once. So its reader does, and its writer tries until it is there. */
    snprintf(text, sizeof text, "#p/ring%u", spe);
    in = must(spc_create(text, 0666, Oread));
    snprintf(text, sizeof text, "#p/ring%u", (spe + 1) % count);
    while ((out = spc_open(text, Owrite)) < 0)
        sp_werror(NULL);

    for (u32 lap = 0; lap < laps; lap++) {
        if (spe != 0)
            must(spc_read(in, (u8 *)&token, sizeof token));
        token = token * 31 + spe + 1;
        must(spc_write(out, (u8 *)&token, sizeof token));
        if (spe == 0)
            must(spc_read(in, (u8 *)&token, sizeof token));
    }
    if (spe == 0) {
        /* The original spc_log has no %u, and takes no value after a %s. */
        snprintf(text, sizeof text, "%u", token);
        spc_log("token %s", text);
        spc_log(" after %d laps of %d SPEs\n", (int)laps, (int)count);
    }
    spc_close(in);
    spc_close(out);
}
