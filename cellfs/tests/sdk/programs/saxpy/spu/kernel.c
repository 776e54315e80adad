#include <spu_intrinsics.h>
#include "../include/common.h"

kernel(a, x, y)
float *a; vector float *x, *y;
{
	int i;
	for (i = 0; i < CHUNK / 4; i++) y[i] = spu_madd(spu_splats(*a), x[i], y[i]);
}
