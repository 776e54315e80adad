PROGRAMS_spu = stats_spu
LIBRARY_embed = lib_stats_spu.a
CXXFLAGS = -fno-exceptions -fno-rtti
ifdef CELL_TOP
	include $(CELL_TOP)/buildutils/make.footer
else
	include ../../../../buildutils/make.footer
endif
