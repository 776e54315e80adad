#include <stdio.h>
#include <stdlib.h>
#include <libspe2.h>
#include <pthread.h>
#include "mm.h"
extern spe_program_handle_t mm;

void *worker(void *task) {
    spe_context_ptr_t c = spe_context_create(0, 0);
    unsigned entry = SPE_DEFAULT_ENTRY;
    spe_program_load(c, &mm);
    spe_context_run(c, &entry, 0, task, (void*)sizeof(task_t), 0);
    spe_context_destroy(c);
    return 0;
}

int main(int argc, char *argv[]) {
    int n, i, *m[3];
    long long sum = 0;
    if (argc != 3) { printf("usage: %s -n size\n", argv[0]); return 1; }
    n = atoi(argv[2]);
    task_t tasks[n / TILE] __attribute__((aligned(16)));
    pthread_t t[n / TILE];
    for (i = 0; i < 3; i++) posix_memalign(&m[i], 128, n * n * sizeof(int));
    for (i = 0; i < n * n; i++) { m[0][i] = i % 11; m[1][i] = i % 13; }
    for (i = 0; i < n / TILE; i++) {
        tasks[i].a = m[0]; tasks[i].b = m[1]; tasks[i].c = m[2]; tasks[i].n = n; tasks[i].first = i * TILE;
        pthread_create(&t[i], NULL, worker, &tasks[i]);
    }
    while (i--) pthread_join(t[i], NULL);
    for (i = 0; i < n * n; i++) sum += (long long)m[2][i] * (i + 1);
    printf("%lld\n", sum);
    return 0;
}
