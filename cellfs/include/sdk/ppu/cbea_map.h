/* An SPE's registers, as spe_ps_area_get maps them, and the inline calls of cbe_mfc.h that use them. */
#ifndef CELLFS_CBEA_MAP_H
#define CELLFS_CBEA_MAP_H
#pragma GCC system_header

#include <cellfs_commands.h>
#include <stdint.h>

typedef struct spe_spu_control_area {
    unsigned char reserved_0_3[4];
    unsigned int SPU_Out_Mbox;
    unsigned char reserved_8_B[4];
    unsigned int SPU_In_Mbox;
    unsigned char reserved_10_13[4];
    unsigned int SPU_Mbox_Stat;
} spe_spu_control_area_t;

typedef struct spe_sig_notify_1_area {
    unsigned char reserved_0_B[12];
    unsigned int SPU_Sig_Notify_1;
} spe_sig_notify_1_area_t;

typedef struct spe_sig_notify_2_area {
    unsigned char reserved_0_B[12];
    unsigned int SPU_Sig_Notify_2;
} spe_sig_notify_2_area_t;

/* These two have addresses and no registers; use spe_mfcio_get and spe_mfcio_put. */
typedef struct spe_mssync_area spe_mssync_area_t;
typedef struct spe_mfc_command_area spe_mfc_command_area_t;

#define CELLFS_MAILBOX_STATUS(area, shift) \
    (cellfs_read_register(&((spe_spu_control_area_t *)(area))->SPU_Mbox_Stat) >> (shift) & 0xff)
#define _spe_out_mbox_status(area) CELLFS_MAILBOX_STATUS(area, 0)
#define _spe_in_mbox_status(area) CELLFS_MAILBOX_STATUS(area, 8)
#define _spe_out_intr_mbox_status(area) CELLFS_MAILBOX_STATUS(area, 16)

CELLFS_SDK_INLINE void _spe_in_mbox_write(volatile spe_spu_control_area_t *area, unsigned int word)
{
    while (cellfs_wait(_spe_in_mbox_status(area) == 0))
        continue;
    cellfs_write_register(&area->SPU_In_Mbox, word);
}

CELLFS_SDK_INLINE unsigned int _spe_out_mbox_read(volatile spe_spu_control_area_t *area)
{
    while (cellfs_wait(_spe_out_mbox_status(area) == 0))
        continue;
    return cellfs_read_register(&area->SPU_Out_Mbox);
}

#define _spe_sig_notify_1_write(area, bits) cellfs_write_register((char *)(area) + 12, bits)
#define _spe_sig_notify_2_write _spe_sig_notify_1_write

#endif
