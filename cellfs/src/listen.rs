//! Serves a machine's files to 9P clients outside it.
