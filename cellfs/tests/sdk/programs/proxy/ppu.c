#include <stdio.h>
#include <string.h>
#include <libspe2.h>
#include <cbe_mfc.h>
#include <pthread.h>

extern spe_program_handle_t prefix;
int numbers[64] __attribute__((aligned(128))), stops;

void *run(void *spe) {
    unsigned int entry = SPE_DEFAULT_ENTRY;
    spe_stop_info_t info;
    while (spe_context_run(spe, &entry, 0, NULL, NULL, &info) > 0 && info.stop_reason == SPE_STOP_AND_SIGNAL)
        stops += info.result.spe_signal_code;
    return NULL;
}

int main() {
    spe_context_ptr_t spe = spe_context_create(SPE_MAP_PS, NULL);
    volatile spe_spu_control_area_t *regs = spe_ps_area_get(spe, SPE_CONTROL_AREA);
    char *ls = spe_ls_area_get(spe);
    unsigned int buffer, status, i;
    pthread_t t;

    spe_program_load(spe, &prefix);
    pthread_create(&t, NULL, run, spe);
    for (i = 0; i < 64; i++) numbers[i] = i * i;
    while (!(regs->SPU_Mbox_Stat & 0xff)) ;
    buffer = regs->SPU_Out_Mbox;
    spe_mfcio_get(spe, buffer, numbers, sizeof numbers, 3, 0, 0);
    spe_mfcio_tag_status_read(spe, 1 << 3, SPE_TAG_ALL, &status);
    *(int *)(ls + buffer) = 1000;
    regs->SPU_In_Mbox = 64;
    _spe_out_mbox_read(regs);
    spe_mfcio_put(spe, buffer, numbers, sizeof numbers, 4, 0, 0);
    spe_mfcio_tag_status_read(spe, 0, SPE_TAG_ANY, &status);
    pthread_join(t, NULL);
    printf("%d %d %d %u %d\n", numbers[63], ((int *)(ls + buffer))[10], stops, status, spe_ls_size_get(spe));
    return 0;
}
