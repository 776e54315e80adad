//! M:N threads.
