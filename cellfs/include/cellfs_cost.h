/*
 * Declares what computation costs, for `cellfs run --timed`.
 *
 * Copy this one file along with your program to a Cell. There both calls compile to nothing, and
 * their arguments are not evaluated.
 */
#ifndef CELLFS_COST_H
#define CELLFS_COST_H

#ifdef CELLFS_EMULATOR
void cellfs_cycles(unsigned long long cycles);
void cellfs_flops(unsigned long long flops);
#else
#define cellfs_cycles(cycles) ((void)sizeof(cycles))
#define cellfs_flops(flops) ((void)sizeof(flops))
#endif

#endif
