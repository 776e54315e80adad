/* These start and stop the counters of IBM's simulator. They do nothing on a Cell, or here. */
#define prof_clear() ((void)0)
#define prof_start() ((void)0)
#define prof_stop() ((void)0)
#define prof_cp0 prof_clear
#define prof_cp30 prof_start
#define prof_cp31 prof_stop
#define sim_printf printf
