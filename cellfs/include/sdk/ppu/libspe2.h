/* The PPE's calls, with the names and meanings of IBM's "SPE Runtime Management Library", version 2. */
#ifndef CELLFS_LIBSPE2_H
#define CELLFS_LIBSPE2_H
#pragma GCC system_header

#include <cbea_map.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>

/* `elf_image` points to the program's name, since no SPU code is run. */
typedef struct spe_program_handle {
    unsigned int handle_size;
    void *elf_image;
    void *toe_shadow;
} spe_program_handle_t;

typedef struct spe_context *spe_context_ptr_t;
typedef struct spe_gang_context *spe_gang_context_ptr_t;
typedef void *spe_event_handler_ptr_t;
typedef int spe_event_handler_t;

typedef struct spe_stop_info {
    unsigned int stop_reason;
    union {
        int spe_exit_code, spe_signal_code, spe_runtime_error, spe_runtime_exception, spe_runtime_fatal;
        int spe_callback_error, spe_isolation_error;
        void *__reserved_ptr;
        unsigned long long __reserved_u64;
    } result;
    int spu_status;
} spe_stop_info_t;

typedef union spe_event_data {
    void *ptr;
    unsigned int u32;
    unsigned long long u64;
} spe_event_data_t;

typedef struct spe_event_unit {
    unsigned int events;
    spe_context_ptr_t spe;
    spe_event_data_t data;
} spe_event_unit_t;

enum ps_area { SPE_MSSYNC_AREA, SPE_MFC_COMMAND_AREA, SPE_CONTROL_AREA, SPE_SIG_NOTIFY_1_AREA, SPE_SIG_NOTIFY_2_AREA };

#define SPE_CFG_SIGNOTIFY1_OR 0x10
#define SPE_CFG_SIGNOTIFY2_OR 0x20
#define SPE_MAP_PS 0x40
#define SPE_ISOLATE 0x80
#define SPE_ISOLATE_EMULATE 0x100
#define SPE_EVENTS_ENABLE 0x1000
#define SPE_AFFINITY_MEMORY 0x2000
#define SPE_NOSCHED 0x4000

#define SPE_EXIT 1
#define SPE_STOP_AND_SIGNAL 2
#define SPE_RUNTIME_ERROR 3
#define SPE_RUNTIME_EXCEPTION 4
#define SPE_RUNTIME_FATAL 5
#define SPE_CALLBACK_ERROR 6
#define SPE_ISOLATION_ERROR 7

/* Never reported: what would cause one of these ends the run with an error that names its line. */
#define SPE_SPU_STOPPED_BY_STOP 0x02
#define SPE_SPU_HALT 0x04
#define SPE_SPU_WAITING_ON_CHANNEL 0x08
#define SPE_SPU_SINGLE_STEP 0x10
#define SPE_SPU_INVALID_INSTR 0x20
#define SPE_SPU_INVALID_CHANNEL 0x40
#define SPE_DMA_ALIGNMENT 0x08
#define SPE_DMA_SEGMENTATION 0x20
#define SPE_DMA_STORAGE 0x40
#define SPE_INVALID_DMA 0x800

#define SPE_EVENT_OUT_INTR_MBOX 1
#define SPE_EVENT_IN_MBOX 2
#define SPE_EVENT_TAG_GROUP 4
#define SPE_EVENT_SPE_STOPPED 8
#define SPE_EVENT_ALL_EVENTS 15

#define SPE_MBOX_ALL_BLOCKING 1
#define SPE_MBOX_ANY_BLOCKING 2
#define SPE_MBOX_ANY_NONBLOCKING 3
#define SPE_TAG_ALL 1
#define SPE_TAG_ANY 2
#define SPE_TAG_IMMEDIATE 3
#define SPE_COUNT_PHYSICAL_CPU_NODES 1
#define SPE_COUNT_PHYSICAL_SPES 2
#define SPE_COUNT_USABLE_SPES 3
#define SPE_SIG_NOTIFY_REG_1 1
#define SPE_SIG_NOTIFY_REG_2 2
#define SPE_RUN_USER_REGS 1
#define SPE_NO_CALLBACKS 2
#define SPE_DEFAULT_ENTRY UINT_MAX

