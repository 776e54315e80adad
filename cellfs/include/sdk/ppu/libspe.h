/* The common calls of libspe 1, in terms of libspe2 and a thread for each SPE. */
#ifndef CELLFS_LIBSPE_H
#define CELLFS_LIBSPE_H
#pragma GCC system_header

#include <libspe2.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/wait.h>

typedef void *speid_t, *spe_gid_t;

#define SPE_DEF_GRP ((spe_gid_t)0)
#define SPE_USER_REGS 0x80

struct cellfs_spe_thread {
    spe_context_ptr_t context;
    pthread_t thread;
    void *argp, *envp;
    unsigned int flags;
    spe_stop_info_t stop;
};

#define CELLFS_CONTEXT(id) (((struct cellfs_spe_thread *)(id))->context)

static __inline__ void *cellfs_run_spe_thread(void *argument)
{
    struct cellfs_spe_thread *self = (struct cellfs_spe_thread *)argument;
    unsigned int entry = SPE_DEFAULT_ENTRY;

    spe_context_run(self->context, &entry, self->flags, self->argp, self->envp, &self->stop);
    return NULL;
}

CELLFS_SDK_INLINE speid_t spe_create_thread(spe_gid_t group, spe_program_handle_t *program, void *argp, void *envp,
    unsigned long mask, int flags)
{
    struct cellfs_spe_thread *self = (struct cellfs_spe_thread *)calloc(1, sizeof *self);

    self->context = spe_context_create(flags & ~SPE_USER_REGS, NULL);
    self->argp = argp, self->envp = envp, self->flags = flags & SPE_USER_REGS ? SPE_RUN_USER_REGS : 0;
    if (spe_program_load(self->context, program) || pthread_create(&self->thread, NULL, cellfs_run_spe_thread, self))
        return NULL;
    return self;
}

CELLFS_SDK_INLINE int spe_wait(speid_t id, int *status, int options)
{
    struct cellfs_spe_thread *self = (struct cellfs_spe_thread *)id;

    pthread_join(self->thread, NULL);
    if (status)
        *status = self->stop.result.spe_exit_code << 8;
    return spe_context_destroy(self->context);
}

CELLFS_SDK_INLINE int spe_write_in_mbox(speid_t id, unsigned int word)
{
    return spe_in_mbox_write(CELLFS_CONTEXT(id), &word, 1, SPE_MBOX_ALL_BLOCKING) == 1 ? 0 : -1;
}

CELLFS_SDK_INLINE unsigned int spe_read_out_mbox(speid_t id)
{
    unsigned int word = -1;

    spe_out_mbox_read(CELLFS_CONTEXT(id), &word, 1);
    return word;
}

#define spe_create_group(policy, priority, events) ((spe_gid_t)1)
#define spe_destroy_group(group) 0
#define spe_count_physical_spes() spe_cpu_info_get(SPE_COUNT_PHYSICAL_SPES, -1)
#define spe_group_max(group) spe_count_physical_spes()
#define spe_open_image spe_image_open
#define spe_close_image spe_image_close
#define spe_stat_in_mbox(id) spe_in_mbox_status(CELLFS_CONTEXT(id))
#define spe_stat_out_mbox(id) spe_out_mbox_status(CELLFS_CONTEXT(id))
#define spe_stat_out_intr_mbox(id) spe_out_intr_mbox_status(CELLFS_CONTEXT(id))
#define spe_write_signal(id, signal_register, bits) spe_signal_write(CELLFS_CONTEXT(id), signal_register, bits)
#define spe_get_ls(id) spe_ls_area_get(CELLFS_CONTEXT(id))
#define spe_get_ps_area(id, area) spe_ps_area_get(CELLFS_CONTEXT(id), area)

#endif
