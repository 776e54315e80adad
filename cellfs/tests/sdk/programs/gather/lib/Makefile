TARGET_PROCESSOR = spu
LIBRARY = libsum.a
ifdef CELL_TOP
	include $(CELL_TOP)/buildutils/make.footer
else
	include ../../../../buildutils/make.footer
endif
