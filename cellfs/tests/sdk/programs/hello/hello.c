/* lab 1 */
#include <stdio.h>
#include <libspe2.h>
#include <pthread.h>

extern spe_program_handle_t hello_spu;
#define MAX_SPU_THREADS 16

void *ppu_pthread_function(void *arg) {
  spe_context_ptr_t ctx = *((spe_context_ptr_t *)arg);
  unsigned int entry = SPE_DEFAULT_ENTRY;
  spe_stop_info_t stop;
  if (spe_context_run(ctx, &entry, 0, NULL, NULL, &stop) < 0) {
    perror ("Failed running context");
    exit (1);
  }
  pthread_exit(stop.stop_reason == SPE_EXIT ? stop.result.spe_exit_code : 1000);
}

void main()
{
  int i, n, total = 0;
  void *status;
  spe_context_ptr_t ctxs[MAX_SPU_THREADS];
  pthread_t threads[MAX_SPU_THREADS];

  n = spe_cpu_info_get(SPE_COUNT_USABLE_SPES, -1);
  if (n > MAX_SPU_THREADS) n = MAX_SPU_THREADS;
  for(i=0; i<n; i++) {
    if ((ctxs[i] = spe_context_create (0, NULL)) == NULL) { perror ("Failed creating context"); exit (1); }
    if (spe_program_load (ctxs[i], &hello_spu)) { perror ("Failed loading program"); exit (1); }
    if (pthread_create (&threads[i], NULL, &ppu_pthread_function, &ctxs[i])) exit (1);
  }
  for (i=0; i<n; i++) {
    pthread_join (threads[i], &status);
    total += (int)status;
    if (spe_context_destroy (ctxs[i]) != 0) exit (1);
  }
  printf("%d SPEs gave %d\n", n, total);
}
