#include <spu_mfcio.h>
#include "ring.h"

link_t me;
volatile unsigned int in[WORDS] __attribute__((aligned(128))), lap_seen[4];
unsigned int out[WORDS] __attribute__((aligned(128))), word[4];

void sync(void) { mfc_write_tag_mask(1); mfc_read_tag_status_all(); }

int main(unsigned long long id, unsigned long long argp) {
    unsigned lap, i;
    mfc_get(&me, argp, sizeof me, 0, 0, 0); sync();
    if (me.rank == 0) {
        spu_read_signal2();
        mfc_get(in, me.data, sizeof in, 0, 0, 0); sync();
    }
    for (lap = 1; lap <= LAPS; lap++) {
        /* odd laps are announced by signal and even ones by a flag */
        unsigned awaited = me.rank ? lap : lap - 1;
        if (awaited % 2) spu_read_signal1();
        else while (lap_seen[3] != awaited) ;
        for (i = 0; i < WORDS; i++) out[i] = in[i] * 3 + me.rank;
        word[3] = lap;
        mfc_put(out, me.next_ls + (unsigned)in, sizeof out, 0, 0, 0);
        if (lap % 2) mfc_sndsigf(&word[3], me.next_sig, 0, 0, 0);
        else mfc_putf(word, me.next_ls + (unsigned)lap_seen, 16, 0, 0, 0);
        sync();
    }
    if (me.rank == 0) {
        while (lap_seen[3] != LAPS) ;
        mfc_put(in, me.data, sizeof in, 0, 0, 0); sync();
    }
    return 0;
}
