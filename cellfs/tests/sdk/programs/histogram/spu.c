#include <spu_mfcio.h>
#include <atomic_inc_return.h>
#include "shared.h"

int line[32] __attribute__((aligned(128))), mine[32], seen[64];
unsigned char piece[PIECE];

int main(unsigned long long speid, unsigned long long argp, unsigned long long id) {
  struct shared *s = (struct shared *)(unsigned int)argp;
  unsigned tag = mfc_tag_reserve();
  int i, k, one;
  if (tag == MFC_TAG_INVALID) return 1;
  spu_write_decrementer(0x7fffffff);
  mfc_write_tag_mask(1 << tag);
  while ((k = _atomic_inc_return((atomic_ea_t)(unsigned)&s->next)) < COUNT / PIECE) {
    mfc_get(piece, s->values + k * PIECE, PIECE, tag, 0, 0);
    while (!mfc_read_tag_status_immediate());
    for (i = 0; i < PIECE; i++) mine[piece[i] / 8]++, seen[0]++;
  }
  do {
    mfc_getllar(line, s->bins, 0, 0);
    mfc_read_atomic_status();
    for (i = 0; i < 32; i++) line[i] += mine[i];
    mfc_putllc(line, s->bins, 0, 0);
  } while (mfc_read_atomic_status() & MFC_PUTLLC_STATUS);
  while (spu_read_decrementer() == 0x7fffffff);
  one = 1;
  mfc_put(seen, s->seen[id], sizeof seen, tag, 0, 0);
  mfc_putf(&one, &s->done[id], 4, tag, 0, 0);
  spu_read_in_mbox(); /* until the PPE exits */
}
