#include <spu_mfcio.h>
#include "../include/common.h"

volatile control_block cb __attribute__ ((aligned (128)));
volatile float x[2][CHUNK] __attribute__ ((aligned (128))), y[2][CHUNK] __attribute__ ((aligned (128)));

#define waitag(t) mfc_write_tag_mask(1<<t); mfc_read_tag_status_all();

int main(unsigned long long speid __attribute__ ((unused)), addr64 argp, addr64 envp)
{
	int i, cur = 0;

	mfc_get(&cb, argp.ui[1], sizeof(cb), 31, 0, 0);
	waitag(31);
	mfc_get(x[0], cb.x.ull, sizeof x[0], 0, 0, 0);
	mfc_get(y[0], cb.y.ui[1], sizeof y[0], 0, 0, 0);
	for (i = 0; i < cb.n; i += CHUNK, cur ^= 1) {
		if (i + CHUNK < cb.n) {
			mfc_getb(y[!cur], cb.y.ui[1] + (i + CHUNK) * 4, sizeof y[0], !cur, 0, 0);
			mfc_get(x[!cur], cb.x.ull + (i + CHUNK) * 4, sizeof x[0], !cur, 0, 0);
		}
		waitag(cur);
		kernel(&cb.a, x[cur], y[cur]);
		mfc_put(y[cur], cb.y.ull + i * 4, sizeof y[0], cur, 0, 0);
	}
	mfc_write_tag_mask(3);
	mfc_read_tag_status_all();
}
