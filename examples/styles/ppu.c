/* Adds up the 32-bit words of a file's first MiB on four SPEs, in the style of IBM's SDK: the PPE's side. */
#include <libspe2.h>
#include <malloc_align.h>
#include <pthread.h>
#include <stdio.h>

enum { SPES = 4, SHARE = 256 * 1024 };

extern spe_program_handle_t spu;

static void *run(void *share)
{
    spe_context_ptr_t context = spe_context_create(0, NULL);
    unsigned int entry = SPE_DEFAULT_ENTRY, sum;

    spe_program_load(context, &spu);
    spe_context_run(context, &entry, 0, share, (void *)SHARE, NULL);
    spe_out_mbox_read(context, &sum, 1);
    spe_context_destroy(context);
    printf("%x\n", sum);
    return NULL;
}

int main(int count, char **words)
{
    FILE *file = count == 2 ? fopen(words[1], "rb") : NULL;
    char *data = malloc_align(SPES * SHARE, 7);
    pthread_t threads[SPES];

    if (!file || fread(data, SHARE, SPES, file) != SPES)
        return fputs("name a file of at least 1 MiB\n", stderr), 1;
    for (int spe = 0; spe < SPES; spe++)
        pthread_create(&threads[spe], NULL, run, data + spe * SHARE);
    for (int spe = 0; spe < SPES; spe++)
        pthread_join(threads[spe], NULL);
    return 0;
}
