#define NODES 3
#define WORDS 256
#define LAPS 4
typedef struct { unsigned int rank, next_ls, next_sig, data; } link_t;
