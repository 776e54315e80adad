#define N 16384
#define CHUNK 1024

typedef union {
	unsigned long long ull;
	unsigned int ui[2];
} addr64;

typedef struct _control_block {
	addr64 x, y;
	int n;
	float a;
	unsigned char pad[104];
} control_block;
