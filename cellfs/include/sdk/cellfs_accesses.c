/*
 * Tells the checker of the PPE's own loads and stores. Part of cellfs_ppu.c, for --check.
 *
 * Nothing else runs between two of a thread's calls, so all its accesses in that time are alike to the checker.
 * Bytes that it has used already are left out, and each instruction's neighbouring ones become one run.
 *
 * A volatile access is to a flag, and gives order. But one instruction that sweeps over more than a cache
 * line of volatile bytes is working on data.
 */
#include <sys/mman.h>

#define LOW_MEMORY (1ul << 31)
#define RUNS 64
#define LARGEST_FLAG 128

/* For 16 bytes of memory: which of them have been loaded, and stored, in a period between calls. */
struct shadow {
    unsigned period;
    unsigned short used[2];
};

struct run {
    size_t code, start, end;
    int stores;
};

static struct shadow *shadows;
static unsigned period = 1;
static struct run runs[RUNS], volatile_runs[RUNS];
static int has_runs, has_volatile_runs;

#define tell(name, ...) tell_with_length(name, sizeof name - 1, __VA_ARGS__)

/* This calls nothing of libc's, since that would be another access to tell of. */
static void tell_with_length(const char *name, size_t length, const struct run *run)
{
    static struct request request;
    int own_error = errno;

    request.name = name, request.name_length = length, request.caller = run->code;
    request.arguments[0] = run->start, request.arguments[1] = run->end, request.arguments[2] = run->stores;
    running->start->serve(running->start->context, &request);
    errno = own_error;
}

static void end_run(struct run *run, size_t least)
{
    if (run->end - run->start > least)
        tell("accessed", run);
    run->start = run->end = run->code = 0;
}

static void end_runs(struct run *all, int *has_any, size_t least)
{
    for (int index = 0; *has_any && index < RUNS; index++)
        if (all[index].code)
            end_run(&all[index], least);
    *has_any = 0;
}

static struct run *extend(struct run *all, size_t least, struct run more)
{
    struct run *run = &all[(more.code / 4 * 2 + more.stores) % (RUNS - 3)];

    if (run->code != more.code || run->stores != more.stores || more.start > run->end || more.end < run->start) {
        end_run(run, least);
        *run = more;
    }
    run->start = more.start < run->start ? more.start : run->start;
    run->end = more.end > run->end ? more.end : run->end;
    return run;
}

static int is_news(size_t start, size_t size, int stores)
{
    struct shadow *shadow = &shadows[start / 16];
    unsigned bits = size > 16 ? ~0u : ((1u << size) - 1) << start % 16;

    if (shadow->period != period)
        *shadow = (struct shadow){period, {0, 0}};
    if ((shadow->used[stores] & bits) == bits)
        return 0;
    shadow->used[stores] |= bits & (size > 16 ? 0 : 0xffff);
    return 1;
}

static void hear(void *listener, int event, size_t start, size_t size, size_t code, size_t stack)
{
    (void)listener, (void)stack;
    if (event == CELLFS_ALLOCATED) {
        tell("allocated", &(struct run){code, start, start + size, 0});
    } else if (event <= CELLFS_STORE && running && is_news(start, size, event == CELLFS_STORE)) {
        extend(runs, 0, (struct run){code, start, start + size, event == CELLFS_STORE});
        has_runs = 1;
    }
}

static void use_flag(struct run access)
{
    end_runs(runs, &has_runs, 0);
    tell("used_flag", &access);
    period++;
}

static void note_volatile(size_t start, size_t size, int stores, size_t code)
{
    struct run access = {code, start, start + size, stores}, *run;

    if (!running || start >= LOW_MEMORY)
        return;
    run = &volatile_runs[(code / 4 * 2 + stores) % (RUNS - 3)];
    if (!stores && run->code == code && start >= run->start && access.end <= run->end)
        return;
    run = extend(volatile_runs, LARGEST_FLAG, access);
    has_volatile_runs = 1;
    if (run->end - run->start <= LARGEST_FLAG)
        use_flag(access);
}

static void cellfs_note_atomic(const volatile void *place, size_t size, int writes, size_t code)
{
    for (int stores = 0; stores <= writes && running && (size_t)place < LOW_MEMORY; stores++)
        use_flag((struct run){code, (size_t)place, (size_t)place + size, stores});
}

#define VOLATILE_HOOKS(prefix, size)                                                                              \
    CELLFS_HOOK void prefix##read##size(void *at) { note_volatile((size_t)at, size, 0, CELLFS_CALLER.code); }     \
    CELLFS_HOOK void prefix##write##size(void *at) { note_volatile((size_t)at, size, 1, CELLFS_CALLER.code); }
#define VOLATILE_HOOKS_OF_SIZE(size) VOLATILE_HOOKS(__tsan_volatile_, size) VOLATILE_HOOKS(__tsan_unaligned_volatile_, size)

VOLATILE_HOOKS_OF_SIZE(1)
VOLATILE_HOOKS_OF_SIZE(2)
VOLATILE_HOOKS_OF_SIZE(4)
VOLATILE_HOOKS_OF_SIZE(8)
VOLATILE_HOOKS_OF_SIZE(16)

static void before_call(struct request *request)
{
    (void)request;
    end_runs(runs, &has_runs, 0);
    end_runs(volatile_runs, &has_volatile_runs, LARGEST_FLAG);
    period++;
}

/* The monitor's hooks report the accesses to buffers in flight, so all of low memory is said to be one. */
static void after_call(void)
{
    static const struct cellfs_buffer everything = {0, LOW_MEMORY, 1};

    if (shadows)
        return;
    shadows = CELLFS_REAL(void *, mmap, void *, size_t, int, int, int, off_t)(
        NULL, LOW_MEMORY / 16 * sizeof *shadows, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (shadows == MAP_FAILED) {
        perror("cannot reserve addresses for the checker");
        abort();
    }
    cellfs_monitor.listener = cellfs_monitor.notify = hear;
    cellfs_monitor.buffers = &everything;
    cellfs_monitor.buffer_count = 1;
    cellfs_monitor.buffers_end = LOW_MEMORY;
}

__attribute__((__destructor__)) static void forget_shadows(void)
{
    if (shadows)
        CELLFS_REAL(int, munmap, void *, size_t)(shadows, LOW_MEMORY / 16 * sizeof *shadows);
}
