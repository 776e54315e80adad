/*
 * Transfers, tags, mailboxes, signals, atomics and the decrementer. Names and meanings are those of
 * "C/C++ Language Extensions for Cell Broadband Engine Architecture".
 *
 * All are macros, so that an error names the line that uses one.
 */
#ifndef CELLFS_SDK_SPU_MFCIO_H
#define CELLFS_SDK_SPU_MFCIO_H
#pragma GCC system_header

#include <cellfs_commands.h>
#include <spu_intrinsics.h>
#include <stdint.h>

typedef struct mfc_list_element {
    uint64_t notify : 1;
    uint64_t reserved : 15;
    uint64_t size : 16;
    uint64_t eal : 32;
} mfc_list_element_t;

#define MFC_PUTLLC_STATUS 1
#define MFC_PUTLLUC_STATUS 2
#define MFC_GETLLAR_STATUS 4

#define MFC_TAG_STATUS_UPDATE_EVENT 0x0001
#define MFC_LIST_STALL_NOTIFY_EVENT 0x0002
#define MFC_COMMAND_QUEUE_AVAILABLE_EVENT 0x0008
#define MFC_IN_MBOX_AVAILABLE_EVENT 0x0010
#define MFC_DECREMENTER_EVENT 0x0020
#define MFC_OUT_INTR_MBOX_AVAILABLE_EVENT 0x0040
#define MFC_OUT_MBOX_AVAILABLE_EVENT 0x0080
#define MFC_SIGNAL_NOTIFY_2_EVENT 0x0100
#define MFC_SIGNAL_NOTIFY_1_EVENT 0x0200
#define MFC_LLR_LOST_EVENT 0x0400
#define MFC_PRIV_ATTN_EVENT 0x0800
#define MFC_MULTI_SRC_SYNC_EVENT 0x1000

#define MFC_TAG_VALID 0x00000000
#define MFC_TAG_INVALID 0xffffffff

#define mfc_ea2h(ea) ((unsigned int)((unsigned long long)(ea) >> 32))
#define mfc_ea2l(ea) CELLFS_WORD(ea)
#define mfc_hl2ea(high, low) ((unsigned long long)CELLFS_WORD(high) << 32 | CELLFS_WORD(low))
#define mfc_ceil128(value) (((value) + 127) & ~127)

/* The transfer and replacement classes, `tid` and `rid`, are only hints. */
#define mfc_put(ls, ea, size, tag, tid, rid) CELLFS_COMMAND(ls, ea, size, tag, MFC_PUT_CMD)
#define mfc_putb(ls, ea, size, tag, tid, rid) CELLFS_COMMAND(ls, ea, size, tag, MFC_PUTB_CMD)
#define mfc_putf(ls, ea, size, tag, tid, rid) CELLFS_COMMAND(ls, ea, size, tag, MFC_PUTF_CMD)
#define mfc_get(ls, ea, size, tag, tid, rid) CELLFS_COMMAND(ls, ea, size, tag, MFC_GET_CMD)
#define mfc_getb(ls, ea, size, tag, tid, rid) CELLFS_COMMAND(ls, ea, size, tag, MFC_GETB_CMD)
#define mfc_getf(ls, ea, size, tag, tid, rid) CELLFS_COMMAND(ls, ea, size, tag, MFC_GETF_CMD)

/* A list's own address takes the place of the low half of `ea`. */
#define CELLFS_LIST(ls, ea, list, size, tag, command) CELLFS_COMMAND(ls, mfc_hl2ea(mfc_ea2h(ea), list), size, tag, command)
#define mfc_putl(ls, ea, list, size, tag, tid, rid) CELLFS_LIST(ls, ea, list, size, tag, MFC_PUTL_CMD)
#define mfc_putlb(ls, ea, list, size, tag, tid, rid) CELLFS_LIST(ls, ea, list, size, tag, MFC_PUTLB_CMD)
#define mfc_putlf(ls, ea, list, size, tag, tid, rid) CELLFS_LIST(ls, ea, list, size, tag, MFC_PUTLF_CMD)
#define mfc_getl(ls, ea, list, size, tag, tid, rid) CELLFS_LIST(ls, ea, list, size, tag, MFC_GETL_CMD)
#define mfc_getlb(ls, ea, list, size, tag, tid, rid) CELLFS_LIST(ls, ea, list, size, tag, MFC_GETLB_CMD)
#define mfc_getlf(ls, ea, list, size, tag, tid, rid) CELLFS_LIST(ls, ea, list, size, tag, MFC_GETLF_CMD)

#define mfc_getllar(ls, ea, tid, rid) CELLFS_COMMAND(ls, ea, 128, 0, MFC_GETLLAR_CMD)
#define mfc_putllc(ls, ea, tid, rid) CELLFS_COMMAND(ls, ea, 128, 0, MFC_PUTLLC_CMD)
#define mfc_putlluc(ls, ea, tid, rid) CELLFS_COMMAND(ls, ea, 128, 0, MFC_PUTLLUC_CMD)
#define mfc_putqlluc(ls, ea, tag, tid, rid) CELLFS_COMMAND(ls, ea, 128, tag, MFC_PUTQLLUC_CMD)
#define mfc_read_atomic_status() spu_readch(MFC_RdAtomicStat)
#define mfc_stat_atomic_status() spu_readchcnt(MFC_RdAtomicStat)

