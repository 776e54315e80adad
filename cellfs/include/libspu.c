/*
 * The emulator's libspu: link it into every program.
 *
 * Each SPE loads its own copy of the program, so the statics here are per SPE, and only one
 * coroutine uses them at a time. A call becomes a request to the emulator. Nothing ever unwinds
 * through C: when a coroutine must end early, its request returns LEAVE and it jumps to its start.
 *
 * The definitions are weak, so a program may use any of these names for something of its own.
 */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>

#include "cellfs_libc.c"
#include "cellfs_monitor.c"
#include "libspu.h"

#define LIBRARY __attribute__((__weak__, __visibility__("hidden")))
#define LEAVE (-2)
#define MESSAGE_SIZE 512

/*
 * These three are mirrored in the emulator's c/libspu/abi.rs, and are part of every built program. To
 * change one, add a cellfs_run_v2 and keep serving this version.
 */
enum operation {
    SPAWN, YIELD, END, OPEN, CREATE, CLOSE, REMOVE, SEEK, READ, WRITE, PREAD, PWRITE, LOG,
    WARN_OF_STACK, LIBC_CLOSE, SYNC_NOTE
};

struct request {
    u64 cycles, flops; /* computed since the last request */
    u64 count, offset;
    const void *pointer;
    void *argument;
    void (*function)(void *);
    char *message; /* receives the reason for a result of -1 */
    int operation, number, chatty, in_frames;
};

struct start {
    u64 spe, arg, env;
    void *context;
    cellfs_server *serve;
    int (*format)(char *to, size_t size, const char *format, va_list values);
    void (*function)(void *); /* null for cormain */
    void *argument;
    int number, stack_size;
};

struct coroutine {
    const struct start *start;
    struct coroutine *next;
    size_t deepest; /* bytes of the program's own frames, as seen at its calls */
    jmp_buf way_out;
};

struct cellfs_meter {
    void (*drain)(u64 *even, u64 *odd);
    struct cellfs_meter *next;
};

static struct coroutine *running, *coroutines;
static struct cellfs_meter *meters;
static u64 declared_cycles, declared_flops;
static char message[MESSAGE_SIZE];
static int has_message, has_exited;

LIBRARY int spc_chatty;

__attribute__((__visibility__("hidden"))) void cormain(u64 spe, u64 arg, u64 env);

/* Returns when it is this coroutine's turn again. */
__attribute__((__noinline__)) static int submit(struct request *request)
{
    struct coroutine *self = running;
    u64 even = 0, odd = 0;
    int result;

    CELLFS_STOP_MEASURING();
    for (struct cellfs_meter *meter = meters; meter; meter = meter->next)
        meter->drain(&even, &odd);
    request->cycles = declared_cycles + (even > odd ? even : odd);
    request->flops = declared_flops;
    declared_cycles = declared_flops = 0;
    request->chatty = spc_chatty;
    request->message = message;

    leave_libc();
    result = cellfs_call_out(self->start->serve, self->start->context, request);
    enter_libc();
    running = self;
    has_message |= result == -1 && request->operation != LIBC_CLOSE;
    return result;
}

/* Ends the running coroutine from any depth. */
__attribute__((__noreturn__)) static void finish(int status)
{
    if (!running)
        __builtin_trap();
    submit(&(struct request){.operation = END, .number = status});
    _longjmp(running->way_out, 1);
}

static void note_depth(const void *local)
{
    size_t depth = (size_t)running - (size_t)local;

    if (running && depth > running->deepest)
        running->deepest = depth;
}

static int call(struct request *request)
{
    int result;

    if (!running) {
        sp_werror("no coroutine is running; CellFS calls work only from cormain on");
        return -1;
    }
    note_depth(request);
    result = submit(request);
    if (result == LEAVE)
        _longjmp(running->way_out, 1);
    if (has_exited)
        finish(0);
    return result;
}

#define CALL(...) (CELLFS_NOTE_CALLER(), call(&(struct request){.operation = __VA_ARGS__}))

/* The whole life of one coroutine. */
__attribute__((__visibility__("default"))) void cellfs_run_v1(const struct start *start)
{
    struct coroutine self = {.start = start, .next = coroutines};
    struct coroutine **link;

    running = coroutines = &self;
    enter_libc();
    if (_setjmp(self.way_out) == 0 && !has_exited) {
        cellfs_note_entry();
        if (start->function)
            start->function(start->argument);
        else
            cormain(start->spe, start->arg, start->env);
        /* On a Cell the locals of an ended coroutine last, and programs rely on it: step over them. */
        __asm__ volatile("" : : "r"(__builtin_alloca(self.deepest)) : "memory");
        submit(&(struct request){.operation = END});
    }
    for (link = &coroutines; *link != &self; link = &(*link)->next)
        continue;
    *link = self.next;
    running = NULL;
    leave_libc();
}

