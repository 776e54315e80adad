DIRS = spu
PROGRAM_ppu = matmul
IMPORTS = spu/mm.a -lspe2
ifdef CELL_TOP
	include $(CELL_TOP)/buildutils/make.footer
else
	include ../../../../buildutils/make.footer
endif
