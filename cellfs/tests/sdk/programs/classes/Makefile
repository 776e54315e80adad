DIRS = spu
PROGRAM_ppu = stats
IMPORTS = spu/lib_stats_spu.a -lspe2 -lstdc++
ifdef CELL_TOP
	include $(CELL_TOP)/buildutils/make.footer
else
	include ../../../../buildutils/make.footer
endif
