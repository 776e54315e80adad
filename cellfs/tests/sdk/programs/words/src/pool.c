#include <libspe2.h>
#include <pthread.h>
#include <semaphore.h>
#include "pool.h"

extern spe_program_handle_t spu_words, spu_lines;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static sem_t go[2];
static struct { char *text; int size, finished; } job[2];
static int counts[2][4] __attribute__((aligned(16)));

static void *run(void *arg) {
	int which = (int)arg;
	unsigned int entry = SPE_DEFAULT_ENTRY;
	spe_context_ptr_t c = spe_context_create(0, NULL);
	spe_program_load(c, which ? &spu_lines : &spu_words);
	sem_wait(&go[which]);
	spe_in_mbox_write(c, &job[which].size, 1, SPE_MBOX_ALL_BLOCKING);
	spe_context_run(c, &entry, 0, job[which].text, counts[which], NULL);
	pthread_mutex_lock(&lock);
	job[which].finished = 1;
	pthread_cond_broadcast(&changed);
	pthread_mutex_unlock(&lock);
}

void submit(int which, char *text, int size) {
	pthread_t t;
	sem_init(&go[which], 0, 0);
	pthread_create(&t, NULL, run, (void *)which);
	pthread_detach(t);
	job[which].text = text; job[which].size = size;
	counts[which][0] = -1;
	sem_post(&go[which]);
}

int result(int which) {
	pthread_mutex_lock(&lock);
	while (!job[which].finished) pthread_cond_wait(&changed, &lock);
	pthread_mutex_unlock(&lock);
	return counts[which][0];
}
