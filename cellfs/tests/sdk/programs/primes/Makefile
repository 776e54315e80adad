CC = ppu-gcc
SPUCC = spu-gcc
OPTS = -O2 -DSTEP=500

all: master sieve.elf

master: master.c
	$(CC) $(OPTS) -m32 -o $@ $< -lspe2 -lpthread

sieve.elf: worker.c util.c
	$(SPUCC) $(OPTS) -o $@ $^

clean:
	rm -f master *.elf
