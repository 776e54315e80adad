/*
 * What the emulator sees of a program between its calls: where it called from, its stack and its heap.
 * A front end's library includes this file. Nothing here is for programs to use.
 * It defines _GNU_SOURCE before any header.
 */
#include <dlfcn.h>
#include <stddef.h>

#ifdef __APPLE__
#define CELLFS_UNCHARGED
#else
/* The program's static data is charged to the local store. This section is not. */
#define CELLFS_UNCHARGED __attribute__((__section__(".cellfs")))
#endif

/* Takes the place of libc's function in this program alone, unless the program defines the name itself. */
#define CELLFS_REPLACEMENT __attribute__((__weak__, __visibility__("hidden")))

/* The function that such a replacement hides. */
#define CELLFS_REAL(type, name, ...)                                                 \
    (*__extension__({                                                                \
        static char real_name[] CELLFS_UNCHARGED = #name;                            \
        static void *real CELLFS_UNCHARGED;                                          \
        (type (*)(__VA_ARGS__))(real ? real : (real = dlsym(RTLD_DEFAULT, real_name))); \
    }))

/*
 * These are mirrored in the emulator's c/monitor/abi.rs, and are part of every built program. To change
 * one, add a cellfs_monitor_v2 and keep serving this version.
 */
enum cellfs_event { CELLFS_LOAD, CELLFS_STORE, CELLFS_DEEPER, CELLFS_ALLOCATED, CELLFS_FREED };

/* A place in the program's code, and its stack pointer there. */
struct cellfs_position {
    size_t code, stack;
};

struct cellfs_buffer {
    size_t start, end, is_being_filled;
};

static struct cellfs_monitor {
    struct cellfs_position caller; /* of the call in progress */
    size_t stack_top;              /* where the running coroutine's own frames begin */
    size_t heap, heap_peak, heap_peak_code, ignores_heap;

    /* The rest is for --check. The listener is null unless a coroutine is running the program's code. */
    void *listener;
    void (*notify)(void *listener, int event, size_t address, size_t size, size_t code, size_t stack);
    size_t stack_floor; /* frames below this are news */
    const struct cellfs_buffer *buffers; /* in flight */
    size_t buffer_count, buffers_start, buffers_end;
    size_t suspended_code, suspended_frame, suspended_return;
} cellfs_monitor CELLFS_UNCHARGED;

__attribute__((__visibility__("default"))) struct cellfs_monitor *cellfs_monitor_v1(void)
{
    return &cellfs_monitor;
}

#define CELLFS_CALLER \
    ((struct cellfs_position){(size_t)__builtin_return_address(0), (size_t)__builtin_frame_address(0)})

/* Comes first in each function that the program calls. */
#define CELLFS_NOTE_CALLER() (cellfs_monitor.caller = CELLFS_CALLER)

/* Comes before the library calls what was compiled with the program, on its way to the emulator. */
#define CELLFS_STOP_MEASURING() (cellfs_monitor.stack_floor = 0)

/* Comes just before the call that starts a coroutine's own code. */
__attribute__((__noinline__, __unused__)) static void cellfs_note_entry(void)
{
    size_t top = (size_t)__builtin_frame_address(0);

    if (cellfs_monitor.stack_floor)
        cellfs_monitor.stack_floor += top - cellfs_monitor.stack_top;
    cellfs_monitor.stack_top = top;
}

typedef int cellfs_server(void *context, const void *request);

__attribute__((__noinline__)) static void cellfs_note_suspension(void)
{
    cellfs_monitor.suspended_code = (size_t)__builtin_return_address(0);
}

/* Leaves every register in this function's frame, from which the checker can then walk the stack. */
#define CELLFS_OPEN_FRAME()                                                    \
    do {                                                                       \
        __builtin_unwind_init();                                               \
        cellfs_monitor.suspended_frame = (size_t)__builtin_dwarf_cfa();        \
        cellfs_monitor.suspended_return = (size_t)__builtin_return_address(0); \
        cellfs_note_suspension();                                              \
    } while (0)

__attribute__((__noinline__)) static void cellfs_notify(
    enum cellfs_event event, size_t address, size_t size, struct cellfs_position from)
{
    CELLFS_OPEN_FRAME();
    if (cellfs_monitor.listener)
        cellfs_monitor.notify(cellfs_monitor.listener, event, address, size, from.code, from.stack);
    /* The frame must outlast the call. */
    __asm__ volatile("");
}

__attribute__((__noinline__)) static int cellfs_call_out_openly(
    cellfs_server *serve, void *context, const void *request)
{
    volatile int result;

    CELLFS_OPEN_FRAME();
    result = serve(context, request);
    return result;
}

/* The way from a front end's library to the emulator. */
static __inline__ int cellfs_call_out(cellfs_server *serve, void *context, const void *request)
{
    return cellfs_monitor.listener ? cellfs_call_out_openly(serve, context, request) : serve(context, request);
}

#ifdef CELLFS_CHECKED
#include "cellfs_checked.c"
#else
#define cellfs_load_text(text, limit, from) CELLFS_REAL(size_t, strnlen, const char *, size_t)(text, limit)
#define cellfs_load_printed(format, values, from) ((void)0)
#endif

#include "cellfs_heap.c"