#define CELLFS_SPE CELLFS_C CELLFS_CALL

CELLFS_SPE spe_context_ptr_t spe_context_create(unsigned int flags, spe_gang_context_ptr_t gang);
CELLFS_SPE spe_context_ptr_t spe_context_create_affinity(unsigned int flags, spe_context_ptr_t neighbour,
    spe_gang_context_ptr_t gang);
CELLFS_SPE int spe_context_destroy(spe_context_ptr_t spe);
CELLFS_SPE spe_gang_context_ptr_t spe_gang_context_create(unsigned int flags);
CELLFS_SPE int spe_gang_context_destroy(spe_gang_context_ptr_t gang);
CELLFS_SPE int spe_cpu_info_get(int what, int node);

CELLFS_SPE spe_program_handle_t *spe_image_open(const char *name);
CELLFS_SPE int spe_image_close(spe_program_handle_t *program);
CELLFS_SPE int spe_program_load(spe_context_ptr_t spe, spe_program_handle_t *program);
CELLFS_SPE int spe_context_run(spe_context_ptr_t spe, unsigned int *entry, unsigned int flags, void *argp, void *envp,
    spe_stop_info_t *stop);
CELLFS_SPE int spe_stop_info_read(spe_context_ptr_t spe, spe_stop_info_t *stop);

CELLFS_SPE int spe_in_mbox_write(spe_context_ptr_t spe, unsigned int *words, int count, unsigned int behaviour);
CELLFS_SPE int spe_in_mbox_status(spe_context_ptr_t spe);
CELLFS_SPE int spe_out_mbox_read(spe_context_ptr_t spe, unsigned int *words, int count);
CELLFS_SPE int spe_out_mbox_status(spe_context_ptr_t spe);
CELLFS_SPE int spe_out_intr_mbox_read(spe_context_ptr_t spe, unsigned int *words, int count, unsigned int behaviour);
CELLFS_SPE int spe_out_intr_mbox_status(spe_context_ptr_t spe);
CELLFS_SPE int spe_signal_write(spe_context_ptr_t spe, unsigned int signal_register, unsigned int bits);

CELLFS_SPE spe_event_handler_ptr_t spe_event_handler_create(void);
CELLFS_SPE int spe_event_handler_destroy(spe_event_handler_ptr_t handler);
CELLFS_SPE int spe_event_handler_register(spe_event_handler_ptr_t handler, spe_event_unit_t *event);
CELLFS_SPE int spe_event_handler_deregister(spe_event_handler_ptr_t handler, spe_event_unit_t *event);
CELLFS_SPE int spe_event_wait(spe_event_handler_ptr_t handler, spe_event_unit_t *events, int most, int milliseconds);

#define CELLFS_PROXY(name) CELLFS_SPE int name(spe_context_ptr_t spe, unsigned int ls, void *ea, unsigned int size, \
    unsigned int tag, unsigned int tid, unsigned int rid);
CELLFS_PROXY(spe_mfcio_put) CELLFS_PROXY(spe_mfcio_putb) CELLFS_PROXY(spe_mfcio_putf)
CELLFS_PROXY(spe_mfcio_get) CELLFS_PROXY(spe_mfcio_getb) CELLFS_PROXY(spe_mfcio_getf)
CELLFS_SPE int spe_mfcio_tag_status_read(spe_context_ptr_t spe, unsigned int mask, unsigned int behaviour,
    unsigned int *status);
CELLFS_SPE int spe_mssync_start(spe_context_ptr_t spe);
CELLFS_SPE int spe_mssync_status(spe_context_ptr_t spe);

CELLFS_SPE void *spe_ls_area_get(spe_context_ptr_t spe);
CELLFS_SPE int spe_ls_size_get(spe_context_ptr_t spe);
CELLFS_SPE void *spe_ps_area_get(spe_context_ptr_t spe, enum ps_area area);

#endif
