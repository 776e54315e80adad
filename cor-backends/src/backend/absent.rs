//! Stands in for a backend that the target lacks.

use super::Entry;
use crate::{stack::Stack, word::Word};
use std::io;

pub enum Context {}

impl Context {
    pub unsafe fn new(_: &Stack, _: Entry) -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

impl super::Context for Context {
    unsafe fn resume(&self, _: Word) -> Word {
        match *self {}
    }

    unsafe fn suspend(&self, _: Word) -> Word {
        match *self {}
    }
}
