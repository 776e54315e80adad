/*
 * The hooks that the compiler calls from a program built for --check. Part of cellfs_monitor.c.
 *
 * -fsanitize=thread reports each load and store, and -fsanitize-coverage each basic block. These take
 * the place of the sanitizers' own libraries, and trouble the emulator only when there is news: the
 * stack is deeper than before, or the bytes belong to a transfer in flight.
 */
#define CELLFS_HOOK __attribute__((__visibility__("hidden")))

__attribute__((__noinline__)) static void cellfs_search_buffers(
    enum cellfs_event access, size_t start, size_t size, struct cellfs_position from)
{
    for (size_t index = 0; index < cellfs_monitor.buffer_count; index++) {
        const struct cellfs_buffer *buffer = &cellfs_monitor.buffers[index];

        if (start < buffer->end && start + size > buffer->start && size > 0
            && (access == CELLFS_STORE || buffer->is_being_filled)) {
            cellfs_notify(access, start, size, from);
            return;
        }
    }
}

static __inline__ __attribute__((__always_inline__)) void cellfs_access(
    enum cellfs_event access, const volatile void *address, size_t size, struct cellfs_position from)
{
    size_t start = (size_t)address;

    if (start < cellfs_monitor.buffers_end && start + size > cellfs_monitor.buffers_start)
        cellfs_search_buffers(access, start, size, from);
}

#define CELLFS_LOADS(address, size) cellfs_access(CELLFS_LOAD, address, size, CELLFS_CALLER)
#define CELLFS_STORES(address, size) cellfs_access(CELLFS_STORE, address, size, CELLFS_CALLER)

#define CELLFS_MEASURE_STACK()                                          \
    if ((size_t)__builtin_frame_address(0) < cellfs_monitor.stack_floor) \
        cellfs_notify(CELLFS_DEEPER, 0, 0, CELLFS_CALLER)

/* A block sees a frame of fixed size. An access also sees one that alloca has just grown. */
CELLFS_HOOK void __sanitizer_cov_trace_pc(void) { CELLFS_MEASURE_STACK(); }

#define CELLFS_ACCESS_HOOKS(prefix, size)                                                                     \
    CELLFS_HOOK void prefix##read##size(void *address) { CELLFS_MEASURE_STACK(); CELLFS_LOADS(address, size); } \
    CELLFS_HOOK void prefix##write##size(void *address) { CELLFS_MEASURE_STACK(); CELLFS_STORES(address, size); }

#define CELLFS_HOOKS_OF_SIZE(size) CELLFS_ACCESS_HOOKS(__tsan_, size) CELLFS_ACCESS_HOOKS(__tsan_unaligned_, size)

CELLFS_HOOKS_OF_SIZE(1)
CELLFS_HOOKS_OF_SIZE(2)
CELLFS_HOOKS_OF_SIZE(4)
CELLFS_HOOKS_OF_SIZE(8)
CELLFS_HOOKS_OF_SIZE(16)

CELLFS_HOOK void __tsan_read_range(void *address, size_t size) { CELLFS_LOADS(address, size); }
CELLFS_HOOK void __tsan_write_range(void *address, size_t size) { CELLFS_STORES(address, size); }
CELLFS_HOOK void __tsan_vptr_read(void *address) { CELLFS_LOADS(address, sizeof address); }
CELLFS_HOOK void __tsan_vptr_update(void *address) { CELLFS_STORES(address, sizeof address); }
CELLFS_HOOK void __tsan_init(void) {}

/* The compiler turns atomic operations into calls too. One coroutine runs at a time, so these are plain. */
#ifndef CELLFS_ATOMIC_LOADS
#define CELLFS_ATOMIC_LOADS CELLFS_LOADS
#define CELLFS_ATOMIC_STORES CELLFS_STORES
#endif

#define CELLFS_ATOMIC(bits, type, name, result)                                                     \
    CELLFS_HOOK type __tsan_atomic##bits##_##name(volatile type *place, type value, int order)      \
    {                                                                                               \
        type old = *place;                                                                          \
                                                                                                    \
        (void)order;                                                                                \
        CELLFS_ATOMIC_STORES(place, sizeof(type));                                                  \
        *place = (result);                                                                          \
        return old;                                                                                 \
    }

#define CELLFS_COMPARE_EXCHANGE(bits, type, strength)                                               \
    CELLFS_HOOK int __tsan_atomic##bits##_compare_exchange_##strength(                              \
        volatile type *place, type *expected, type value, int order, int failure_order)             \
    {                                                                                               \
        (void)order, (void)failure_order;                                                           \
        CELLFS_ATOMIC_STORES(place, sizeof(type));                                                  \
        return *place == *expected ? (*place = value, 1) : (*expected = *place, 0);                 \
    }

#define CELLFS_ATOMICS(bits, type)                                                                  \
    CELLFS_ATOMIC(bits, type, store, value)                                                         \
    CELLFS_ATOMIC(bits, type, exchange, value)                                                      \
    CELLFS_ATOMIC(bits, type, fetch_add, old + value)                                               \
    CELLFS_ATOMIC(bits, type, fetch_sub, old - value)                                               \
    CELLFS_ATOMIC(bits, type, fetch_and, old & value)                                               \
    CELLFS_ATOMIC(bits, type, fetch_or, old | value)                                                \
    CELLFS_ATOMIC(bits, type, fetch_xor, old ^ value)                                               \
    CELLFS_ATOMIC(bits, type, fetch_nand, ~(old & value))                                           \
    CELLFS_COMPARE_EXCHANGE(bits, type, strong)                                                     \
    CELLFS_COMPARE_EXCHANGE(bits, type, weak)                                                       \
    CELLFS_HOOK type __tsan_atomic##bits##_compare_exchange_val(                                    \
        volatile type *place, type expected, type value, int order, int failure_order)              \
    {                                                                                               \
        (void)order, (void)failure_order;                                                           \
        CELLFS_ATOMIC_STORES(place, sizeof(type));                                                  \
        return *place == expected ? (*place = value, expected) : *place;                            \
    }                                                                                               \
    CELLFS_HOOK type __tsan_atomic##bits##_load(const volatile type *place, int order)              \
    {                                                                                               \
        (void)order;                                                                                \
        CELLFS_ATOMIC_LOADS(place, sizeof(type));                                                   \
        return *place;                                                                              \
    }

CELLFS_ATOMICS(8, unsigned char)
CELLFS_ATOMICS(16, unsigned short)
CELLFS_ATOMICS(32, unsigned int)
CELLFS_ATOMICS(64, unsigned long long)

CELLFS_HOOK void __tsan_atomic_thread_fence(int order) { (void)order; }
CELLFS_HOOK void __tsan_atomic_signal_fence(int order) { (void)order; }

#include "cellfs_checked_libc.c"
