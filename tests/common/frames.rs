//! Frames built from the specification, with none of the simulator's code.

pub const SILENCE: [u8; 0] = [];

pub fn hex(text: &str) -> Vec<u8> {
    let digits: String = text.split_whitespace().collect();
    (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap()).collect()
}

/// Appends the CRC, bit by bit as in Serial Line §6.2.2.
pub fn with_crc(bytes: &[u8]) -> Vec<u8> {
    let shift = |crc: u16, _| if crc & 1 == 1 { crc >> 1 ^ 0xA001 } else { crc >> 1 };
    let crc = bytes.iter().fold(0xFFFF, |crc, byte| (0..8).fold(crc ^ u16::from(*byte), shift));
    [bytes, &crc.to_le_bytes()].concat()
}

pub fn rtu(text: &str) -> Vec<u8> {
    with_crc(&hex(text))
}

pub fn with_lrc(bytes: &[u8]) -> Vec<u8> {
    let lrc = (256 - bytes.iter().map(|&byte| usize::from(byte)).sum::<usize>() % 256) as u8;
    let digits: String = bytes.iter().chain([&lrc]).map(|byte| format!("{byte:02X}")).collect();
    format!(":{digits}\r\n").into_bytes()
}

pub fn ascii(text: &str) -> Vec<u8> {
    with_lrc(&hex(text))
}

pub fn with_header(transaction: u16, bytes: &[u8]) -> Vec<u8> {
    [&transaction.to_be_bytes()[..], &[0, 0], &(bytes.len() as u16).to_be_bytes(), bytes].concat()
}

pub fn mbap(transaction: u16, text: &str) -> Vec<u8> {
    with_header(transaction, &hex(text))
}
