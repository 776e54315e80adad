#include <stdio.h>
#include <libspe2.h>
#include <libmisc.h>
#include <pthread.h>
#include <altivec.h>
#include <sys/time.h>
#include "common.h"

extern spe_program_handle_t saxpy_spu;
control_block cb[SPES] __attribute__ ((aligned (128)));
struct { spe_context_ptr_t ctx; pthread_t thread; void *argp; } data[SPES];

void *run(void *p)
{
	unsigned int entry = SPE_DEFAULT_ENTRY;
	spe_context_run(data[(int)p].ctx, &entry, 0, data[(int)p].argp, NULL, NULL);
}

int main(int argc, char **argv)
{
	float *x = malloc_align(N * sizeof(float), 7), *y = (float *) memalign(128, N * sizeof(float));
	vector float sum = (vector float)(0.0f), vector[1];
	struct timeval t1, t2;
	int i;

	for (i = 0; i < N; i++) x[i] = i % 7, y[i] = i % 5;
	gettimeofday(&t1, NULL);
	for (i = 0; i < SPES; i++) {
		cb[i].x.ui[0] = 0;
		cb[i].x.ui[1] = (unsigned int) &x[i * N / SPES];
		cb[i].y.ull = (unsigned long) &y[i * N / SPES];
		cb[i].n = N / SPES;
		cb[i].a = 3;
		data[i].argp = &cb[i];
		data[i].ctx = spe_context_create(0, NULL);
		spe_program_load(data[i].ctx, &saxpy_spu);
		pthread_create(&data[i].thread, NULL, run, (void *)i);
	}
	for (i = 0; i < SPES; i++) pthread_join(data[i].thread, NULL);
	__asm__ __volatile__ ("sync" : : : "memory");
	gettimeofday(&t2, NULL);
	fprintf(stderr, "took %ld us\n", (t2.tv_sec - t1.tv_sec) * 1000000 + t2.tv_usec - t1.tv_usec);

	for (i = 0; i < N; i += 4) sum = vec_madd(vec_ld(0, &y[i]), vec_splats(1.0f), sum);
	sum = vec_add(sum, vec_sld(sum, sum, 8));
	vec_st(vec_add(sum, vec_sld(sum, sum, 4)), 0, vector);
	printf("%.0f\n", vec_extract(vector[0], 0));
	free_align(x);
	return 0;
}
