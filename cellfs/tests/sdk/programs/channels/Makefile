PROG = upper
SPU_OBJ = kernel_csf.o

$(PROG): ppe.o $(SPU_OBJ)
	ppu-g++ -o $@ $^ -lspe2
kernel_csf.o: kernel
	ppu-embedspu -m32 convert $< $@
kernel: spe/to_upper.c
	spu-gcc -O3 $< -o $@
