#define SPES 3
#define COUNT 8192
#define PIECE 512
struct shared {
  int bins[32];
  unsigned char values[COUNT];
  int seen[SPES][64];
  struct { volatile int flag; int pad[3]; } done[SPES];
  int next;
};
