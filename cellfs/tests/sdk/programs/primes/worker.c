#include <spu_mfcio.h>
#include <stdlib.h>

int main(unsigned long long id) {
	unsigned from, to, count = 0;
	for (;;) {
		spu_write_out_intr_mbox(count);
		while (spu_stat_in_mbox() < 2);
		from = spu_read_in_mbox();
		if (!(to = spu_read_in_mbox())) exit(7);
		for (count = 0; from < to; from++) count += is_prime(from);
	}
}
