/* Two SPEs write the same bytes, so that a report has a finding to show its fields. */
#include "libspu.h"

static u8 block[16] __attribute__((aligned(16)));

void cormain(void)
{
    int file;
    while ((file = spc_open("#r/shared", Owrite)) < 0)
        spc_create("#r/shared", 0666, Owrite);
    spc_pwrite(file, block, sizeof block, 0);
}
