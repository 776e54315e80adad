#include <stdio.h>
#include <libspe2.h>
#include <pthread.h>
#include <ppu_intrinsics.h>
#include <libsync.h>
#include "shared.h"

extern spe_program_handle_t histogram;
struct shared s __attribute__((aligned(128)));

static inline unsigned long long ticks(void) { unsigned long long t; asm volatile("mftb %0" : "=r"(t)); return t; }

void *run(void *id) {
  spe_context_ptr_t c = spe_context_create(0, NULL);
  unsigned entry = SPE_DEFAULT_ENTRY;
  spe_program_load(c, &histogram);
  spe_context_run(c, &entry, 0, &s, id, NULL);
}

int main() {
  unsigned long long start = __mftb();
  pthread_t t;
  int i, all;
  for (i = 0; i < COUNT; i++) s.values[i] = i * i % 251;
  atomic_set((atomic_ea_t)(unsigned)&s.next, 0);
  __lwsync();
  for (i = 0; i < SPES; i++) pthread_create(&t, NULL, run, (void *)i);
  while (!s.done[0].flag) ;
  do {
    for (all = 1, i = 0; i < SPES; i++) all = all && s.done[i].flag;
  } while (!all);
  for (i = 0; i < 32; i++) printf("%d ", s.bins[i]);
  for (all = i = 0; i < SPES; i++) all += s.seen[i][0];
  printf("%d %d\n", all, ticks() > start);
  return 0;
}
