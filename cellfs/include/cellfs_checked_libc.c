/*
 * The loads and stores that libc makes for a program built for --check. Part of cellfs_checked.c.
 *
 * Each function declares no more bytes than its result depends on, so that none is reported wrongly.
 */
#include <stdarg.h>
#include <stdio.h>

#define CELLFS_ALL ((size_t)-1)
#define CELLFS_LOADS_TEXT(text, limit) cellfs_load_text(text, limit, CELLFS_CALLER)

/* Returns the length of `text`, of which at most `limit` bytes are read. */
static size_t cellfs_load_text(const char *text, size_t limit, struct cellfs_position from)
{
    size_t length = CELLFS_REAL(size_t, strnlen, const char *, size_t)(text, limit);

    cellfs_access(CELLFS_LOAD, text, length + (length < limit), from);
    return length;
}

#define CELLFS_COPY(name, real)                                                              \
    CELLFS_REPLACEMENT void *(name)(void *to, const void *from, size_t size)                 \
    {                                                                                        \
        CELLFS_MEASURE_STACK();                                                              \
        CELLFS_LOADS(from, size);                                                            \
        CELLFS_STORES(to, size);                                                             \
        return CELLFS_REAL(void *, real, void *, const void *, size_t)(to, from, size);      \
    }

#define CELLFS_FILL(name)                                                                    \
    CELLFS_REPLACEMENT void *(name)(void *to, int byte, size_t size)                         \
    {                                                                                        \
        CELLFS_MEASURE_STACK();                                                              \
        CELLFS_STORES(to, size);                                                             \
        return CELLFS_REAL(void *, memset, void *, int, size_t)(to, byte, size);             \
    }

CELLFS_COPY(memcpy, memcpy)
CELLFS_COPY(memmove, memmove)
CELLFS_FILL(memset)

/* From clang 16 on, these are the names of the copies that the compiler makes itself. */
CELLFS_COPY(__tsan_memcpy, memcpy)
CELLFS_COPY(__tsan_memmove, memmove)
CELLFS_FILL(__tsan_memset)

static int cellfs_compare(const void *first, const void *second, size_t limit, int is_text, struct cellfs_position from)
{
    const unsigned char *a = first, *b = second;
    size_t count = 0;
    int difference = 0;

    while (count < limit) {
        difference = a[count] - b[count];
        count++;
        if (difference || (is_text && !a[count - 1]))
            break;
    }
    cellfs_access(CELLFS_LOAD, a, count, from);
    cellfs_access(CELLFS_LOAD, b, count, from);
    return difference;
}

CELLFS_REPLACEMENT int (memcmp)(const void *a, const void *b, size_t size) { return cellfs_compare(a, b, size, 0, CELLFS_CALLER); }
CELLFS_REPLACEMENT int (strcmp)(const char *a, const char *b) { return cellfs_compare(a, b, CELLFS_ALL, 1, CELLFS_CALLER); }
CELLFS_REPLACEMENT int (strncmp)(const char *a, const char *b, size_t limit) { return cellfs_compare(a, b, limit, 1, CELLFS_CALLER); }

CELLFS_REPLACEMENT size_t (strlen)(const char *text) { return CELLFS_LOADS_TEXT(text, CELLFS_ALL); }
CELLFS_REPLACEMENT size_t (strnlen)(const char *text, size_t limit) { return CELLFS_LOADS_TEXT(text, limit); }

CELLFS_REPLACEMENT void *(memchr)(const void *bytes, int byte, size_t size)
{
    char *found = CELLFS_REAL(void *, memchr, const void *, int, size_t)(bytes, byte, size);

    CELLFS_LOADS(bytes, found ? (size_t)(found - (const char *)bytes) + 1 : size);
    return found;
}

CELLFS_REPLACEMENT char *(strchr)(const char *text, int byte)
{
    char *found = CELLFS_REAL(char *, strchr, const char *, int)(text, byte);

    CELLFS_LOADS_TEXT(text, found ? (size_t)(found - text) + 1 : CELLFS_ALL);
    return found;
}

CELLFS_REPLACEMENT char *(strrchr)(const char *text, int byte)
{
    CELLFS_LOADS_TEXT(text, CELLFS_ALL);
    return CELLFS_REAL(char *, strrchr, const char *, int)(text, byte);
}

CELLFS_REPLACEMENT char *(strstr)(const char *text, const char *part)
{
    char *found = CELLFS_REAL(char *, strstr, const char *, const char *)(text, part);
    size_t length = CELLFS_LOADS_TEXT(part, CELLFS_ALL);

    CELLFS_LOADS_TEXT(text, found ? (size_t)(found - text) + length : CELLFS_ALL);
    return found;
}

CELLFS_REPLACEMENT char *(strcpy)(char *to, const char *from)
{
    CELLFS_STORES(to, CELLFS_LOADS_TEXT(from, CELLFS_ALL) + 1);
    return CELLFS_REAL(char *, strcpy, char *, const char *)(to, from);
}

CELLFS_REPLACEMENT char *(strncpy)(char *to, const char *from, size_t size)
{
    CELLFS_LOADS_TEXT(from, size);
    CELLFS_STORES(to, size);
    return CELLFS_REAL(char *, strncpy, char *, const char *, size_t)(to, from, size);
}

