//! Telnet (RFC 854) with the COM port option (RFC 2217), which carries a serial port's settings beside
//! its bytes.

use super::{Line, Parity, check_baud};

const IAC: u8 = 255;
const DONT: u8 = 254;
const DO: u8 = 253;
const WONT: u8 = 252;
const WILL: u8 = 251;
const SB: u8 = 250;
const SE: u8 = 240;

const BINARY: u8 = 0;
const SUPPRESS_GO_AHEAD: u8 = 3;
const COM_PORT: u8 = 44;
const OPTIONS: [u8; 3] = [BINARY, SUPPRESS_GO_AHEAD, COM_PORT];

const SIGNATURE: u8 = 0;
const BAUD: u8 = 1;
const DATA_BITS: u8 = 2;
const PARITY: u8 = 3;
const STOP_BITS: u8 = 4;
const CONTROL: u8 = 5;
const MODEM_STATE: u8 = 7;
const LINE_STATE_MASK: u8 = 10;
const PURGE: u8 = 12;
/// Added to a command in the server's answer.
const ANSWER: u8 = 100;
/// By their codes from 1.
const PARITIES: [Parity; 3] = [Parity::None, Parity::Odd, Parity::Even];
/// Carrier, DSR and CTS.
const ALL_READY: u8 = 0xB0;
/// No command of the COM port option that matters here is longer.
const MAX_COMMAND: usize = 16;

#[derive(Debug, Clone, Copy, Default)]
enum State {
    #[default]
    Data,
    Escape,
    Option(u8),
    Command,
    CommandEscape,
}

/// The server's end of one connection.
#[derive(Debug)]
pub(crate) struct Telnet {
    /// What the client has set.
    pub line: Line,
    /// Telnet's own bytes that are to be sent.
    pub answers: Vec<u8>,
    state: State,
    command: Vec<u8>,
    /// For each of [`OPTIONS`], whether it is on at our end and at the client's.
    agreed: [[bool; 2]; 3],
    /// The present values of flow control, break, DTR, RTS and inbound flow control.
    controls: [u8; 5],
}

/// Appends data with its 255s doubled.
pub(crate) fn escape(bytes: &[u8], out: &mut Vec<u8>) {
    out.extend(bytes.iter().flat_map(|&byte| std::iter::repeat_n(byte, 1 + usize::from(byte == IAC))));
}

fn command(code: u8, value: &[u8], out: &mut Vec<u8>) {
    out.extend([IAC, SB, COM_PORT, code]);
    escape(value, out);
    out.extend([IAC, SE]);
}

fn parity_code(line: Line) -> u8 {
    1 + PARITIES.iter().position(|&parity| parity == line.format.parity).unwrap_or(0) as u8
}

/// What a client sends to set a remote port to `line`.
pub(crate) fn greeting(line: Line) -> Vec<u8> {
    let mut out = vec![IAC, WILL, COM_PORT, IAC, WILL, BINARY, IAC, DO, BINARY];
    command(BAUD, &line.baud.to_be_bytes(), &mut out);
    command(DATA_BITS, &[line.format.data_bits], &mut out);
    command(PARITY, &[parity_code(line)], &mut out);
    command(STOP_BITS, &[line.format.stop_bits], &mut out);
    out
}

impl Telnet {
    pub fn new(line: Line) -> Self {
        let (answers, state, command, agreed) = Default::default();
        Self { line, answers, state, command, agreed, controls: [1, 6, 8, 11, 14] }
    }

    /// Returns the byte if it is the serial port's.
    pub fn push(&mut self, byte: u8) -> Option<u8> {
        let state = std::mem::take(&mut self.state);
        match (state, byte) {
            (State::Data, IAC) => self.state = State::Escape,
            (State::Data, _) | (State::Escape, IAC) => return Some(byte),
            (State::Escape, WILL..=DONT) => self.state = State::Option(byte),
            (State::Escape, SB) => {
                self.command.clear();
                self.state = State::Command;
            }
            (State::Option(verb), option) => self.negotiate(verb, option),
            (State::Command, IAC) => self.state = State::CommandEscape,
            (State::Command, _) | (State::CommandEscape, IAC) => {
                self.command.extend((self.command.len() < MAX_COMMAND).then_some(byte));
                self.state = State::Command;
            }
            (State::CommandEscape, SE) => self.obey(),
            (State::Escape | State::CommandEscape, _) => {}
        }
        None
    }

    /// Only a change is answered, or two ends would acknowledge each other for ever (RFC 854).
    fn negotiate(&mut self, verb: u8, option: u8) {
        let (theirs, wanted) = (matches!(verb, WILL | WONT), matches!(verb, WILL | DO));
        let (yes, no) = if theirs { (DO, DONT) } else { (WILL, WONT) };
        match OPTIONS.iter().position(|&known| known == option) {
            Some(at) if std::mem::replace(&mut self.agreed[at][usize::from(theirs)], wanted) != wanted => {
                self.answers.extend([IAC, if wanted { yes } else { no }, option]);
                if (verb, option) == (WILL, COM_PORT) {
                    self.negotiate(WILL, BINARY);
                    self.negotiate(DO, BINARY);
                    command(ANSWER + MODEM_STATE, &[ALL_READY], &mut self.answers);
                }
            }
            None if wanted => self.answers.extend([IAC, no, option]),
            _ => {}
        }
    }

    /// A setting is answered with the value that now holds, so one that Modbus has no use for, such as
    /// mark parity, is refused. A value of 0 only asks.
    fn obey(&mut self) {
        let [COM_PORT, code, ref value @ ..] = self.command[..] else { return };
        let format = &mut self.line.format;
        let answer = match (code, value) {
            (SIGNATURE, []) => b"phantombus".to_vec(),
            (BAUD, &[a, b, c, d]) => {
                self.line.baud =
                    check_baud(u32::from_be_bytes([a, b, c, d]).into()).unwrap_or(self.line.baud);
                self.line.baud.to_be_bytes().into()
            }
            (DATA_BITS, &[bits]) => {
                format.data_bits = if matches!(bits, 7 | 8) { bits } else { format.data_bits };
                vec![format.data_bits]
            }
            (PARITY, &[code]) => {
                format.parity = *PARITIES.get(usize::from(code.wrapping_sub(1))).unwrap_or(&format.parity);
                vec![parity_code(self.line)]
            }
            (STOP_BITS, &[bits]) => {
                format.stop_bits = if matches!(bits, 1 | 2) { bits } else { format.stop_bits };
                vec![format.stop_bits]
            }
            (CONTROL, &[value]) => {
                // Each control has a value that asks, followed by those that set it.
                let asks = [0, 4, 7, 10, 13];
                let control = asks.iter().rposition(|&ask| ask <= value).unwrap_or(0);
                if value != asks[control] {
                    self.controls[control] = value;
                }
                vec![self.controls[control]]
            }
            (MODEM_STATE, _) => vec![ALL_READY],
            (LINE_STATE_MASK..=PURGE, &[value]) => vec![value],
            _ => return,
        };
        command(ANSWER + code, &answer, &mut self.answers);
    }
}
