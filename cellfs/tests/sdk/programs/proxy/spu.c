#include <spu_mfcio.h>

int buffer[64] __attribute__((aligned(128)));

int main(void) {
    int i, n;
    spu_write_out_mbox((unsigned int)buffer);
    spu_write_event_mask(MFC_IN_MBOX_AVAILABLE_EVENT);
    spu_write_event_ack(spu_read_event_status());
    n = spu_read_in_mbox();
    spu_stop(0x11);
    for (i = 1; i < n; i++) buffer[i] += buffer[i - 1];
    spu_stop(0x22);
    spu_write_out_mbox(0);
    return 0;
}
