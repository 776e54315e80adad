PROGRAM_spu = saxpy_spu
LIBRARY_embed = lib_saxpy_spu.a
OBJS = main.o kernel.o
CC_OPT_LEVEL = -O3
IMPORTS = $(SDKLIB_spu)/libmisc.a
ifdef CELL_TOP
	include $(CELL_TOP)/buildutils/make.footer
else
	include ../../../../buildutils/make.footer
endif