#define mfc_sndsig(ls, ea, tag, tid, rid) CELLFS_COMMAND(ls, ea, 4, tag, MFC_SNDSIG_CMD)
#define mfc_sndsigb(ls, ea, tag, tid, rid) CELLFS_COMMAND(ls, ea, 4, tag, MFC_SNDSIGB_CMD)
#define mfc_sndsigf(ls, ea, tag, tid, rid) CELLFS_COMMAND(ls, ea, 4, tag, MFC_SNDSIGF_CMD)
#define mfc_barrier(tag) CELLFS_COMMAND(0, 0, 0, tag, MFC_BARRIER_CMD)
#define mfc_eieio(tag, tid, rid) CELLFS_COMMAND(0, 0, 0, tag, MFC_EIEIO_CMD)
#define mfc_sync(tag) CELLFS_COMMAND(0, 0, 0, tag, MFC_SYNC_CMD)
#define mfc_sdcrt(ea, size, tag, tid, rid) CELLFS_COMMAND(0, ea, size, tag, MFC_SDCRT_CMD)
#define mfc_sdcrtst(ea, size, tag, tid, rid) CELLFS_COMMAND(0, ea, size, tag, MFC_SDCRTST_CMD)
#define mfc_sdcrst(ea, size, tag, tid, rid) CELLFS_COMMAND(0, ea, size, tag, MFC_SDCRST_CMD)
#define mfc_sdcrf(ea, size, tag, tid, rid) CELLFS_COMMAND(0, ea, size, tag, MFC_SDCRF_CMD)

#define mfc_stat_cmd_queue() spu_readchcnt(MFC_Cmd)
#define mfc_write_tag_mask(mask) spu_writech(MFC_WrTagMask, mask)
#define mfc_read_tag_mask() spu_readch(MFC_RdTagMask)
#define mfc_write_tag_update(condition) spu_writech(MFC_WrTagUpdate, condition)
#define mfc_write_tag_update_immediate() mfc_write_tag_update(MFC_TAG_UPDATE_IMMEDIATE)
#define mfc_write_tag_update_any() mfc_write_tag_update(MFC_TAG_UPDATE_ANY)
#define mfc_write_tag_update_all() mfc_write_tag_update(MFC_TAG_UPDATE_ALL)
#define mfc_stat_tag_update() spu_readchcnt(MFC_WrTagUpdate)
#define mfc_read_tag_status() spu_readch(MFC_RdTagStat)
#define mfc_read_tag_status_immediate() spu_mfcstat(MFC_TAG_UPDATE_IMMEDIATE)
#define mfc_read_tag_status_any() spu_mfcstat(MFC_TAG_UPDATE_ANY)
#define mfc_read_tag_status_all() spu_mfcstat(MFC_TAG_UPDATE_ALL)
#define mfc_stat_tag_status() spu_readchcnt(MFC_RdTagStat)
#define mfc_read_list_stall_status() spu_readch(MFC_RdListStallStat)
#define mfc_stat_list_stall_status() spu_readchcnt(MFC_RdListStallStat)
#define mfc_write_list_stall_ack(tag) spu_writech(MFC_WrListStallAck, tag)
#define mfc_write_multi_src_sync_request() spu_writech(MFC_WrMSSyncReq, 0)
#define mfc_stat_multi_src_sync_request() spu_readchcnt(MFC_WrMSSyncReq)
#define mfc_begin_critical_section() 0u
#define mfc_end_critical_section(state) ((void)(state))

CELLFS_C CELLFS_CALL unsigned int cellfs_reserve_tags(unsigned int count);
CELLFS_C CELLFS_CALL unsigned int cellfs_release_tags(unsigned int first, unsigned int count);
#define mfc_tag_reserve() cellfs_reserve_tags(1)
#define mfc_tag_release(tag) cellfs_release_tags(tag, 1)
#define mfc_multi_tag_reserve(count) cellfs_reserve_tags(count)
#define mfc_multi_tag_release(first, count) cellfs_release_tags(first, count)

#define spu_read_signal1() spu_readch(SPU_RdSigNotify1)
#define spu_stat_signal1() spu_readchcnt(SPU_RdSigNotify1)
#define spu_read_signal2() spu_readch(SPU_RdSigNotify2)
#define spu_stat_signal2() spu_readchcnt(SPU_RdSigNotify2)
#define spu_read_in_mbox() spu_readch(SPU_RdInMbox)
#define spu_stat_in_mbox() spu_readchcnt(SPU_RdInMbox)
#define spu_write_out_mbox(value) spu_writech(SPU_WrOutMbox, value)
#define spu_stat_out_mbox() spu_readchcnt(SPU_WrOutMbox)
#define spu_write_out_intr_mbox(value) spu_writech(SPU_WrOutIntrMbox, value)
#define spu_stat_out_intr_mbox() spu_readchcnt(SPU_WrOutIntrMbox)
#define spu_read_decrementer() spu_readch(SPU_RdDec)
#define spu_write_decrementer(count) spu_writech(SPU_WrDec, count)
#define spu_read_event_status() spu_readch(SPU_RdEventStat)
#define spu_stat_event_status() spu_readchcnt(SPU_RdEventStat)
#define spu_write_event_mask(mask) spu_writech(SPU_WrEventMask, mask)
#define spu_write_event_ack(events) spu_writech(SPU_WrEventAck, events)
#define spu_read_event_mask() spu_readch(SPU_RdEventMask)
#define spu_read_machine_status() spu_readch(SPU_RdMachStat)

#endif
