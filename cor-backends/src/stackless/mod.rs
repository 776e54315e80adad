//! Stackless priority coroutines.
