use super::table::{Scale, Table};
pub fn tables(_: Scale) -> Vec<Table> { vec![] }
pub fn builder() -> std::thread::Builder { std::thread::Builder::new().stack_size(256 * 1024) }
