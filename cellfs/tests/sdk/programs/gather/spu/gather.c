#include <spu_mfcio.h>

unsigned int rows[8];
volatile unsigned int go[4];
mfc_list_element_t list[8];
int values[8][32] __attribute__((aligned(128)));

int main(unsigned long long id, unsigned long long argp, unsigned long long envp) {
	int i;
	mfc_write_tag_mask(1 << 2);
	do {
		mfc_get(go, envp, 16, 2, 0, 0);
		mfc_read_tag_status_all();
	} while (!go[0]);
	mfc_get(rows, argp, sizeof rows, 2, 0, 0);
	mfc_read_tag_status_all();
	for (i = 0; i < 8; i++) list[i] = (mfc_list_element_t){i == 3, 0, 128, rows[i < 4 ? i : 0]};
	mfc_getl(values, argp, list, sizeof list, 2, 0, 0);
	mfc_read_list_stall_status();
	/* the first half says which rows come next */
	for (i = 4; i < 8; i++) list[i].eal = rows[values[i - 4][1]];
	mfc_write_list_stall_ack(2);
	mfc_read_tag_status_all();
	spu_write_out_intr_mbox(sum(values, 8 * 32));
	while (1) spu_read_in_mbox();
}
