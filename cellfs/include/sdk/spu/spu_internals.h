/* An SPU's channels, and the intrinsics that use them. spu-gcc knew these with no header included. */
#ifndef CELLFS_SPU_INTERNALS_H
#define CELLFS_SPU_INTERNALS_H
#pragma GCC system_header

#define SPU_RdEventStat 0
#define SPU_WrEventMask 1
#define SPU_WrEventAck 2
#define SPU_RdSigNotify1 3
#define SPU_RdSigNotify2 4
#define SPU_WrDec 7
#define SPU_RdDec 8
#define MFC_WrMSSyncReq 9
#define SPU_RdEventMask 11
#define SPU_RdEventStatMask 11
#define MFC_RdTagMask 12
#define SPU_RdMachStat 13
#define SPU_WrSRR0 14
#define SPU_RdSRR0 15
#define MFC_LSA 16
#define MFC_EAH 17
#define MFC_EAL 18
#define MFC_Size 19
#define MFC_TagID 20
#define MFC_Cmd 21
#define MFC_WrTagMask 22
#define MFC_WrTagUpdate 23
#define MFC_RdTagStat 24
#define MFC_RdListStallStat 25
#define MFC_WrListStallAck 26
#define MFC_RdAtomicStat 27
#define SPU_WrOutMbox 28
#define SPU_RdInMbox 29
#define SPU_WrOutIntrMbox 30

CELLFS_C CELLFS_CALL unsigned int cellfs_read_channel(unsigned int channel);
CELLFS_C CELLFS_CALL unsigned int cellfs_count_channel(unsigned int channel);
CELLFS_C CELLFS_CALL void cellfs_write_channel(unsigned int channel, unsigned int value);
CELLFS_C CELLFS_CALL unsigned int cellfs_tag_status(unsigned int condition);
CELLFS_C CELLFS_CALL void cellfs_stop(unsigned int code);

/* `room` is how many bytes the compiler knows to follow `ls` in its variable, or all ones. */
CELLFS_C CELLFS_CALL void cellfs_command(const volatile void *ls, unsigned long long ea, unsigned int size,
    unsigned int tag, unsigned int command, unsigned long room);

/* Programs give these as pointers and as integers of either width. */
#define CELLFS_WORD(value) ((unsigned int)(unsigned long long)(value))
#define CELLFS_COMMAND(ls, ea, size, tag, command)                                                 \
    cellfs_command((const volatile void *)(unsigned long)(ls), (unsigned long long)(ea), size, tag, command, \
        __builtin_object_size((const void *)(ls), 0))

#define spu_readch(channel) cellfs_read_channel(channel)
#define spu_readchcnt(channel) cellfs_count_channel(channel)
#define spu_writech(channel, value) cellfs_write_channel(channel, CELLFS_WORD(value))
#define spu_readchqw(channel) ((__vector unsigned int){cellfs_read_channel(channel), 0, 0, 0})
#define spu_writechqw(channel, ...) cellfs_write_channel(channel, (__VA_ARGS__)[0])

#define spu_mfcdma32(ls, ea, size, tag, command) CELLFS_COMMAND(ls, CELLFS_WORD(ea), size, tag, command)
#define spu_mfcdma64(ls, high, low, size, tag, command) \
    CELLFS_COMMAND(ls, (unsigned long long)CELLFS_WORD(high) << 32 | CELLFS_WORD(low), size, tag, command)
#define spu_mfcstat(condition) cellfs_tag_status(condition)

#define spu_stop(code) cellfs_stop(code)

#endif
