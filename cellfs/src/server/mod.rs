//! The PPE's 9P2000 server.
