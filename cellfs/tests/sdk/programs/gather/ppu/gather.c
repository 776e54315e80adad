#include <stdio.h>
#include <stdlib.h>
#include <libspe2.h>
#include <pthread.h>

extern spe_program_handle_t rows;
unsigned int table[8] __attribute__((aligned(16)));
volatile unsigned int go[4] __attribute__((aligned(16)));

void *run(void *spe) {
	unsigned int entry = SPE_DEFAULT_ENTRY;
	spe_context_run(spe, &entry, 0, table, (void *)go, NULL);
	return NULL;
}

int main() {
	spe_context_ptr_t spe = spe_context_create(0, NULL);
	unsigned int total;
	pthread_t t;
	int i, j;
	spe_program_load(spe, &rows);
	pthread_create(&t, NULL, run, spe);
	usleep(50);
	for (i = 0; i < 8; i++) {
		int *row = valloc(128);
		for (j = 0; j < 32; j++) row[j] = (i + 3) * j % 8 + (j > 1) * 100 * i;
		table[i] = (int)row;
	}
	go[0] = 1;
	spe_out_intr_mbox_read(spe, &total, 1, SPE_MBOX_ANY_BLOCKING);
	pthread_cancel(t);
	pthread_join(t, NULL);
	spe_context_destroy(spe);
	printf("%u\n", total);
	return 0;
}
