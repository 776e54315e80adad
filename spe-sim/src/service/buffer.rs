//! The local store's end of a service's transfer.

/// The local store's end of a transfer.
pub trait Buffer {
    /// The bytes. They are asked for anew after each suspension.
    fn bytes(&self) -> &[u8];

    /// Whether other coroutines can reach the bytes during a transfer, as they can in C.
    fn is_aliased(&self) -> bool {
        false
    }
}

/// A [`Buffer`] that a transfer can fill.
pub trait BufferMut: Buffer {
    /// The bytes, at the moment of the copy.
    fn bytes_mut(&mut self) -> &mut [u8];
}

impl Buffer for [u8] {
    fn bytes(&self) -> &[u8] {
        self
    }
}

impl BufferMut for [u8] {
    fn bytes_mut(&mut self) -> &mut [u8] {
        self
    }
}
