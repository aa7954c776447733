//! Text that people write and read: files in any encoding, keywords, durations, and errors that
//! point at a line.

mod duration;
mod error;
mod source;
mod words;

pub(crate) use duration::{Period, parse_duration};
pub use error::Error;
pub(crate) use error::Result;
pub(crate) use source::Source;
pub(crate) use words::{
    Hex, HexBytes, Printable, check_name, deserialize_from_str, keywords, parse_hex, suggest, unknown,
};
