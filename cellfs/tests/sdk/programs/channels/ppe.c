#include <stdio.h>
#include <string.h>
#include <libspe2.h>

extern spe_program_handle_t convert;
char text[64] __attribute__((aligned(16))) = "the quick brown fox jumps over the lazy dog";

int main(void)
{
    char result[64] __attribute__((aligned(16)));
    union { unsigned long long address; unsigned int count; char bytes[16]; } regs[3];
    spe_context_ptr_t spe = spe_context_create(0, NULL);
    unsigned int entry = SPE_DEFAULT_ENTRY, changed = 0;

    memset(regs, 0xff, sizeof regs);
    regs[0].address = (unsigned long)text;
    regs[1].address = (unsigned long)result;
    regs[2].count = sizeof text;
    spe_program_load(spe, &convert);
    spe_context_run(spe, &entry, SPE_RUN_USER_REGS, regs, NULL, NULL);
    spe_out_mbox_read(spe, &changed, 1);
    printf("%s %u %d\n", result, changed, spe_out_mbox_read(spe, &changed, 1));
    return spe_context_destroy(spe);
}
