//! 9P2000 messages as bytes, through `ninep`.
//!
//! `ninep` copies a message's data two or three times and then offers no way to borrow it, so the
//! fixed headers of the messages that carry file data are also laid out here.

use bytes::{Buf, Bytes};
use ninep::sansio::protocol::{NineP, Rmessage, SharedBuf, Tmessage, WriteError};
use ninep::sync::SyncNineP;
use std::io;

/// `size[4] type[1] tag[2]`, with which every message starts.
pub(crate) const HEADER: usize = 7;
/// The bytes of an Rread before its data.
pub(crate) const RREAD_HEADER: usize = HEADER + 4;
/// The bytes of a Twrite before its data, and all of a Tread.
const TRANSFER_HEADER: usize = HEADER + 16;
/// The bytes of a Twalk before its names.
pub(crate) const WALK_HEADER: usize = HEADER + 10;

const TREAD: u8 = 116;
const RREAD: u8 = 117;
const TWRITE: u8 = 118;

/// The length that the message at the start of `input` claims, once that much of it has come.
pub(crate) fn frame_size(input: &[u8]) -> Option<usize> {
    input.first_chunk().map(|&size| u32::from_le_bytes(size) as usize)
}

/// The tag of a whole message.
pub(crate) fn tag(frame: &[u8]) -> u16 {
    u16::from_le_bytes([frame[5], frame[6]])
}

/// The bytes of a message.
pub(crate) fn encode(message: &impl NineP) -> Result<Bytes, WriteError> {
    message.write_9p_bytes().map(Bytes::from)
}

/// The request that is the whole of `frame`.
pub(crate) fn decode_request(frame: &[u8], scratch: &SharedBuf) -> io::Result<Tmessage> {
    decode(frame, scratch)
}

/// The reply that is the whole of `frame`.
pub(crate) fn decode_reply(frame: &[u8], scratch: &SharedBuf) -> io::Result<Rmessage> {
    decode(frame, scratch)
}

fn decode<T: NineP>(mut frame: &[u8], scratch: &SharedBuf) -> io::Result<T> {
    let length = frame.len();
    let message = T::read_from(u32::try_from(length).unwrap_or(u32::MAX), scratch, &mut frame)?;
    if message.n_bytes() != length {
        return Err(io::Error::other("a 9P message is longer than its fields"));
    }
    Ok(message)
}

/// The tag and data of `frame`, without copying, if it is an Rread.
pub(crate) fn rread(frame: &[u8]) -> Option<(u16, &[u8])> {
    let (mut header, data) = frame.split_at_checked(RREAD_HEADER)?;
    let (size, kind, tag) = (header.get_u32_le(), header.get_u8(), header.get_u16_le());
    let whole = size as usize == frame.len() && header.get_u32_le() as usize == data.len();
    (kind == RREAD && whole).then_some((tag, data))
}

/// Fills in the header of an Rread, for which `frame` has left room before its data.
pub(crate) fn finish_rread(tag: u16, mut frame: Vec<u8>) -> Bytes {
    let size = frame.len() as u32;
    frame[..4].copy_from_slice(&size.to_le_bytes());
    frame[4] = RREAD;
    frame[5..HEADER].copy_from_slice(&tag.to_le_bytes());
    frame[HEADER..RREAD_HEADER].copy_from_slice(&(size - RREAD_HEADER as u32).to_le_bytes());
    frame.into()
}

/// A Tread or a Twrite.
pub(crate) struct Transfer<'a> {
    pub fid: u32,
    pub offset: u64,
    pub count: u32,
    /// What a Twrite carries.
    pub data: Option<&'a [u8]>,
}

/// The fields of `frame`, without copying, if it is a Tread or a Twrite.
pub(crate) fn transfer(frame: &[u8]) -> Option<Transfer<'_>> {
    let (header, rest) = frame.split_at_checked(TRANSFER_HEADER)?;
    let mut fields = &header[HEADER..];
    let (fid, offset, count) = (fields.get_u32_le(), fields.get_u64_le(), fields.get_u32_le());
    let data = match header[4] {
        TREAD if rest.is_empty() => None,
        TWRITE if rest.len() == count as usize => Some(rest),
        _ => return None,
    };
    Some(Transfer { fid, offset, count, data })
}

/// The tag of `frame`, if it has a request's type and the length that it claims.
pub(crate) fn request_tag(frame: &[u8]) -> Option<u16> {
    let mut header = frame.get(..HEADER)?;
    let (size, kind, tag) = (header.get_u32_le(), header.get_u8(), header.get_u16_le());
    let is_request = matches!(kind, 100..=104 | 108..=126) && kind % 2 == 0;
    (is_request && size as usize == frame.len()).then_some(tag)
}
