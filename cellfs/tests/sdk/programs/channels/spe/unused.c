#include <spu_mfcio.h>
int main(unsigned long long id) { return an attempt that never built; }
