/*
 * A service: what is written to the pipe p/in comes back in capitals on p/out, until an empty write.
 *
 *     cellfs run examples/c/shout.c                                    (SPE 1 is the client)
 *     cellfs run examples/c/shout.c --spes 1 --listen 127.0.0.1:5640   (any 9P client is)
 *
 * A 9P client may close p/in instead. Under the original CellFS that would end nothing.
 */
#include <ctype.h>

#include "libspu.h"

static u8 text[1000];

static void serve(void)
{
    int in = spc_create("#p/in", 0666, Oread);
    int out = spc_create("#p/out", 0666, Owrite);
    int count;

    while ((count = spc_read(in, text, sizeof text)) > 0) {
        for (int i = 0; i < count; i++)
            text[i] = toupper(text[i]);
        spc_write(out, text, count);
    }
}

static void ask(void)
{
    static char words[] = "hello from the next SPE";
    int in, out;

    /* The service creates this pipe last. */
    while ((out = spc_open("#p/out", Oread)) < 0)
        sp_werror(NULL);
    in = spc_open("#p/in", Owrite);
    spc_write(in, (u8 *)words, sizeof words);
    spc_read(out, text, sizeof text);
    spc_log("%s\n", (char *)text);
    spc_write(in, text, 0);
}

void cormain(u64 handle, u64 arg, u64 env)
{
    (void)handle, (void)arg;
    if ((u32)env == 0)
        serve();
    else if ((u32)env == 1)
        ask();
}
