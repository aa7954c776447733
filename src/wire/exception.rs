//! Exception codes (Application Protocol §7).

use std::fmt;

use super::function::EXCEPTION_FLAG;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Exception(pub u8);

impl Exception {
    pub const ILLEGAL_FUNCTION: Self = Self(0x01);
    pub const ILLEGAL_ADDRESS: Self = Self(0x02);
    pub const ILLEGAL_VALUE: Self = Self(0x03);
    pub const DEVICE_FAILURE: Self = Self(0x04);
    pub const BUSY: Self = Self(0x06);
    pub const NEGATIVE_ACKNOWLEDGE: Self = Self(0x07);
    pub const MEMORY_ERROR: Self = Self(0x08);
    pub const NO_REPLY_FROM_TARGET: Self = Self(0x0B);

    pub fn is_flagged(function: u8) -> bool {
        function & EXCEPTION_FLAG != 0
    }

    pub fn pdu(self, function: u8) -> [u8; 2] {
        [function | EXCEPTION_FLAG, self.0]
    }
}

impl fmt::Display for Exception {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self.0 {
            0x01 => "illegal function",
            0x02 => "illegal data address",
            0x03 => "illegal data value",
            0x04 => "device failure",
            0x05 => "acknowledge",
            0x06 => "device busy",
            0x07 => "negative acknowledge",
            0x08 => "memory parity error",
            0x0A => "gateway path unavailable",
            0x0B => "gateway target failed to respond",
            _ => "not in the specification",
        };
        write!(f, "exception {:02X} ({name})", self.0)
    }
}
