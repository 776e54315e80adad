//! Sessions of three clients against the 9P server, in process.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| cellfs::exercise(input));
