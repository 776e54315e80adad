#include <spu_mfcio.h>

#include "job.h"

static job_t job;
static int buffers[2][CHUNK] __attribute__((aligned(128))), large[8192], one = 1;
static struct layout { unsigned int first, second; int count, spare; } layout;

static void wait_for(unsigned int mask)
{
    mfc_write_tag_mask(mask);
    mfc_read_tag_status_all();
}

__attribute__((noinline)) static int use_stack(int bytes, int depth)
{
    volatile char frame[bytes]; /* frame */

    frame[0] = depth; /* frame */
    return depth ? use_stack(bytes, depth - 1) + frame[0] : frame[0]; /* frame */
}

static void go_wrong(void)
{
    switch (job.mistake) {
    case MISALIGNED: mfc_get(large, job.values + 4, 64, 0, 0, 0); break; /* MISALIGNED */
    case OVERSIZED: mfc_get(large, job.values, sizeof large, 0, 0, 0); break; /* OVERSIZED */
    case ODD_SIZE: mfc_put(large, job.values, 24, 0, 0, 0); break; /* ODD_SIZE */
    case BAD_TAG: mfc_get(large, job.values, 16, 1 << 5, 0, 0); break; /* BAD_TAG */
    case WILD_ADDRESS: mfc_put(large, 0x50000000, 16, 0, 0, 0); break; /* WILD_ADDRESS */
    case OVERRUN: mfc_get(large, job.values, 16384, 0, 0, 0); break; /* OVERRUN */
    case TWO_LAYOUTS: mfc_get(&layout, job.other, sizeof layout, 0, 0, 0); break; /* TWO_LAYOUTS */
    case FULL_MAILBOX: spu_write_out_mbox(1), spu_write_out_mbox(2); break; /* FULL_MAILBOX */
    case SPIN_FOR_EVER: spu_read_in_mbox(); break;
    case BIG_FRAME: use_stack(240 * 1024, 0); break;
    case ENDLESS_RECURSION: use_stack(1000, -1); break;
    case CRASH: *(volatile int *)(long)large[0] = 1; break; /* CRASH */
    case FLAG_TOO_EARLY: mfc_put(&one, job.flag, 4, 3, 0, 0); break;
    case TINY:
        for (int index = 0; index < 1000; index++, wait_for(1))
            mfc_get(&large[index], job.values + 4 * index, 4, 0, 0, 0); /* TINY */
    }
    wait_for(1);
}

static unsigned int bytes_of(unsigned int chunk) { return 4 * (chunk < COUNT / CHUNK ? CHUNK : COUNT % CHUNK); }

static unsigned int tag_of(unsigned int chunk) { return job.mistake == ONE_TAG ? 0 : chunk % 2; }

static void fetch(unsigned int chunk)
{
    unsigned int command = job.mistake == NO_FENCE ? MFC_GET_CMD : MFC_GETF_CMD;

    spu_mfcdma32(buffers[chunk % 2], job.values + 4 * CHUNK * chunk, bytes_of(chunk), tag_of(chunk), command); /* get */
}

int main(unsigned long long spe, unsigned long long argument)
{
    unsigned int chunks, last_tag;

    (void)spe;
    mfc_get(&job, argument, sizeof job, 0, 0, 0); /* job */
    wait_for(1);
    go_wrong();
    chunks = job.mistake == ROUNDED_DOWN ? COUNT / CHUNK : (COUNT + CHUNK - 1) / CHUNK;
    last_tag = tag_of(chunks - 1);
    fetch(0);
    for (unsigned int chunk = 0; chunk < chunks; chunk++) {
        if (chunk + 1 < chunks)
            fetch(chunk + 1);
        if (job.mistake != NO_WAIT)
            wait_for(1 << tag_of(chunk));
        for (unsigned int index = 0; index < bytes_of(chunk) / 4; index++)
            buffers[chunk % 2][index] *= 2; /* compute */
        mfc_put(buffers[chunk % 2], job.values + 4 * CHUNK * chunk, bytes_of(chunk), tag_of(chunk), 0, 0); /* put */
    }
    if (job.mistake == UNAWAITED_PUT)
        return 0;
    wait_for(1 << !last_tag);
    mfc_putf(&one, job.flag, 4, last_tag, 0, 0);
    wait_for(1 << last_tag);
    return 0;
}
