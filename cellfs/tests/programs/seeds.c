/* Programs for --seeds, chosen by -a. They run on two SPEs. */
#include <stdio.h>
#include <stdlib.h>

#include "libspu.h"

static int runs, *counter = &runs;

#ifdef CONSTRUCTOR
__attribute__((constructor)) static void move_counter(void) { counter = calloc(1, sizeof *counter); }
#endif

/* The SPEs race for the end of a pipe, so this is true only under some seeds. */
static int is_overtaken(u64 spe)
{
    int pipe = spc_create("#p/order", 0666, Ordwr);
    u8 first, own = spe;

    for (int turn = 0; spe == 1 && turn < 2; turn++)
        yield();
    spc_write(pipe, &own, 1);
    return spe == 0 && spc_read(pipe, &first, 1) == 1 && first == 1;
}

/* Fails unless the host file holds 0, and leaves 1 there. */
static void count_in_host_file(void)
{
    int file = spc_open("#u/count", Ordwr);
    char digit;

    if (spc_read(file, &digit, 1) != 1 || digit != '0' || spc_open("#u/made", Oread) >= 0)
        exit(4);
    spc_pwrite(file, "1", 1, 0);
    spc_create("#U/made", 0666, Owrite);
}

void cormain(u64 spe, u64 mode)
{
    int overtaken = is_overtaken(spe);

    /* Neither the program's variables nor libc's outlast a seed. */
    int number = rand();
    srand(1);
    if ((*counter)++ != 0 || number != rand())
        exit(5);

    if (mode == 1 && overtaken)
        exit(3);
    if (mode == 2 && overtaken)
        *(volatile int *)8 = 0;
    if ((mode == 3 && spe == 0) || (mode == 4 && overtaken))
        count_in_host_file();
    if (mode == 6 && spe == 0) {
        count_in_host_file();
        for (;;)
            yield();
    }
    if (mode == 5 && spe == 0) {
        FILE *log = fopen("log", "a");
        fputc('.', log);
        fclose(log);
    }
}
