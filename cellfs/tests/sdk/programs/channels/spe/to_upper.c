#include <spu_intrinsics.h>
#include <spu_mfcio.h>

typedef union { unsigned long long all; struct { unsigned long hi, lo; } half; } ea_t;

int main(ea_t from, vector unsigned long long to, unsigned int size)
{
    vector unsigned char line[4];
    int i, changed = 0;

    spu_writech(MFC_LSA, (unsigned int)line);
    spu_writech(MFC_EAH, from.half.hi);
    spu_writech(MFC_EAL, from.half.lo);
    spu_writech(MFC_Size, size);
    spu_writech(MFC_TagID, 5);
    spu_writech(MFC_Cmd, MFC_GET_CMD);
    spu_writech(MFC_WrTagMask, 1 << 5);
    spu_writech(MFC_WrTagUpdate, MFC_TAG_UPDATE_ANY);
    while (spu_readchcnt(MFC_RdTagStat) == 0) ;
    spu_readch(MFC_RdTagStat);
    for (i = 0; i < 64; i++) changed += ((char *)line)[i] >= 'a';
    for (i = 0; i < 4; i++) line[i] = spu_sel(line[i], spu_xor(line[i], 0x20), spu_cmpgt(line[i], 'a' - 1));
    spu_mfcdma64(line, mfc_ea2h(spu_extract(to, 0)), mfc_ea2l(spu_extract(to, 0)), size, 5, MFC_PUT_CMD);
    (void)spu_mfcstat(2);
    spu_writech(SPU_WrOutMbox, changed);
    return 0;
}
