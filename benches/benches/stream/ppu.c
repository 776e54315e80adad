#include <libspe2.h>
#include <malloc_align.h>

extern spe_program_handle_t stream;

int main(void)
{
    spe_context_ptr_t spe = spe_context_create(0, NULL);
    unsigned int entry = SPE_DEFAULT_ENTRY, sum = 0;

    spe_program_load(spe, &stream);
    spe_context_run(spe, &entry, 0, memset(malloc_align(BLOCKS * BLOCK, 7), 1, BLOCKS * BLOCK), NULL, NULL);
    spe_out_mbox_read(spe, &sum, 1);
    return sum != TRANSFERS;
}
