#include <spu_mfcio.h>
#include <malloc_align.h>
#include <free_align.h>

static char odd;
static int count, after;

int scan(unsigned long long text, unsigned long long answer, int (*counts)(char, char)) {
	int size = spu_read_in_mbox(), i;
	char *copy = _malloc_align(mfc_ceil128(size), 7);
	mfc_write_tag_mask(-1);
	mfc_get(copy, text, mfc_ceil128(size), 0, 0, 0);
	mfc_read_tag_status_all();
	for (i = 0; i < size; i++) count += counts(i ? copy[i - 1] : ' ', copy[i]), odd ^= 1, after++;
	_free_align(copy);
	mfc_put(&count, answer, 16, 0, 0, 0);
	mfc_read_tag_status_all();
	return odd + after;
}
