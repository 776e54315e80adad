#include <spu_mfcio.h>
#include <simdmath.h>

template <class T> void move(T *ls, uint64_t ea, int count, bool in) {
    if (in) mfc_get(ls, ea, count * sizeof(T), 0, 0, 0); else mfc_put(ls, ea, count * sizeof(T), 0, 0, 0);
    mfc_write_tag_mask(1);
    mfc_read_tag_status_all();
}

struct Job { unsigned int values, count; float sum, unused; } job __attribute__((aligned(16)));

int main(uint64_t, uint64_t argp) {
    move(&job, argp, 1, true);
    vector float *values = new vec_float4[job.count / 4], sum = spu_splats(0.0f);
    move(values, job.values, job.count / 4, true);
    for (unsigned i = 0; i < job.count / 4; i++) sum = spu_madd(values[i], fabsf4(values[i]), sum);
    sum = spu_add(sum, spu_rlqwbyte(sum, 8));
    job.sum = spu_extract(sum, 0) + spu_extract(sum, 1);
    move(&job, argp, 1, false);
    delete[] values;
    return 0;
}
