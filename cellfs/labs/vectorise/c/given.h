/* The grader uses its own copy of this file. */
#include "libspu.h"

#define GAIN 1.5f
#define BIAS 0.25f
#define LEAK 0.125f

/* The count of blocks, and of floats in each. */
enum { BLOCKS = 16, BLOCK = 4096 };
