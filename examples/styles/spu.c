/* The SPU's side of ppu.c. It fetches one block while it adds up another. */
#include <spu_mfcio.h>

enum { BLOCK = 16 * 1024 };

static vec_uint4 blocks[2][BLOCK / 16] __attribute__((aligned(128)));

int main(unsigned long long spe, unsigned long long share, unsigned long long size)
{
    vec_uint4 sums = spu_splats(0u);

    (void)spe;
    mfc_get(blocks[0], share, BLOCK, 0, 0, 0);
    for (unsigned int offset = 0, now = 0; offset < size; offset += BLOCK, now = !now) {
        if (offset + BLOCK < size)
            mfc_get(blocks[!now], share + offset + BLOCK, BLOCK, !now, 0, 0);
        mfc_write_tag_mask(1 << now);
        mfc_read_tag_status_all();
        for (int index = 0; index < BLOCK / 16; index++)
            sums = spu_add(sums, blocks[now][index]);
    }
    spu_write_out_mbox(spu_extract(sums, 0) + spu_extract(sums, 1) + spu_extract(sums, 2) + spu_extract(sums, 3));
    return 0;
}
