DIRS = spu ppu
include $(CELL_TOP)/buildutils/make.footer
