/*
 * The CellFS calls. One that returns int gives -1 on failure and leaves a message for sp_rerror.
 *
 * A program defines its entry point, and may leave out parameters from the right:
 *
 *     void cormain(unsigned long long spe, unsigned long long arg, unsigned long long env);
 *
 * `spe` is this SPE's index, `arg` the number given with -a, and `env` is count << 32 | index.
 * The original CellFS, and so `--portable`, wants all three, and gives an opaque handle for `spe`.
 *
 * No libc header is included, so that its names stay free for the program.
 */
#ifndef CELLFS_LIBSPU_H
#define CELLFS_LIBSPU_H

#include <stddef.h>

#include "cellfs_prelude.h"

#ifdef CELLFS_EMULATOR
#include "cellfs_cost.h"
#endif

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef long long s64;

/* Modes: one of the first four, ORed with any of the rest. */
enum {
    Oread = 0x00,
    Owrite = 0x01,
    Ordwr = 0x02,
    Oexec = 0x03,
    Oexcl = 0x04,
    Otrunc = 0x10,
    Orexec = 0x20,
    Orclose = 0x40,
    Oappend = 0x80
};

/* Permission bits, above the usual 0777. */
#define Dmdir 0x80000000u
#define Dmappend 0x40000000u
#define Dmexcl 0x20000000u
#define Dmmount 0x10000000u
#define Dmauth 0x08000000u
#define Dmtmp 0x04000000u

/* Qid types. */
enum {
    Qtdir = 0x80,
    Qtappend = 0x40,
    Qtexcl = 0x20,
    Qtmount = 0x10,
    Qtauth = 0x08,
    Qttmp = 0x04,
    Qtsymlink = 0x02,
    Qtlink = 0x01,
    Qtfile = 0x00
};

/* Starts a coroutine and returns its number. `stack` and `size` are multiples of 16. */
CELLFS_CALL int mkcor(void (*function)(void *), void *argument, void *stack, int size);
/* Lets the SPE's other coroutines run. */
CELLFS_CALL void yield(void);
/* Ends the calling coroutine, from any depth of calls. */
void terminate(void) __attribute__((__noreturn__));
/* The running coroutine's number. */
int corid(void);
/* Warns of this SPE's stacks that are nearly full. */
CELLFS_CALL void checkstack(const char *label);

/* Each returns a descriptor. spc_create truncates a file that exists. */
CELLFS_CALL int spc_open(const char *path, int mode);
CELLFS_CALL int spc_create(const char *path, u32 permissions, int mode);

/* Each returns 0. `whence` is 0 to seek from the start, 1 from here. */
CELLFS_CALL int spc_close(int descriptor);
CELLFS_CALL int spc_remove(const char *path);
CELLFS_CALL int spc_seek(int descriptor, s64 offset, int whence);

/* Each returns the bytes moved. The SPE's other coroutines run meanwhile. */
CELLFS_CALL int spc_read(int descriptor, void *buffer, u32 count);
CELLFS_CALL int spc_write(int descriptor, const void *buffer, u32 count);
CELLFS_CALL int spc_pread(int descriptor, void *buffer, u32 count, u64 offset);
CELLFS_CALL int spc_pwrite(int descriptor, const void *buffer, u32 count, u64 offset);

/* Prints on standard output, in one piece. */
CELLFS_CALL int spc_log(const char *format, ...) __attribute__((__format__(__printf__, 1, 2)));

/* An SPE has one error message. A null message clears it, and null is read when there is none. */
void sp_werror(const char *message);
void sp_rerror(char **message);
int sp_haserror(void);

/* While this is not 0, the SPE's 9P messages are printed on standard error. */
extern int spc_chatty;

#endif
