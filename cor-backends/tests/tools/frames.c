/* A frame that lives across a switch, for the memory checkers to watch. */
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>

int touch(void (*suspend)(const void *), const void *yielder, int index, int on_heap);

int touch(void (*suspend)(const void *), const void *yielder, int index, int on_heap)
{
    jmp_buf back;
    char local[40];
    volatile char *bytes = on_heap ? malloc(sizeof local) : local;
    memset((char *)bytes, 1, sizeof local);
    suspend(yielder);
    int value = bytes[index];
    /* AddressSanitizer complains at a call that does not return, unless it knows the stack. */
    if (!setjmp(back))
        longjmp(back, 1);
    if (on_heap)
        free((char *)bytes);
    return value;
}
