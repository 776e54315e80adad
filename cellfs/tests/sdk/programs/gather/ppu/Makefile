PROGRAM_ppu64 = gather
IMPORTS = ../spu/lib_rows.a -lspe2
ifdef CELL_TOP
	include $(CELL_TOP)/buildutils/make.footer
else
	include ../../../../buildutils/make.footer
endif
