#include <cbe_mfc.h>
#include <simdmath/sqrtf4.h>
#include <simdmath.h>
#include <profile.h>

typedef struct { float *x, *y; int count, spare; float *out; char pad[12]; } args_t;
args_t args;
static const vector float two = (vector float){2, 2, 2, 2};

int main(unsigned long long id, unsigned long long argp) {
  vector float x[4], y[4];
  int i;
  prof_start();
  mfc_write_tag_mask(1);
  mfc_get(&args, argp, sizeof(args_t), 0, 0, 0);
  mfc_read_tag_status_any();
  mfc_get(x, args.x, sizeof x, 0, 0, 0);
  mfc_get(y, args.y, sizeof y, 0, 0, 0);
  mfc_read_tag_status_all();
  for (i = 0; i < args.count / 4; i++) x[i] = _sqrtf4(spu_madd(x[i], x[i], powf4(y[i], two)));
  mfc_put(x, args.out, sizeof x, 0, 0, 0);
  mfc_read_tag_status_all();
  return 3;
}
