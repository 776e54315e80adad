#include <stdio.h>
#include <libspe2.h>
#include <pthread.h>

#define WORKERS 3
#define LIMIT 10000
spe_context_ptr_t spe[WORKERS];

void *run(void *ctx) {
	unsigned int entry = SPE_DEFAULT_ENTRY;
	return (void *)spe_context_run(ctx, &entry, 0, 0, 0, 0);
}

int main() {
	spe_program_handle_t *image = spe_image_open("./sieve.elf");
	spe_event_handler_ptr_t handler = spe_event_handler_create();
	spe_event_unit_t event, got[WORKERS];
	spe_stop_info_t info;
	pthread_t thread;
	unsigned int job[2], count, total = 0, next = 0;
	int i, n, alive = WORKERS, codes = 0;

	if (!image) { perror("spe_image_open"); return 1; }
	for (i = 0; i < WORKERS; i++) {
		spe[i] = spe_context_create(SPE_EVENTS_ENABLE, NULL);
		spe_program_load(spe[i], image);
		event.events = SPE_EVENT_OUT_INTR_MBOX | SPE_EVENT_SPE_STOPPED;
		event.spe = spe[i];
		event.data.u32 = i;
		if (spe_event_handler_register(handler, &event)) return 1;
	}
	if (spe_event_wait(handler, got, 1, 2) != 0) return 2;
	for (i = 0; i < WORKERS; i++) pthread_create(&thread, NULL, run, spe[i]);
	while (alive) {
		n = spe_event_wait(handler, got, WORKERS, -1);
		for (i = 0; i < n; i++) {
			if (got[i].events & SPE_EVENT_SPE_STOPPED) {
				spe_stop_info_read(got[i].spe, &info);
				codes += info.result.spe_exit_code;
				alive--;
				continue;
			}
			spe_out_intr_mbox_read(spe[got[i].data.u32], &count, 1, SPE_MBOX_ALL_BLOCKING);
			total += count;
			job[0] = next; job[1] = next < LIMIT ? next += STEP : 0;
			spe_in_mbox_write(got[i].spe, job, 2, SPE_MBOX_ANY_NONBLOCKING);
		}
	}
	if (spe_in_mbox_write(spe[0], job, 0, SPE_MBOX_ALL_BLOCKING) != -1 || errno != EINVAL) return 3;
	spe_event_handler_destroy(handler);
	spe_image_close(image);
	printf("%u primes, codes %d\n", total, codes);
	return 0;
}
