#include <spu_mfcio.h>

static unsigned char buffers[2][BLOCK] __attribute__((aligned(128)));

int main(unsigned long long spe, unsigned long long data)
{
    unsigned int sum = 0;

    (void)spe;
    mfc_get(buffers[0], data, BLOCK, 0, 0, 0);
    for (unsigned int transfer = 0; transfer < TRANSFERS; transfer++) {
        unsigned int now = transfer % 2, next = !now;

        if (transfer + 1 < TRANSFERS)
            mfc_get(buffers[next], data + (transfer + 1) % BLOCKS * BLOCK, BLOCK, next, 0, 0);
        mfc_write_tag_mask(1 << now);
        mfc_read_tag_status_all();
        sum += buffers[now][0];
    }
    spu_write_out_mbox(sum);
    return 0;
}
