/* more threads than SPEs, all alive at once */
#include <stdio.h>
#include <libspe2.h>
#include <pthread.h>
#include <unistd.h>

#define THREADS 5
extern spe_program_handle_t crowd_spu;
spe_context_ptr_t ctx[THREADS];
pthread_barrier_t barrier;

void *run(void *arg) {
  unsigned int entry, round;
  for (round = 0; round < 2; round++) {
    entry = SPE_DEFAULT_ENTRY;
    spe_program_load(ctx[(int)arg], &crowd_spu);
    pthread_barrier_wait(&barrier);
    spe_context_run(ctx[(int)arg], &entry, 0, arg, NULL, NULL);
  }
  return 0;
}

int main() {
  pthread_t t[THREADS];
  unsigned int i, round, word, sum, total = 0;
  pthread_barrier_init(&barrier, NULL, THREADS);
  for (i = 0; i < THREADS; i++) { ctx[i] = spe_context_create(0, NULL); pthread_create(t + i, NULL, run, (void *)i); }
  for (round = 0; round < 2; round++) {
    for (i = sum = 0; i < THREADS; i++) {
      while (spe_out_mbox_read(ctx[i], &word, 1) <= 0) usleep(10);
      sum += word;
    }
    for (i = 0; i < THREADS; i++) {
      while (spe_in_mbox_status(ctx[i]) < 1);
      spe_in_mbox_write(ctx[i], &sum, 1, SPE_MBOX_ANY_NONBLOCKING);
    }
    for (i = THREADS; i-- > 0; total += word) {
      do { word = spe_out_mbox_status(ctx[i]); } while (word == 0);
      spe_out_mbox_read(ctx[i], &word, 1);
    }
  }
  printf("%u\n", total);
  fflush(stdout);
  pthread_exit(NULL);
}
