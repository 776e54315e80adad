#include <spu_mfcio.h>
#include <stdlib.h>

int runs, table[25000];

int main(unsigned long long id, unsigned long long n) {
  volatile int stack[15000];
  int *heap = calloc(15000, sizeof(int));
  runs++;
  stack[14999] = table[n] += n * n;
  spu_write_out_mbox(table[n]);
  if (n % 2) while (1) { if (spu_stat_in_mbox()) break; }
  spu_write_out_mbox(spu_read_in_mbox() * runs + stack[14999] + heap[n]);
  return 0;
}
