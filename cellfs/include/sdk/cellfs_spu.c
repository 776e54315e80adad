/* The library of an SPU's program. Each context loads its own copy, so the statics here are its own. */
#define _GNU_SOURCE

#include "../cellfs_libc.c"
#include "cellfs_border.c"

struct cellfs_meter {
    void (*drain)(unsigned long long *even, unsigned long long *odd);
    struct cellfs_meter *next;
};

static struct cellfs_meter *meters CELLFS_UNCHARGED;
static word declared_cycles CELLFS_UNCHARGED, declared_flops CELLFS_UNCHARGED;

/* The build writes this, after the program's own `main`. */
int cellfs_call_main(char *registers);

CELLFS_REPLACEMENT void cellfs_cycles(unsigned long long cycles) { declared_cycles += cycles; }

CELLFS_REPLACEMENT void cellfs_flops(unsigned long long flops) { declared_flops += flops; }

CELLFS_REPLACEMENT void cellfs_add_meter(struct cellfs_meter *meter)
{
    meter->next = meters;
    meters = meter;
}

static void before_call(struct request *request)
{
    unsigned long long even = 0, odd = 0;

    CELLFS_STOP_MEASURING();
    for (struct cellfs_meter *meter = meters; meter; meter = meter->next)
        meter->drain(&even, &odd);
    request->cycles = declared_cycles + (even > odd ? even : odd);
    request->flops = declared_flops;
    declared_cycles = declared_flops = 0;
    leave_libc();
}

static void after_call(void) { enter_libc(); }

CELLFS_REPLACEMENT void exit(int status)
{
    say_farewells();
    leave(status);
}

CELLFS_REPLACEMENT void _exit(int status) { leave(status); }

CELLFS_REPLACEMENT void _Exit(int status) { leave(status); }

static word run_program(struct start *start)
{
    int status = cellfs_call_main(start->argument);

    /* A put may still be reading main's variables, so only a program that asked for it calls anything more. */
    if (farewells)
        say_farewells();
    return status;
}

FORWARD(cellfs_command) FORWARD(cellfs_tag_status) FORWARD(cellfs_reserve_tags) FORWARD(cellfs_release_tags)
FORWARD(cellfs_read_channel) FORWARD(cellfs_write_channel) FORWARD(cellfs_count_channel) FORWARD(cellfs_stop)