LIBRARY int mkcor(void (*function)(void *), void *argument, void *stack, int size)
{
    struct request request = {
        .operation = SPAWN, .function = function, .argument = argument, .pointer = stack, .number = size};
    size_t low = (size_t)&request, span = (size_t)running - low;

    /* Bit 0: the stack is one of the caller's locals. Bit 1: the argument points to one. */
    request.in_frames = ((size_t)stack - low < span) | ((size_t)argument - low < span) << 1;
    CELLFS_NOTE_CALLER();
    return call(&request);
}

LIBRARY void yield(void) { CALL(YIELD); }

LIBRARY void terminate(void)
{
    CELLFS_NOTE_CALLER();
    finish(0);
}

LIBRARY int corid(void) { return running ? running->start->number : 0; }

LIBRARY void checkstack(const char *label)
{
    struct request request = {.operation = WARN_OF_STACK, .pointer = label};

    note_depth(&request);
    for (struct coroutine *other = coroutines; other; other = other->next) {
        request.number = other->start->number;
        request.count = other->deepest;
        request.offset = other->start->stack_size;
        if (request.count > request.offset / 8 * 7) {
            CELLFS_NOTE_CALLER();
            call(&request);
        }
    }
}

LIBRARY int spc_open(const char *path, int mode) { return CALL(OPEN, .pointer = path, .number = mode); }

LIBRARY int spc_create(const char *path, u32 permissions, int mode)
{
    return CALL(CREATE, .pointer = path, .count = permissions, .number = mode);
}

LIBRARY int spc_close(int descriptor) { return CALL(CLOSE, .number = descriptor); }

LIBRARY int spc_remove(const char *path) { return CALL(REMOVE, .pointer = path); }

LIBRARY int spc_seek(int descriptor, s64 offset, int whence)
{
    return CALL(SEEK, .number = descriptor, .offset = offset, .count = whence);
}

LIBRARY int spc_read(int descriptor, void *buffer, u32 count)
{
    return CALL(READ, .number = descriptor, .pointer = buffer, .count = count);
}

LIBRARY int spc_write(int descriptor, const void *buffer, u32 count)
{
    return CALL(WRITE, .number = descriptor, .pointer = buffer, .count = count);
}

LIBRARY int spc_pread(int descriptor, void *buffer, u32 count, u64 offset)
{
    return CALL(PREAD, .number = descriptor, .pointer = buffer, .count = count, .offset = offset);
}

LIBRARY int spc_pwrite(int descriptor, const void *buffer, u32 count, u64 offset)
{
    return CALL(PWRITE, .number = descriptor, .pointer = buffer, .count = count, .offset = offset);
}

/* The emulator sets `to` and `size`, and calls render until the text fits. */
struct text {
    char *to;
    size_t size;
    int length;
    const char *format;
    va_list values;
};

static void render(void *argument)
{
    struct text *text = argument;
    va_list values;

    va_copy(values, text->values);
    enter_libc();
    text->length = running->start->format(text->to, text->size, text->format, values);
    leave_libc();
    va_end(values);
}

LIBRARY int spc_log(const char *format, ...)
{
    struct text text = {.format = format};
    int result;

    va_start(text.values, format);
    cellfs_load_printed(format, text.values, CELLFS_CALLER);
    result = CALL(LOG, .pointer = format, .function = render, .argument = &text);
    va_end(text.values);
    return result;
}

LIBRARY void sp_werror(const char *text)
{
    size_t length = 0;

    has_message = text != NULL;
    if (!text)
        return;
    for (; text[length] && length < MESSAGE_SIZE - 1; length++)
        message[length] = text[length];
    message[length] = '\0';
}

LIBRARY void sp_rerror(char **text)
{
    if (text)
        *text = has_message ? message : NULL;
}

LIBRARY int sp_haserror(void) { return has_message; }

/* For cellfs_sync.h, whose calls return no error. */
LIBRARY void cellfs_sync_note(int note, const char *kind, const char *text, u32 size)
{
    if (CALL(SYNC_NOTE, .number = note, .argument = (void *)kind, .pointer = text, .count = size) < 0)
        finish(1);
}

LIBRARY void cellfs_cycles(u64 cycles) { declared_cycles += cycles; }

LIBRARY void cellfs_flops(u64 flops) { declared_flops += flops; }

LIBRARY void cellfs_add_meter(struct cellfs_meter *meter)
{
    meter->next = meters;
    meters = meter;
}

/* The parts of libc that would otherwise act on the whole emulator. */

LIBRARY int close(int descriptor)
{
    int result = CALL(LIBC_CLOSE, .number = descriptor);

    if (result < 0)
        errno = EBADF;
    return result;
}

/* gcc would make two of these call the third, which would then take that call for the program's. */
#ifdef __clang__
#define KEPT_APART
#else
#define KEPT_APART __attribute__((__no_icf__))
#endif

#define EXIT(name)                           \
    LIBRARY KEPT_APART void name(int status) \
    {                                        \
        CELLFS_NOTE_CALLER();                \
        has_exited = 1;                      \
        finish(status);                      \
    }

EXIT(exit)
EXIT(_exit)
EXIT(_Exit)
