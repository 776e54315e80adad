/*
 * Many SPE programs include this out of habit, or for the intrinsics that it brings in.
 * CellFS drives the MFC for them, so the mfc_ calls are absent and fail at build time.
 */
#include <stdint.h>

#include "spu_intrinsics.h"
