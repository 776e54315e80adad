/* The SDK's 64-bit clock, which counts up at the time base. Its timers need interrupts, and are absent. */
#define spu_clock_start() ((void)0)
#define spu_clock_stop() 0
#define spu_clock_read() cellfs_time_base()
#define spu_slih_register(event, handler) ((void)0)
