//! 9P over sockets.
