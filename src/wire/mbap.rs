//! MBAP framing (Messaging on TCP/IP Implementation Guide V1.0b §3.1.3).

use super::{Damage, word};

/// The transaction id, the protocol id and the length, which counts everything after it.
const PREFIX: usize = 6;
/// Above the specification's 254, so that a write with too high a quantity still gets its exception.
const MAX_LENGTH: usize = 512;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Frame<'a> {
    pub transaction: u16,
    pub unit: u8,
    /// At least one byte.
    pub pdu: &'a [u8],
}

impl Frame<'_> {
    #[inline]
    pub fn encode(self, out: &mut Vec<u8>) {
        let ([a, b], [c, d]) = (self.transaction.to_be_bytes(), (self.pdu.len() as u16 + 1).to_be_bytes());
        out.extend_from_slice(&[a, b, 0, 0, c, d, self.unit]);
        out.extend_from_slice(self.pdu);
    }
}

/// The first frame of `stream` and the bytes that it takes, or `None` until all of it is there.
///
/// After [`Damage::Header`] nothing tells where the next frame starts.
#[inline]
pub(crate) fn decode(stream: &[u8]) -> Option<(Result<Frame<'_>, Damage>, usize)> {
    let prefix = stream.get(..PREFIX)?;
    let length = usize::from(word(prefix, 4));
    if !(2..=MAX_LENGTH).contains(&length) {
        return Some((Err(Damage::Header), stream.len()));
    }
    let body = stream.get(PREFIX..PREFIX + length)?;
    let frame = match word(prefix, 2) {
        0 => Ok(Frame { transaction: word(prefix, 0), unit: body[0], pdu: &body[1..] }),
        protocol => Err(Damage::Protocol(protocol)),
    };
    Some((frame, PREFIX + length))
}

/// Changes only the length field of an encoded frame.
pub(crate) fn miscount(frame: &mut [u8], by: i16) {
    let length = word(frame, 4).wrapping_add_signed(by);
    frame.iter_mut().skip(4).zip(length.to_be_bytes()).for_each(|(byte, new)| *byte = new);
}
