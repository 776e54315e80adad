//! Makes sense of a request's head.

use httparse::{EMPTY_HEADER, Header};
use percent_encoding::percent_decode_str;
use std::borrow::Cow;

const MAX_HEADERS: usize = 64;

/// A response's code and reason.
pub type Status = &'static str;
pub const BAD_REQUEST: Status = "400 Bad Request";
pub const HEAD_TOO_LARGE: Status = "431 Request Header Fields Too Large";

pub struct Request<'a> {
    /// The bytes of the head.
    pub length: usize,
    pub method: &'a str,
    /// As it was sent, without the query.
    pub path: &'a str,
    pub keep_alive: bool,
}

/// The request at the start of `input`, or `None` if more of it must arrive first.
pub fn parse(input: &[u8]) -> Result<Option<Request<'_>>, Status> {
    let mut headers = [EMPTY_HEADER; MAX_HEADERS];
    let mut head = httparse::Request::new(&mut headers);
    let length = match head.parse(input) {
        Ok(httparse::Status::Complete(length)) => length,
        Ok(httparse::Status::Partial) => return Ok(None),
        Err(httparse::Error::TooManyHeaders) => return Err(HEAD_TOO_LARGE),
        Err(_) => return Err(BAD_REQUEST),
    };
    let is_old = head.version == Some(0);
    if !is_old && values(head.headers, "host").count() != 1 {
        return Err(BAD_REQUEST);
    }
    let asks_for = |option: &[u8]| {
        let mut options =
            values(head.headers, "connection").flat_map(|list| list.split(|&byte| byte == b','));
        options.any(|given| given.trim_ascii().eq_ignore_ascii_case(option))
    };
    // A body is never read, so it must not be taken for the next request.
    let has_body = values(head.headers, "transfer-encoding").next().is_some()
        || values(head.headers, "content-length").any(|length| length != b"0");
    let keep_alive = !has_body && !asks_for(b"close") && (!is_old || asks_for(b"keep-alive"));

    let target = head.path.and_then(|target| target.split('?').next()).unwrap_or_default();
    let absolute =
        target.strip_prefix("http://").map(|rest| rest.find('/').map_or("/", |slash| &rest[slash..]));
    Ok(Some(Request {
        length,
        method: head.method.unwrap_or_default(),
        path: absolute.unwrap_or(target),
        keep_alive,
    }))
}

fn values<'a>(headers: &'a [Header], name: &'a str) -> impl Iterator<Item = &'a [u8]> {
    headers.iter().filter(move |header| header.name.eq_ignore_ascii_case(name)).map(|header| header.value)
}

impl<'a> Request<'a> {
    /// The file that it asks for, relative to the folder.
    pub fn file(&self) -> Result<Cow<'a, str>, Status> {
        let path = self.path.strip_prefix('/').ok_or(BAD_REQUEST)?.trim_start_matches('/');
        let path = percent_decode_str(path).decode_utf8().map_err(|_| BAD_REQUEST)?;
        Ok(if path.is_empty() || path.ends_with('/') { format!("{path}index.html").into() } else { path })
    }
}
