/*
 * Answers a 9P client: what is written to the pipe p/in comes back in capitals on p/out, until the
 * client closes p/in.
 *
 *     cellfs run examples/c/shout.c --spes 1 --listen 127.0.0.1:5640
 */
#include <ctype.h>

#include "libspu.h"

void cormain(u64 spe)
{
    u8 text[1000];
    int in, out, count;

    if (spe != 0)
        return;
    in = spc_create("#p/in", 0666, Oread);
    out = spc_create("#p/out", 0666, Owrite);
    while ((count = spc_read(in, text, sizeof text)) > 0) {
        for (int i = 0; i < count; i++)
            text[i] = toupper(text[i]);
        spc_write(out, text, count);
    }
}
