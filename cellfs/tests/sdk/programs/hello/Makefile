DIRS := spu
PROGRAM_ppu := hello
IMPORTS = spu/lib_hello_spu.a -lspe2 -lpthread
INSTALL_DIR = $(EXP_SDKBIN)/tutorial
ifdef CELL_TOP
	include $(CELL_TOP)/buildutils/make.footer
else
	include ../../../../buildutils/make.footer
endif
