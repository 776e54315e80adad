//! Reads a compiled program, and loads copies of it.

mod image;
mod instance;
mod loaded;
mod spares;

pub(super) use image::Image;
pub(super) use instance::Instance;
pub(super) use loaded::users_code_at;
pub(super) use spares::fresh_copy;
