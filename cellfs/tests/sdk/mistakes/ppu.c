/* An SPE doubles an array, and sets a flag. */
#include <libspe2.h>
#include <malloc_align.h>
#include <pthread.h>
#include <sys/time.h>
#include <unistd.h>

#include "job.h"

extern spe_program_handle_t twice;

static job_t job;
static volatile int flag __attribute__((aligned(16)));
static struct layout { int *first, *second; int count, spare; } layout __attribute__((aligned(16)));

static void *run(void *context)
{
    unsigned int entry = SPE_DEFAULT_ENTRY;

    spe_context_run(context, &entry, 0, &job, NULL, NULL);
    return NULL;
}

static long microseconds(void)
{
    struct timeval now;

    gettimeofday(&now, NULL);
    return now.tv_sec * 1000000 + now.tv_usec;
}

int main(int count, char **words)
{
    int mistake = count > 1 ? atoi(words[1]) : NONE, wrong = 0;
    int *values = malloc_align(COUNT * sizeof(int), 7); /* allocation */
    spe_context_ptr_t context = spe_context_create(0, NULL);
    long start = mistake == CLOCKS ? microseconds() : 0;
    pthread_t thread;

    for (int index = 0; index < COUNT; index++)
        values[index] = index;
    job = (job_t){(unsigned long)values, (unsigned long)&flag, mistake, (unsigned long)&layout};
    spe_program_load(context, &twice);
    pthread_create(&thread, NULL, run, context);
    if (mistake == SHARED_JOB)
        job.other = 0; /* SHARED_JOB */
    if (mistake == PPE_CRASH)
        *(volatile int *)(long)wrong = 1; /* PPE_CRASH */
    if (mistake == FULL_MAILBOX || mistake == UNAWAITED_PUT)
        pthread_join(thread, NULL);
    else if (mistake != NO_JOIN)
        while (!flag) continue; /* SPIN_FOR_EVER */
    for (int index = 0; index < COUNT; index++)
        wrong += values[index] != 2 * index; /* check */
    if (mistake != UNAWAITED_PUT)
        pthread_join(thread, NULL);
    if (mistake == CLOCKS) {
        usleep(250000);
        printf("%ld\n", microseconds() - start);
    }
    puts(wrong ? "wrong" : "ok");
    return 0;
}
