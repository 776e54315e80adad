#include <stdio.h>
#include <libspe2.h>
#include <cbea_map.h>
#include <pthread.h>
#include "ring.h"

extern spe_program_handle_t ring_spu_handle;
link_t links[NODES] __attribute__((aligned(16)));
unsigned int data[WORDS] __attribute__((aligned(128)));
spe_context_ptr_t ctx[NODES];

void *run(void *arg) {
    unsigned entry = SPE_DEFAULT_ENTRY, i = (unsigned)arg;
    spe_context_run(ctx[i], &entry, 0, &links[i], NULL, NULL);
    return NULL;
}

int main() {
    spe_gang_context_ptr_t gang = spe_gang_context_create(0);
    pthread_t t[NODES];
    unsigned i, sum = 0;

    for (i = 0; i < NODES; i++) {
        ctx[i] = spe_context_create_affinity(SPE_MAP_PS | SPE_CFG_SIGNOTIFY1_OR, i ? ctx[i - 1] : NULL, gang);
        spe_program_load(ctx[i], &ring_spu_handle);
    }
    for (i = 0; i < NODES; i++) {
        spe_sig_notify_1_area_t *area = spe_ps_area_get(ctx[(i + 1) % NODES], SPE_SIG_NOTIFY_1_AREA);
        links[i].rank = i;
        links[i].next_ls = (unsigned int)spe_ls_area_get(ctx[(i + 1) % NODES]);
        links[i].next_sig = (unsigned int)&area->SPU_Sig_Notify_1;
        links[i].data = (unsigned int)data;
        pthread_create(&t[i], NULL, run, (void *)i);
    }
    for (i = 0; i < WORDS; i++) data[i] = i;
    spe_signal_write(ctx[0], SPE_SIG_NOTIFY_REG_2, 0);
    for (i = 0; i < NODES; i++) pthread_join(t[i], NULL);
    for (i = 0; i < WORDS; i++) sum += data[i];
    printf("%u\n", sum);
    return spe_gang_context_destroy(gang) && 0;
}
