/* for SDK 2.0 */
#include <stdio.h>
#include <libspe.h>

extern spe_program_handle_t norms_spu;
typedef struct { float *x, *y; int count, spare; float *out; char pad[12]; } args_t;
float x[32] __attribute__((aligned(16))), y[32] __attribute__((aligned(16)));
args_t args[2] __attribute__((aligned(128)));

int main() {
  speid_t id[2];
  int i, status;
  float sum = 0;
  for (i = 0; i < 32; i++) x[i] = 3 * i, y[i] = 4 * i;
  for (i = 0; i < 2; i++) {
    args[i].x = args[i].out = x + 16 * i; args[i].y = y + 16 * i; args[i].count = 16;
    id[i] = spe_create_thread(0, &norms_spu, &args[i], NULL, -1, 0);
  }
  for (i = 0; i < 2; i++) spe_wait(id[i], &status, 0);
  for (i = 0; i < 32; i++) sum += x[i];
  printf("%.1f %d\n", sum, WEXITSTATUS(status));
  return 0;
}