static char *cellfs_append(char *to, const char *text, size_t limit, struct cellfs_position from)
{
    size_t length = cellfs_load_text(to, CELLFS_ALL, from), added = cellfs_load_text(text, limit, from);

    cellfs_access(CELLFS_STORE, to + length, added + 1, from);
    return CELLFS_REAL(char *, strncat, char *, const char *, size_t)(to, text, added);
}

CELLFS_REPLACEMENT char *(strcat)(char *to, const char *text) { return cellfs_append(to, text, CELLFS_ALL, CELLFS_CALLER); }
CELLFS_REPLACEMENT char *(strncat)(char *to, const char *text, size_t limit) { return cellfs_append(to, text, limit, CELLFS_CALLER); }

/* Where a number ends is for libc to say, but it reads the first byte at least. */
#define CELLFS_PARSE(type, name, arguments, ...)                                             \
    CELLFS_REPLACEMENT type (name)(__VA_ARGS__)                                              \
    {                                                                                        \
        CELLFS_LOADS(text, 1);                                                               \
        return CELLFS_REAL(type, name, __VA_ARGS__) arguments;                               \
    }

CELLFS_PARSE(long, strtol, (text, end, base), const char *text, char **end, int base)
CELLFS_PARSE(unsigned long, strtoul, (text, end, base), const char *text, char **end, int base)
CELLFS_PARSE(double, strtod, (text, end), const char *text, char **end)

/* Declares the strings that a printf format reads. It gives up at a conversion that it does not know. */
static void cellfs_load_printed(const char *format, va_list given, struct cellfs_position from)
{
    static char modifiers[] CELLFS_UNCHARGED = "-+ #'.*0123456789hlzjtL";
    va_list values;

    if (!cellfs_monitor.buffer_count || !format)
        return;
    va_copy(values, given);
    while (*format) {
        size_t precision = CELLFS_ALL;
        int longs = 0, is_long_double = 0;

        if (*format++ != '%')
            continue;
        for (; *format && CELLFS_REAL(char *, strchr, const char *, int)(modifiers, *format); format++) {
            int is_precision = precision != CELLFS_ALL, number = *format == '*' ? va_arg(values, int) : *format - '0';

            if (*format == '.')
                precision = 0;
            else if (is_precision && (*format == '*' || (number >= 0 && number <= 9)))
                precision = number < 0 ? CELLFS_ALL : precision * 10 + number;
            longs += *format == 'j' ? 2 : *format == 'l' || *format == 'z' || *format == 't';
            is_long_double |= *format == 'L';
        }
        switch (*format++) {
        case 'c': case 'd': case 'i': case 'o': case 'u': case 'x': case 'X':
            (void)(longs == 0 ? va_arg(values, int) : longs == 1 ? va_arg(values, long) : va_arg(values, long long));
            continue;
        case 'a': case 'A': case 'e': case 'E': case 'f': case 'F': case 'g': case 'G':
            (void)(is_long_double ? va_arg(values, long double) : va_arg(values, double));
            continue;
        case 's': case 'p': {
            const char *text = va_arg(values, const char *);

            if (text && format[-1] == 's' && longs == 0)
                cellfs_load_text(text, precision, from);
            continue;
        }
        case '%':
            continue;
        }
        break;
    }
    va_end(values);
}

#define CELLFS_PRINT(name, parameters, real_call, stores)                                    \
    CELLFS_REPLACEMENT int (name) parameters                                                 \
    {                                                                                        \
        va_list values;                                                                      \
        int length;                                                                          \
                                                                                             \
        va_start(values, format);                                                            \
        cellfs_load_printed(format, values, CELLFS_CALLER);                                  \
        length = real_call;                                                                  \
        va_end(values);                                                                      \
        if (length >= 0) {                                                                   \
            stores;                                                                          \
        }                                                                                    \
        return length;                                                                       \
    }

CELLFS_PRINT(printf, (const char *format, ...), CELLFS_REAL(int, vprintf, const char *, va_list)(format, values), )
CELLFS_PRINT(fprintf, (FILE *file, const char *format, ...),
    CELLFS_REAL(int, vfprintf, FILE *, const char *, va_list)(file, format, values), )
CELLFS_PRINT(sprintf, (char *to, const char *format, ...),
    CELLFS_REAL(int, vsprintf, char *, const char *, va_list)(to, format, values), CELLFS_STORES(to, length + 1u))
CELLFS_PRINT(snprintf, (char *to, size_t size, const char *format, ...),
    CELLFS_REAL(int, vsnprintf, char *, size_t, const char *, va_list)(to, size, format, values),
    CELLFS_STORES(to, (size_t)length < size ? length + 1u : size))

CELLFS_REPLACEMENT int (puts)(const char *text)
{
    CELLFS_LOADS_TEXT(text, CELLFS_ALL);
    return CELLFS_REAL(int, puts, const char *)(text);
}

CELLFS_REPLACEMENT int (fputs)(const char *text, FILE *file)
{
    CELLFS_LOADS_TEXT(text, CELLFS_ALL);
    return CELLFS_REAL(int, fputs, const char *, FILE *)(text, file);
}

CELLFS_REPLACEMENT size_t (fwrite)(const void *bytes, size_t size, size_t count, FILE *file)
{
    CELLFS_LOADS(bytes, size * count);
    return CELLFS_REAL(size_t, fwrite, const void *, size_t, size_t, FILE *)(bytes, size, count, file);
}
