//! Reads a compiled program, and loads copies of it.

mod image;
mod instance;

pub(super) use image::Image;
pub(super) use instance::Instance;
