/* Uses every name in the headers of the release. Written by .ci/compatibility/record. */
#include "libspu.h"
#include "cellfs_cost.h"
#include "spu_intrinsics.h"
_Static_assert(Oread == 0x00, "Oread");
_Static_assert(Owrite == 0x01, "Owrite");
_Static_assert(Ordwr == 0x02, "Ordwr");
_Static_assert(Oexec == 0x03, "Oexec");
_Static_assert(Oexcl == 0x04, "Oexcl");
_Static_assert(Otrunc == 0x10, "Otrunc");
_Static_assert(Orexec == 0x20, "Orexec");
_Static_assert(Orclose == 0x40, "Orclose");
_Static_assert(Oappend == 0x80, "Oappend");
_Static_assert(Dmdir == 0x80000000u, "Dmdir");
_Static_assert(Dmappend == 0x40000000u, "Dmappend");
_Static_assert(Dmexcl == 0x20000000u, "Dmexcl");
_Static_assert(Dmmount == 0x10000000u, "Dmmount");
_Static_assert(Dmauth == 0x08000000u, "Dmauth");
_Static_assert(Dmtmp == 0x04000000u, "Dmtmp");
_Static_assert(Qtdir == 0x80, "Qtdir");
_Static_assert(Qtappend == 0x40, "Qtappend");
_Static_assert(Qtexcl == 0x20, "Qtexcl");
_Static_assert(Qtmount == 0x10, "Qtmount");
_Static_assert(Qtauth == 0x08, "Qtauth");
_Static_assert(Qttmp == 0x04, "Qttmp");
_Static_assert(Qtsymlink == 0x02, "Qtsymlink");
_Static_assert(Qtlink == 0x01, "Qtlink");
_Static_assert(Qtfile == 0x00, "Qtfile");
_Static_assert(__builtin_types_compatible_p(u8, unsigned char), "u8");
_Static_assert(__builtin_types_compatible_p(u16, unsigned short), "u16");
_Static_assert(__builtin_types_compatible_p(u32, unsigned int), "u32");
_Static_assert(__builtin_types_compatible_p(u64, unsigned long long), "u64");
_Static_assert(__builtin_types_compatible_p(s64, long long), "s64");
_Static_assert(__builtin_types_compatible_p(vec_uchar16, vector unsigned char), "vec_uchar16");
_Static_assert(__builtin_types_compatible_p(vec_char16, vector signed char), "vec_char16");
_Static_assert(__builtin_types_compatible_p(vec_ushort8, vector unsigned short), "vec_ushort8");
_Static_assert(__builtin_types_compatible_p(vec_short8, vector signed short), "vec_short8");
_Static_assert(__builtin_types_compatible_p(vec_uint4, vector unsigned int), "vec_uint4");
_Static_assert(__builtin_types_compatible_p(vec_int4, vector signed int), "vec_int4");
_Static_assert(__builtin_types_compatible_p(vec_ullong2, vector unsigned long long), "vec_ullong2");
_Static_assert(__builtin_types_compatible_p(vec_llong2, vector signed long long), "vec_llong2");
_Static_assert(__builtin_types_compatible_p(vec_float4, vector float), "vec_float4");
_Static_assert(__builtin_types_compatible_p(vec_double2, vector double), "vec_double2");
_Static_assert(__builtin_types_compatible_p(qword, vector signed char), "qword");
void *volatile used;
void cormain(void)
{
#ifndef mkcor
    used = (void *)&mkcor;
#endif
#ifndef yield
    used = (void *)&yield;
#endif
#ifndef terminate
    used = (void *)&terminate;
#endif
#ifndef corid
    used = (void *)&corid;
#endif
#ifndef checkstack
    used = (void *)&checkstack;
#endif
#ifndef spc_open
    used = (void *)&spc_open;
#endif
#ifndef spc_create
    used = (void *)&spc_create;
#endif
#ifndef spc_close
    used = (void *)&spc_close;
#endif
#ifndef spc_remove
    used = (void *)&spc_remove;
#endif
#ifndef spc_seek
    used = (void *)&spc_seek;
#endif
#ifndef spc_read
    used = (void *)&spc_read;
#endif
#ifndef spc_write
    used = (void *)&spc_write;
#endif
#ifndef spc_pread
    used = (void *)&spc_pread;
#endif
#ifndef spc_pwrite
    used = (void *)&spc_pwrite;
#endif
#ifndef spc_log
    used = (void *)&spc_log;
#endif
#ifndef sp_werror
    used = (void *)&sp_werror;
#endif
#ifndef sp_rerror
    used = (void *)&sp_rerror;
#endif
#ifndef sp_haserror
    used = (void *)&sp_haserror;
#endif
#ifndef spc_chatty
    used = (void *)&spc_chatty;
#endif
#ifndef cellfs_cycles
    used = (void *)&cellfs_cycles;
#endif
#ifndef cellfs_flops
    used = (void *)&cellfs_flops;
#endif
#ifndef spu_splats
    used = (void *)&spu_splats;
#endif
#ifndef spu_extract
    used = (void *)&spu_extract;
#endif
#ifndef spu_insert
    used = (void *)&spu_insert;
#endif
#ifndef spu_promote
    used = (void *)&spu_promote;
#endif
#ifndef spu_add
    used = (void *)&spu_add;
#endif
#ifndef spu_sub
    used = (void *)&spu_sub;
#endif
#ifndef spu_mul
    used = (void *)&spu_mul;
#endif
#ifndef spu_msub
    used = (void *)&spu_msub;
#endif
#ifndef spu_nmsub
    used = (void *)&spu_nmsub;
#endif
#ifndef spu_nmadd
    used = (void *)&spu_nmadd;
#endif
#ifndef spu_madd
    used = (void *)&spu_madd;
#endif
#ifndef spu_re
    used = (void *)&spu_re;
#endif
#ifndef spu_rsqrte
    used = (void *)&spu_rsqrte;
#endif
#ifndef spu_mule
    used = (void *)&spu_mule;
#endif
#ifndef spu_mulo
    used = (void *)&spu_mulo;
#endif
#ifndef spu_mulh
    used = (void *)&spu_mulh;
#endif
#ifndef spu_mulsr
    used = (void *)&spu_mulsr;
#endif
#ifndef spu_mhhadd
    used = (void *)&spu_mhhadd;
#endif
#ifndef spu_addx
    used = (void *)&spu_addx;
#endif
#ifndef spu_subx
    used = (void *)&spu_subx;
#endif
#ifndef spu_genc
    used = (void *)&spu_genc;
#endif
#ifndef spu_genb
    used = (void *)&spu_genb;
#endif
#ifndef spu_gencx
    used = (void *)&spu_gencx;
#endif
#ifndef spu_genbx
    used = (void *)&spu_genbx;
#endif
#ifndef spu_absd
    used = (void *)&spu_absd;
#endif
#ifndef spu_avg
    used = (void *)&spu_avg;
#endif
#ifndef spu_sumb
    used = (void *)&spu_sumb;
#endif
#ifndef spu_and
    used = (void *)&spu_and;
#endif
#ifndef spu_or
    used = (void *)&spu_or;
#endif
#ifndef spu_xor
    used = (void *)&spu_xor;
#endif
#ifndef spu_andc
    used = (void *)&spu_andc;
#endif
#ifndef spu_orc
    used = (void *)&spu_orc;
#endif
#ifndef spu_nand
    used = (void *)&spu_nand;
#endif
#ifndef spu_nor
    used = (void *)&spu_nor;
#endif
#ifndef spu_eqv
    used = (void *)&spu_eqv;
#endif
#ifndef spu_orx
    used = (void *)&spu_orx;
#endif
#ifndef spu_sel
    used = (void *)&spu_sel;
#endif
#ifndef spu_shuffle
    used = (void *)&spu_shuffle;
#endif
#ifndef spu_cmpeq
    used = (void *)&spu_cmpeq;
#endif
#ifndef spu_cmpgt
    used = (void *)&spu_cmpgt;
#endif
#ifndef spu_cmpabseq
    used = (void *)&spu_cmpabseq;
#endif
#ifndef spu_cmpabsgt
    used = (void *)&spu_cmpabsgt;
#endif
#ifndef spu_sl
    used = (void *)&spu_sl;
#endif
#ifndef spu_sr
    used = (void *)&spu_sr;
#endif
#ifndef spu_sra
    used = (void *)&spu_sra;
#endif
#ifndef spu_rlmask
    used = (void *)&spu_rlmask;
#endif
#ifndef spu_rlmaska
    used = (void *)&spu_rlmaska;
#endif
#ifndef spu_rl
    used = (void *)&spu_rl;
#endif
#ifndef spu_slqw
    used = (void *)&spu_slqw;
#endif
#ifndef spu_slqwbyte
    used = (void *)&spu_slqwbyte;
#endif
#ifndef spu_slqwbytebc
    used = (void *)&spu_slqwbytebc;
#endif
#ifndef spu_rlqw
    used = (void *)&spu_rlqw;
#endif
#ifndef spu_rlqwbyte
    used = (void *)&spu_rlqwbyte;
#endif
#ifndef spu_rlqwbytebc
    used = (void *)&spu_rlqwbytebc;
#endif
#ifndef spu_rlmaskqw
    used = (void *)&spu_rlmaskqw;
#endif
#ifndef spu_rlmaskqwbyte
    used = (void *)&spu_rlmaskqwbyte;
#endif
#ifndef spu_rlmaskqwbytebc
    used = (void *)&spu_rlmaskqwbytebc;
#endif
#ifndef spu_maskb
    used = (void *)&spu_maskb;
#endif
#ifndef spu_maskh
    used = (void *)&spu_maskh;
#endif
#ifndef spu_maskw
    used = (void *)&spu_maskw;
#endif
#ifndef spu_cntb
    used = (void *)&spu_cntb;
#endif
#ifndef spu_cntlz
    used = (void *)&spu_cntlz;
#endif
#ifndef spu_gather
    used = (void *)&spu_gather;
#endif
#ifndef spu_convts
    used = (void *)&spu_convts;
#endif
#ifndef spu_convtu
    used = (void *)&spu_convtu;
#endif
#ifndef spu_convtf
    used = (void *)&spu_convtf;
#endif
#ifndef spu_extend
    used = (void *)&spu_extend;
#endif
#ifndef spu_roundtf
    used = (void *)&spu_roundtf;
#endif
}
