PROGRAMS_spu := rows spare
OBJS_rows = gather.o
LIBRARY_embed64 := lib_rows.a
IMPORTS = -L../lib -lsum
ifdef CELL_TOP
	include $(CELL_TOP)/buildutils/make.footer
else
	include ../../../../buildutils/make.footer
endif
