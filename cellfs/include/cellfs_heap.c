/*
 * The malloc family, counted. Part of cellfs_monitor.c.
 *
 * The checker hears of each block. Otherwise there is only a sum, which the emulator reads at each call.
 */
#include <errno.h>

/* A front end may define these five, to keep the heap elsewhere. */
#ifndef CELLFS_RAW_ALLOCATE
static void *cellfs_aligned_block(size_t size, size_t alignment)
{
    void *block;
    int error = CELLFS_REAL(int, posix_memalign, void **, size_t, size_t)(&block, alignment, size);

    return error ? (errno = error, NULL) : block;
}

#define CELLFS_RAW_ALLOCATE(size, alignment) \
    ((alignment) <= 2 * sizeof(void *) ? CELLFS_REAL(void *, malloc, size_t)(size) : cellfs_aligned_block(size, alignment))
#define CELLFS_RAW_ALLOCATE_ZEROS(size) CELLFS_REAL(void *, calloc, size_t, size_t)(1, size)
#define CELLFS_RAW_REALLOCATE(old, size) CELLFS_REAL(void *, realloc, void *, size_t)(old, size)
#define CELLFS_RAW_FREE(block) CELLFS_REAL(void, free, void *)(block)
#ifdef __APPLE__
#define CELLFS_RAW_SIZE(block) CELLFS_REAL(size_t, malloc_size, void *)(block)
#else
#define CELLFS_RAW_SIZE(block) CELLFS_REAL(size_t, malloc_usable_size, void *)(block)
#endif
#endif

static void *cellfs_allocated(void *block, size_t size, struct cellfs_position from)
{
    if (block && cellfs_monitor.listener) {
        cellfs_notify(CELLFS_ALLOCATED, (size_t)block, size, from);
    } else if (block && !cellfs_monitor.ignores_heap) {
        cellfs_monitor.heap += CELLFS_RAW_SIZE(block);
        if (cellfs_monitor.heap > cellfs_monitor.heap_peak) {
            cellfs_monitor.heap_peak = cellfs_monitor.heap;
            cellfs_monitor.heap_peak_code = from.code;
        }
    }
    return block;
}

/* What `block` adds to the sum, which can be asked only before it is freed. */
static size_t cellfs_counted_size(void *block)
{
    return block && !cellfs_monitor.listener && !cellfs_monitor.ignores_heap ? CELLFS_RAW_SIZE(block) : 0;
}

static void cellfs_freed(size_t address, size_t counted_size, struct cellfs_position from)
{
    /* A block that libc allocated for the program was never added. */
    cellfs_monitor.heap -= counted_size < cellfs_monitor.heap ? counted_size : cellfs_monitor.heap;
    if (address && cellfs_monitor.listener)
        cellfs_notify(CELLFS_FREED, address, 0, from);
}

static void *cellfs_allocate(size_t size, size_t alignment, struct cellfs_position from)
{
    size_t power = 1;

    while (power < alignment && power * 2 != 0)
        power *= 2;
    return cellfs_allocated(CELLFS_RAW_ALLOCATE(size, power), size, from);
}

/* Too large a product becomes a size that nothing can allocate. */
static size_t cellfs_product(size_t count, size_t size)
{
    size_t bytes;

    return __builtin_mul_overflow(count, size, &bytes) ? (size_t)-1 : bytes;
}

CELLFS_REPLACEMENT void *malloc(size_t size) { return cellfs_allocate(size, 1, CELLFS_CALLER); }
CELLFS_REPLACEMENT void *valloc(size_t size) { return cellfs_allocate(size, 4096, CELLFS_CALLER); }
CELLFS_REPLACEMENT void *memalign(size_t alignment, size_t size) { return cellfs_allocate(size, alignment, CELLFS_CALLER); }
CELLFS_REPLACEMENT void *aligned_alloc(size_t alignment, size_t size) { return cellfs_allocate(size, alignment, CELLFS_CALLER); }

CELLFS_REPLACEMENT int posix_memalign(void **place, size_t alignment, size_t size)
{
    void *block;

    if (alignment < sizeof(void *) || (alignment & (alignment - 1)) != 0)
        return EINVAL;
    block = cellfs_allocate(size, alignment, CELLFS_CALLER);
    return block ? (*place = block, 0) : ENOMEM;
}

CELLFS_REPLACEMENT void *calloc(size_t count, size_t size)
{
    size_t bytes = cellfs_product(count, size);

    return cellfs_allocated(CELLFS_RAW_ALLOCATE_ZEROS(bytes), bytes, CELLFS_CALLER);
}

CELLFS_REPLACEMENT void free(void *block)
{
    cellfs_freed((size_t)block, cellfs_counted_size(block), CELLFS_CALLER);
    CELLFS_RAW_FREE(block);
}

static void *cellfs_reallocate(void *old, size_t size, struct cellfs_position from)
{
    size_t old_address = (size_t)old, old_size = cellfs_counted_size(old);
    void *block = CELLFS_RAW_REALLOCATE(old, size);

    if (block || size == 0)
        cellfs_freed(old_address, old_size, from);
    return cellfs_allocated(block, size, from);
}

CELLFS_REPLACEMENT void *realloc(void *old, size_t size) { return cellfs_reallocate(old, size, CELLFS_CALLER); }

CELLFS_REPLACEMENT void *reallocarray(void *old, size_t count, size_t size)
{
    return cellfs_reallocate(old, cellfs_product(count, size), CELLFS_CALLER);
}

static char *cellfs_duplicate(const char *text, size_t limit, struct cellfs_position from)
{
    size_t length = cellfs_load_text(text, limit, from);
    char *copy = cellfs_allocate(length + 1, 1, from);

    if (copy) {
        CELLFS_REAL(void *, memcpy, void *, const void *, size_t)(copy, text, length);
        copy[length] = '\0';
    }
    return copy;
}

CELLFS_REPLACEMENT char *(strdup)(const char *text) { return cellfs_duplicate(text, (size_t)-1, CELLFS_CALLER); }
CELLFS_REPLACEMENT char *(strndup)(const char *text, size_t limit) { return cellfs_duplicate(text, limit, CELLFS_CALLER); }
