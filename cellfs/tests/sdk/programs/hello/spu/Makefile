PROGRAMS_spu := hello_spu
LIBRARY_embed := lib_hello_spu.a
ifdef CELL_TOP
	include $(CELL_TOP)/buildutils/make.footer
else
	include ../../../../buildutils/make.footer
endif
