/*
 * What the libraries of both sides share: the way in from the emulator, and the way out to it.
 *
 * The program runs on a stack below 2 GiB, so that the address of a local variable fits in 32 bits. A call
 * goes out by its name. Nothing ever unwinds through C: when a thread must end early, its call returns
 * LEAVE and it jumps back to the emulator's stack.
 */
#include <errno.h>
#include <stddef.h>
#include <ucontext.h>

typedef unsigned long word;

static word cellfs_ask(const char *name, word a, word b, word c, word d, word e, word f);

/* The heap lies below 2 GiB too, and the emulator keeps its books. */
#define CELLFS_ASK_HEAP(name, a, b) (cellfs_monitor.caller = CELLFS_CALLER, cellfs_ask(name, (word)(a), b, 0, 0, 0, 0))
#define CELLFS_RAW_ALLOCATE(size, alignment) (void *)CELLFS_ASK_HEAP("allocate", size, alignment)
#define CELLFS_RAW_ALLOCATE_ZEROS(size) (void *)CELLFS_ASK_HEAP("allocate_zeros", size, 1)
#define CELLFS_RAW_REALLOCATE(old, size) (void *)CELLFS_ASK_HEAP("reallocate", old, size)
#define CELLFS_RAW_FREE(block) CELLFS_ASK_HEAP("free", block, 0)
#define CELLFS_RAW_SIZE(block) CELLFS_ASK_HEAP("size_of_block", block, 0)

#include "../cellfs_monitor.c"

#define LEAVE 1

/* These two are mirrored in the emulator's c/sdk/abi.rs. */
struct request {
    const char *name;
    size_t name_length;
    word arguments[6], caller, cycles, flops, result;
    int error;
};

struct start {
    void *context;
    cellfs_server *serve;
    void *stack;
    size_t stack_size;
    void (**constructors)(void); /* which loading has left for us to run */
    size_t constructor_count;
    void *(*function)(void *);   /* null for main */
    void *argument;
    struct request last;         /* its result, and what it computed after its last call */
};

struct thread {
    struct start *start;
    ucontext_t way_out;
};

static struct thread *running CELLFS_UNCHARGED;

/* Each side defines these. */
static word run_program(struct start *start);
static void before_call(struct request *request);
static void after_call(void);

__attribute__((__noreturn__)) static void leave(word result)
{
    running->start->last.result = result;
    setcontext(&running->way_out);
    __builtin_trap();
}

static word cellfs_ask(const char *name, word a, word b, word c, word d, word e, word f)
{
    struct thread *self = running;
    struct request request = {.name = name, .arguments = {a, b, c, d, e, f}, .caller = cellfs_monitor.caller.code};
    int own_error = errno, outcome;

    if (!self)
        return 0;
    /* A compiler must not make this a call of strlen, which the checker hears of. */
    while (((const volatile char *)name)[request.name_length])
        request.name_length++;
    before_call(&request);
    outcome = cellfs_call_out(self->start->serve, self->start->context, &request);
    running = self;
    after_call();
    errno = request.error ? request.error : own_error;
    if (outcome == LEAVE)
        leave((word)-1);
    return request.result;
}

#define ASK(name, a, b, c, d) (CELLFS_NOTE_CALLER(), cellfs_ask(name, (word)(a), (word)(b), (word)(c), (word)(d), 0, 0))

/* Every argument and result is an integer or a pointer, so one type does for all. The name avoids libc's prototype. */
#define FORWARD(name)                                                                               \
    CELLFS_REPLACEMENT word cellfs_forward_##name(word, word, word, word, word, word) __asm__(#name); \
    word cellfs_forward_##name(word a, word b, word c, word d, word e, word f)                      \
    {                                                                                               \
        CELLFS_NOTE_CALLER();                                                                       \
        return cellfs_ask(#name, a, b, c, d, e, f);                                                 \
    }

static void begin(void)
{
    struct start *start = running->start;

    after_call();
    cellfs_note_entry();
    for (size_t index = 0; index < start->constructor_count; index++)
        start->constructors[index]();
    leave(run_program(start));
}

/* The whole life of one thread of the PPE, or of one run of an SPU's program. */
__attribute__((__visibility__("default"))) void cellfs_sdk_v1(struct start *start)
{
    struct thread self = {.start = start};
    ucontext_t low;

    getcontext(&low);
    low.uc_link = NULL;
    low.uc_stack.ss_sp = start->stack;
    low.uc_stack.ss_size = start->stack_size;
    makecontext(&low, begin, 0);
    running = &self;
    swapcontext(&self.way_out, &low);
    before_call(&start->last);
    running = NULL;
}

/* What is to be done at exit must be done by the program's own thread, not when it is unloaded. */
static struct farewell {
    void (*function)(void *);
    void *argument;
    struct farewell *older;
} *farewells CELLFS_UNCHARGED;

CELLFS_REPLACEMENT int __cxa_atexit(void (*function)(void *), void *argument, void *library)
{
    struct farewell *farewell = CELLFS_RAW_ALLOCATE(sizeof *farewell, 1);

    (void)library;
    if (!farewell)
        return -1;
    *farewell = (struct farewell){function, argument, farewells};
    farewells = farewell;
    return 0;
}

static void say_farewells(void)
{
    for (struct farewell *farewell; (farewell = farewells) != NULL; farewell->function(farewell->argument))
        farewells = farewell->older;
}

CELLFS_REPLACEMENT void *malloc_align(unsigned size, unsigned log2)
{
    return cellfs_allocate(size, 1ul << (log2 & 31), CELLFS_CALLER);
}

CELLFS_REPLACEMENT void *calloc_align(unsigned count, unsigned size, unsigned log2)
{
    void *block = cellfs_allocate((size_t)count * size, 1ul << (log2 & 31), CELLFS_CALLER);

    return block ? CELLFS_REAL(void *, memset, void *, int, size_t)(block, 0, (size_t)count * size) : NULL;
}

/* A block keeps the alignment that it had. */
CELLFS_REPLACEMENT void *realloc_align(void *old, unsigned size, unsigned log2)
{
    return old ? cellfs_reallocate(old, size, CELLFS_CALLER) : cellfs_allocate(size, 1ul << (log2 & 31), CELLFS_CALLER);
}

CELLFS_REPLACEMENT void free_align(void *block) { free(block); }

/* Programs call the inline forms with no header, too. */
#define ALIAS(name, target) CELLFS_REPLACEMENT __typeof__(target) name __attribute__((__alias__(#target)));
ALIAS(_malloc_align, malloc_align)
ALIAS(_free_align, free_align)

FORWARD(cellfs_spin) FORWARD(cellfs_wait) FORWARD(cellfs_time_base)
FORWARD(cellfs_word_add) FORWARD(cellfs_word_set) FORWARD(cellfs_word_replace)
FORWARD(time) FORWARD(clock) FORWARD(times) FORWARD(ftime) FORWARD(gettimeofday) FORWARD(clock_gettime)
FORWARD(sleep) FORWARD(usleep) FORWARD(nanosleep)
