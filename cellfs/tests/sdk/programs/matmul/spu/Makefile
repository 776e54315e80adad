PROGRAM_spu = mm
LIBRARY_embed = mm.a
INCLUDE = -I ..
ifdef CELL_TOP
	include $(CELL_TOP)/buildutils/make.footer
else
	include ../../../../buildutils/make.footer
endif
