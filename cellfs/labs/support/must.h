/* Stops the program if a CellFS call has failed. */
#ifndef MUST_H
#define MUST_H

#include <stdio.h>
#include <stdlib.h>

#include "libspu.h"

static __attribute__((unused)) int must(int result)
{
    if (result < 0) {
        char *message;
        sp_rerror(&message);
        fprintf(stderr, "%s\n", message);
        exit(1);
    }
    return result;
}

#endif
