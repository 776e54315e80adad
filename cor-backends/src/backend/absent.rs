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
    unsafe fn resume(&self, _: Option<Word>) -> Option<Word> {
        match *self {}
    }

    unsafe fn suspend(&self, _: Word) -> Option<Word> {
        match *self {}
    }

    fn is_running(&self) -> bool {
        match *self {}
    }
}
