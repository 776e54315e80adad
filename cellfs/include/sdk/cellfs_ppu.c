/* The library of the PPE's program. Its threads take turns, so only one uses the statics here at a time. */
#define _GNU_SOURCE

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

static void cellfs_note_atomic(const volatile void *place, size_t size, int writes, size_t code);
#define CELLFS_ATOMIC_STORES(place, size) cellfs_note_atomic(place, size, 1, CELLFS_CALLER.code)
#define CELLFS_ATOMIC_LOADS(place, size) cellfs_note_atomic(place, size, 0, CELLFS_CALLER.code)

#include "cellfs_border.c"

#ifdef CELLFS_CHECKED
#include "cellfs_accesses.c"
#else
__attribute__((__unused__)) static void cellfs_note_atomic(const volatile void *place, size_t size, int writes, size_t code)
{
    (void)place, (void)size, (void)writes, (void)code;
}

static void before_call(struct request *request) { (void)request; }
static void after_call(void) { cellfs_monitor.ignores_heap = 1; }
#endif

__attribute__((__visibility__("hidden"))) int main(int count, char **words, char **environment);

extern char **environ;

int cellfs_turns_left;

void cellfs_fence(void) { __sync_synchronize(); }

CELLFS_REPLACEMENT void _exit(int status)
{
    ASK("exit", status, 0, 0, 0);
    leave(0);
}

CELLFS_REPLACEMENT void _Exit(int status) { _exit(status); }

CELLFS_REPLACEMENT void exit(int status)
{
    say_farewells();
    _exit(status);
}

static word run_program(struct start *start)
{
    char **words = start->argument;
    int count = 0;

    if (start->function)
        return (word)start->function(start->argument);
    while (words[count])
        count++;
    exit(main(count, words, environ));
}

CELLFS_REPLACEMENT int pthread_create(pthread_t *thread, const pthread_attr_t *options, void *(*function)(void *), void *argument)
{
    size_t stack_size = 0;

    if (options)
        pthread_attr_getstacksize(options, &stack_size);
    return ASK("pthread_create", thread, function, argument, stack_size);
}

CELLFS_REPLACEMENT void pthread_exit(void *result) { leave((word)result); }

/* libc fills in a mutex, and only its kind is ever read. */
#ifdef __GLIBC__
#define IS_RECURSIVE(mutex) (((mutex)->__data.__kind & 3) == PTHREAD_MUTEX_RECURSIVE)
#else
#define IS_RECURSIVE(mutex) 0
#endif

CELLFS_REPLACEMENT int pthread_mutex_lock(pthread_mutex_t *mutex)
{
    return ASK("pthread_mutex_lock", mutex, IS_RECURSIVE(mutex), 0, 0);
}

CELLFS_REPLACEMENT int pthread_mutex_trylock(pthread_mutex_t *mutex)
{
    return ASK("pthread_mutex_trylock", mutex, IS_RECURSIVE(mutex), 0, 0);
}

CELLFS_REPLACEMENT int pthread_once(pthread_once_t *once, void (*function)(void))
{
    ASK("pthread_mutex_lock", once, 0, 0, 0);
    if (!*once)
        *once = 1, function();
    return ASK("pthread_mutex_unlock", once, 0, 0, 0);
}

/* libc's own would give a block of ours to its realloc. */
CELLFS_REPLACEMENT ssize_t __getdelim(char **line, size_t *room, int end, FILE *file)
{
    char *theirs = NULL, *ours;
    size_t their_room = 0;
    ssize_t length = CELLFS_REAL(ssize_t, getdelim, char **, size_t *, int, FILE *)(&theirs, &their_room, end, file);

    if (length >= 0 && (!*line || *room <= (size_t)length) && (ours = realloc(*line, length + 1)) != NULL)
        *line = ours, *room = length + 1;
    if (length >= 0 && *line && *room > (size_t)length)
        __builtin_memcpy(*line, theirs, length + 1);
    else
        length = -1;
    free(theirs);
    return length;
}

ALIAS(getdelim, __getdelim)

CELLFS_REPLACEMENT ssize_t cellfs_getline(char **line, size_t *room, FILE *file) __asm__("getline");
ssize_t cellfs_getline(char **line, size_t *room, FILE *file) { return __getdelim(line, room, '\n', file); }

FORWARD(pthread_join) FORWARD(pthread_detach) FORWARD(pthread_cancel) FORWARD(pthread_kill) FORWARD(pthread_self)
FORWARD(pthread_setaffinity_np) FORWARD(pthread_setschedparam) FORWARD(pthread_getschedparam)
FORWARD(pthread_getspecific) FORWARD(pthread_setspecific) FORWARD(pthread_yield) FORWARD(sched_yield) FORWARD(fork)
FORWARD(pthread_mutex_unlock) FORWARD(pthread_spin_lock) FORWARD(pthread_spin_trylock) FORWARD(pthread_spin_unlock)
FORWARD(pthread_rwlock_rdlock) FORWARD(pthread_rwlock_wrlock) FORWARD(pthread_rwlock_unlock)
FORWARD(pthread_cond_wait) FORWARD(pthread_cond_timedwait) FORWARD(pthread_cond_signal) FORWARD(pthread_cond_broadcast)
FORWARD(pthread_barrier_init) FORWARD(pthread_barrier_wait) FORWARD(pthread_barrier_destroy)
FORWARD(sem_init) FORWARD(sem_wait) FORWARD(sem_trywait) FORWARD(sem_timedwait) FORWARD(sem_post) FORWARD(sem_getvalue)
FORWARD(mmap) FORWARD(mmap64) FORWARD(munmap) FORWARD(__lwarx) FORWARD(__stwcx)

FORWARD(spe_context_create) FORWARD(spe_context_create_affinity) FORWARD(spe_context_destroy) FORWARD(spe_cpu_info_get)
FORWARD(spe_gang_context_create) FORWARD(spe_gang_context_destroy) FORWARD(spe_image_open) FORWARD(spe_image_close)
FORWARD(spe_program_load) FORWARD(spe_context_run) FORWARD(spe_stop_info_read) FORWARD(spe_signal_write)
FORWARD(spe_in_mbox_write) FORWARD(spe_in_mbox_status) FORWARD(spe_out_mbox_read) FORWARD(spe_out_mbox_status)
FORWARD(spe_out_intr_mbox_read) FORWARD(spe_out_intr_mbox_status)
FORWARD(spe_event_handler_create) FORWARD(spe_event_handler_destroy) FORWARD(spe_event_wait)
FORWARD(spe_event_handler_register) FORWARD(spe_event_handler_deregister)
FORWARD(spe_mfcio_put) FORWARD(spe_mfcio_putb) FORWARD(spe_mfcio_putf)
FORWARD(spe_mfcio_get) FORWARD(spe_mfcio_getb) FORWARD(spe_mfcio_getf) FORWARD(spe_mfcio_tag_status_read)
FORWARD(spe_mssync_start) FORWARD(spe_mssync_status) FORWARD(spe_ls_area_get) FORWARD(spe_ls_size_get)
FORWARD(spe_ps_area_get) FORWARD(cellfs_read_register) FORWARD(cellfs_write_register)
