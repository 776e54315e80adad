/* The host's inttypes.h, with the formats that go with the 64-bit types of our stdint.h. */
#pragma GCC system_header
#include <stdint.h>
#include_next <inttypes.h>

#ifdef CELLFS_STDINT_H
#undef PRId64
#define PRId64 "lld"
#undef PRIi64
#define PRIi64 "lli"
#undef PRIo64
#define PRIo64 "llo"
#undef PRIu64
#define PRIu64 "llu"
#undef PRIx64
#define PRIx64 "llx"
#undef PRIX64
#define PRIX64 "llX"
#undef SCNd64
#define SCNd64 "lld"
#undef SCNi64
#define SCNi64 "lli"
#undef SCNo64
#define SCNo64 "llo"
#undef SCNu64
#define SCNu64 "llu"
#undef SCNx64
#define SCNx64 "llx"
#endif
