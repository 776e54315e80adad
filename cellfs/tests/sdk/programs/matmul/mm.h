/* 16 bytes, good for DMA */
typedef struct { int *a, *b, *c; short n, first; } task_t;
#define TILE 16
