/* The SDK's atomic words, mutexes and completions. Each is 32 bits of main memory, named by its address. */
#ifndef CELLFS_LIBSYNC_H
#define CELLFS_LIBSYNC_H
#pragma GCC system_header

typedef unsigned long long eaddr_t, atomic_ea_t, mutex_ea_t, completion_ea_t;
typedef struct { volatile int counter; } atomic_t;

/* Each returns the old value. */
CELLFS_C CELLFS_CALL int cellfs_word_add(eaddr_t address, int amount);
CELLFS_C CELLFS_CALL int cellfs_word_set(eaddr_t address, int value);
CELLFS_C CELLFS_CALL int cellfs_word_replace(eaddr_t address, int expected, int value);

#define _atomic_read(ea) cellfs_word_add((eaddr_t)(ea), 0)
#define _atomic_set(ea, value) cellfs_word_set((eaddr_t)(ea), value)
#define _atomic_add_return(amount, ea) cellfs_word_add((eaddr_t)(ea), amount)
#define _atomic_sub_return(amount, ea) _atomic_add_return(-(amount), ea)
#define _atomic_inc_return(ea) _atomic_add_return(1, ea)
#define _atomic_dec_return(ea) _atomic_add_return(-1, ea)
#define _atomic_add _atomic_add_return
#define _atomic_sub _atomic_sub_return
#define _atomic_inc _atomic_inc_return
#define _atomic_dec _atomic_dec_return
#define _atomic_dec_and_test(ea) (_atomic_dec_return(ea) == 1)
#define _atomic_sub_and_test(amount, ea) __extension__({ int cellfs_n = (amount); _atomic_sub_return(cellfs_n, ea) == cellfs_n; })

#define CELLFS_CHANGE_WHEN(ea, from, to) \
    __extension__({ eaddr_t cellfs_ea = (eaddr_t)(ea); while (cellfs_wait(cellfs_word_replace(cellfs_ea, from, to) != (from))); })

#define _mutex_init(ea) ((void)_atomic_set(ea, 0))
#define _mutex_lock(ea) CELLFS_CHANGE_WHEN(ea, 0, 1)
#define _mutex_trylock(ea) (cellfs_word_replace((eaddr_t)(ea), 0, 1) == 0)
#define _mutex_unlock _mutex_init

#define _init_completion _mutex_init
#define _complete(ea) ((void)_atomic_set(ea, 1))
#define _complete_all _complete
#define _wait_for_completion(ea) CELLFS_CHANGE_WHEN(ea, 1, 1)

#define atomic_read(ea) _atomic_read(ea)
#define atomic_set(ea, value) _atomic_set(ea, value)
#define atomic_add(amount, ea) _atomic_add(amount, ea)
#define atomic_sub(amount, ea) _atomic_sub(amount, ea)
#define atomic_inc(ea) _atomic_inc(ea)
#define atomic_dec(ea) _atomic_dec(ea)
#define atomic_add_return(amount, ea) _atomic_add_return(amount, ea)
#define atomic_sub_return(amount, ea) _atomic_sub_return(amount, ea)
#define atomic_inc_return(ea) _atomic_inc_return(ea)
#define atomic_dec_return(ea) _atomic_dec_return(ea)
#define atomic_dec_and_test(ea) _atomic_dec_and_test(ea)
#define atomic_sub_and_test(amount, ea) _atomic_sub_and_test(amount, ea)
#define mutex_init(ea) _mutex_init(ea)
#define mutex_lock(ea) _mutex_lock(ea)
#define mutex_trylock(ea) _mutex_trylock(ea)
#define mutex_unlock(ea) _mutex_unlock(ea)
#define init_completion(ea) _init_completion(ea)
#define complete(ea) _complete(ea)
#define complete_all(ea) _complete_all(ea)
#define wait_for_completion(ea) _wait_for_completion(ea)

#endif
