PROGRAM_ppu = saxpy
CFLAGS = -maltivec -mabi=altivec -O3 -DSPES=2
INCLUDE = -I../include -I/opt/cell/sdk/usr/include
IMPORTS = ../spu/lib_saxpy_spu.a -lspe2 -lpthread -lmisc
ifdef CELL_TOP
	include $(CELL_TOP)/buildutils/make.footer
else
	include ../../../../buildutils/make.footer
endif
