//! Serial line settings, and the time that bytes take at them.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use crate::text::{Error, Result, deserialize_from_str, keywords};

const BAUDS: RangeInclusive<u32> = 50..=4_000_000;

keywords! {
    pub(crate) enum Parity as "parity" {
        None = "none",
        Even = "even",
        Odd = "odd",
    }
}

/// The bits of one character, as in `8N2`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Format {
    pub data_bits: u8,
    pub parity: Parity,
    pub stop_bits: u8,
}

/// As in `9600 8N2`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Line {
    pub baud: u32,
    pub format: Format,
}

impl Line {
    /// For a device whose profile names no settings.
    pub const COMMON: Self =
        Self { baud: 9600, format: Format { data_bits: 8, parity: Parity::None, stop_bits: 1 } };

    pub fn time_of(self, characters: usize) -> Duration {
        let Format { data_bits, parity, stop_bits } = self.format;
        let bits = u64::from(1 + data_bits + u8::from(parity != Parity::None) + stop_bits);
        Duration::from_nanos(characters as u64 * bits * 1_000_000_000 / u64::from(self.baud.max(1)))
    }

    /// The silence between frames: 3.5 characters, or 1.75 ms above 19200 baud (Serial Line §2.5.1.1).
    pub fn frame_gap(self) -> Duration {
        if self.baud > 19200 { Duration::from_micros(1750) } else { self.time_of(7) / 2 }
    }

    /// A receiver checks only the first stop bit, so their number does not matter.
    pub fn understands(self, sender: Self) -> bool {
        self == Self { format: Format { stop_bits: self.format.stop_bits, ..sender.format }, ..sender }
    }
}

pub(crate) fn check_baud(baud: f64) -> Result<u32> {
    if baud.fract() == 0.0 && BAUDS.contains(&(baud as u32)) {
        return Ok(baud as u32);
    }
    Err(Error::new(format!("{baud} is not a baud rate")).help(format!(
        "use a whole number from {} to {}",
        BAUDS.start(),
        BAUDS.end()
    )))
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let letters: Vec<u8> =
            text.bytes().filter(|c| !b" ,-/".contains(c)).map(|c| c.to_ascii_uppercase()).collect();
        let [data @ (b'7' | b'8'), parity @ (b'N' | b'E' | b'O'), stop @ (b'1' | b'2')] = letters[..] else {
            return Err(Error::new(format!("`{text}` is not a character format"))
                .help("give data bits (7, 8), parity (N, E, O) and stop bits (1, 2), as in 8N2"));
        };
        let parity = match parity {
            b'E' => Parity::Even,
            b'O' => Parity::Odd,
            _ => Parity::None,
        };
        Ok(Self { data_bits: data - b'0', parity, stop_bits: stop - b'0' })
    }
}

impl FromStr for Line {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parts = text.trim().split_once([' ', ',', '-', '/']);
        let Some((Ok(baud), format)) = parts.map(|(baud, format)| (baud.parse(), format)) else {
            return Err(Error::new(format!("`{text}` is not a line setting"))
                .help("give the baud rate and the character format, as in \"9600 8N2\""));
        };
        Ok(Self { baud: check_baud(baud)?, format: format.parse()? })
    }
}

deserialize_from_str!(Line);
crate::text::schema!(Line, { "type": "string", "examples": ["9600 8N2", "19200 8E1"] });

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parity = match self.parity {
            Parity::None => 'N',
            Parity::Even => 'E',
            Parity::Odd => 'O',
        };
        write!(f, "{}{parity}{}", self.data_bits, self.stop_bits)
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.baud, self.format)
    }
}
