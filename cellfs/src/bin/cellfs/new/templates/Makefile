CELLFS ?= cellfs
CFLAGS ?= -Wall -Wextra

.PHONY: run check sweep

run:
	$(CELLFS) run main.c $(CFLAGS)

check:
	$(CELLFS) run main.c $(CFLAGS) --portable --seeds 20

sweep:
	$(CELLFS) sweep main.c $(CFLAGS) --timed --vary -DWORKERS=1-3
