/*
 * Read before every source file of a program whose cost is counted. Nothing here is for programs to use.
 *
 * The compiler's view of an intrinsic is host code, which says nothing of an SPU. So each result passes
 * through an empty asm statement that names the intrinsic and its operands. The cost model takes that for
 * the instruction, and ignores whatever only computes the result.
 */
#ifndef CELLFS_COUNTED_H
#define CELLFS_COUNTED_H
#pragma GCC system_header

#define CELLFS_COUNTED 1

/* With clang the statements are taken out again before they need a register. */
#if defined(__clang__)
#define CELLFS_VECTOR_RESULT "+r"
#define CELLFS_OPERAND "r"
#else
#define CELLFS_OPERAND "X"
#if defined(__x86_64__)
#define CELLFS_VECTOR_RESULT "+x"
#elif defined(__aarch64__)
#define CELLFS_VECTOR_RESULT "+w"
#else
#define CELLFS_VECTOR_RESULT "+r"
#endif
#endif

#define CELLFS_MARK(name, result, ...)                                                            \
    __extension__({                                                                               \
        __auto_type cellfs_marked = (result);                                                     \
        if (sizeof cellfs_marked == 16)                                                           \
            __asm__("/*spu_" name "*/" : CELLFS_VECTOR_RESULT(cellfs_marked) : __VA_ARGS__);      \
        else                                                                                      \
            __asm__("/*spu_" name "*/" : "+r"(cellfs_marked) : __VA_ARGS__);                      \
        cellfs_marked;                                                                            \
    })

#define CELLFS_COUNTED_1(name, result, a) CELLFS_MARK(name, result, CELLFS_OPERAND(a))
#define CELLFS_COUNTED_2(name, result, a, b) CELLFS_MARK(name, result, CELLFS_OPERAND(a), CELLFS_OPERAND(b))
#define CELLFS_COUNTED_3(name, result, a, b, c) \
    CELLFS_MARK(name, result, CELLFS_OPERAND(a), CELLFS_OPERAND(b), CELLFS_OPERAND(c))

#endif
