//! The usual spellings of types.

use super::cells::words;
use crate::profile::{Kind, Order};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Type {
    pub kind: Kind,
    pub order: Option<Order>,
    /// Of a field that is narrower than its register.
    pub bits: Option<u32>,
    /// The number beside a string, and whether it counts characters.
    pub length: Option<(u32, bool)>,
    /// The name, such as `int`, leaves the width open.
    pub is_vague: bool,
}

impl Type {
    pub fn of(kind: Kind) -> Self {
        Self { kind, order: None, bits: None, length: None, is_vague: false }
    }

    /// The whole-number type of its sign with so many registers.
    pub fn widened(self, registers: u32) -> Option<Kind> {
        let signed = matches!(self.kind, Kind::I16 | Kind::I32 | Kind::I64);
        whole(signed, 16 * registers.min(5))
    }
}

fn whole(signed: bool, bits: u32) -> Option<Kind> {
    let kinds = match bits {
        1..=16 => [Kind::U16, Kind::I16],
        32 => [Kind::U32, Kind::I32],
        64 => [Kind::U64, Kind::I64],
        _ => return None,
    };
    Some(kinds[usize::from(signed)])
}

/// A code of Python's `struct`, such as `>f`.
pub(super) fn packed(cell: &str) -> Option<Type> {
    let codes = [
        ("H", Kind::U16),
        ("h", Kind::I16),
        ("I", Kind::U32),
        ("L", Kind::U32),
        ("i", Kind::I32),
        ("l", Kind::I32),
        ("Q", Kind::U64),
        ("q", Kind::I64),
        ("f", Kind::F32),
        ("d", Kind::F64),
    ];
    let code = cell.strip_prefix(['>', '<', '!'])?;
    let (_, kind) = codes.into_iter().find(|(known, _)| *known == code)?;
    Some(Type {
        order: Some(if cell.starts_with('<') { Order::Dcba } else { Order::Abcd }),
        ..Type::of(kind)
    })
}

pub(super) fn parse(cell: &str) -> Option<Type> {
    packed(cell).or_else(|| {
        let text = words(cell).concat().replace("ieee754", "").replace("ieee", "").replace("utf8", "string");
        let orders = [
            ("abcd", Order::Abcd),
            ("cdab", Order::Cdab),
            ("badc", Order::Badc),
            ("dcba", Order::Dcba),
            ("lswfirst", Order::Cdab),
            ("mswfirst", Order::Abcd),
            ("swapped", Order::Cdab),
            ("swap", Order::Cdab),
            ("inverse", Order::Cdab),
            ("sw", Order::Cdab),
            ("sb", Order::Badc),
            ("be", Order::Abcd),
            ("le", Order::Dcba),
        ];
        let ordered = |(mark, order): (&str, Order)| {
            Some(Type { order: Some(order), ..plain(text.strip_suffix(mark).or(text.strip_prefix(mark))?)? })
        };
        plain(&text).or_else(|| orders.into_iter().find_map(ordered))
    })
}

fn plain(text: &str) -> Option<Type> {
    let (digits, letters): (String, String) = text.chars().partition(char::is_ascii_digit);
    let number = digits.parse::<u32>().ok();
    let unsigned =
        ["unsigned", "ohnevorzeichen", "vorzeichenlos"].into_iter().find(|mark| letters.contains(mark));
    let sign = unsigned.or(["signed", "mitvorzeichen"].into_iter().find(|mark| letters.contains(mark)));
    let letters = sign.map_or(letters.clone(), |mark| letters.replace(mark, ""));
    let stem = if number.is_some() && !letters.starts_with("bitfield") {
        letters.replace("bits", "").replace("bit", "")
    } else {
        letters.clone()
    };
    let (signed, bits) = match &*stem {
        "string" | "str" | "text" | "zeichenkette" | "ascii" | "char" | "chars" | "asciistring"
            if sign.is_none() =>
        {
            return Some(Type {
                length: number.map(|number| (number, !stem.starts_with("str"))),
                ..Type::of(Kind::String)
            });
        }
        "bool" | "boolean" | "bit" | "coil" | "digital" | "binary" => {
            return Some(Type { bits: Some(1), ..Type::of(Kind::Bool) });
        }
        "f" | "fp" | "float" | "real" | "single" | "floatingpoint" | "gleitkomma" | "gleitkommazahl"
        | "fliesskomma"
            if stem.len() > 1 || number.is_some() =>
        {
            return [(None, Kind::F32), (Some(32), Kind::F32), (Some(64), Kind::F64)]
                .into_iter()
                .find(|(bits, _)| *bits == number)
                .map(|(_, kind)| Type::of(kind));
        }
        "double" | "lreal" | "doublefloat" => return Some(Type::of(Kind::F64)),
        "" if sign.is_none() && !letters.contains("bit") => return None,
        "u" | "i" | "s" if number.is_none() => return None,
        "int" | "integer" | "i" | "s" | "sint" | "intt" | "ganzzahl" => (true, None),
        "" | "uint" | "u" | "uintt" | "intu" | "uinteger" | "enum" | "bitfield" | "bitmap" | "bitmask"
        | "flags" | "acc" | "hex" | "bcd" => (false, None),
        "short" | "shortint" | "sunssf" => (true, Some(16)),
        "word" | "wort" | "ushort" => (false, Some(16)),
        "long" | "dint" | "longint" | "longinteger" | "slong" => (true, Some(32)),
        "dword" | "udint" | "ulong" | "doubleword" | "doppelwort" => (false, Some(32)),
        "lint" | "llong" | "longlong" => (true, Some(64)),
        "ulint" | "qword" | "lword" => (false, Some(64)),
        "byte" | "usint" | "char" => (false, Some(8)),
        _ => return None,
    };
    let width = bits.or(number).unwrap_or(16);
    let kind = whole(sign.map_or(signed, |_| unsigned.is_none()), width)?;
    Some(Type { bits: (width < 16).then_some(width), is_vague: bits.or(number).is_none(), ..Type::of(kind) })
}

/// The one usual spelling that a slip of the fingers would make this of.
pub(super) fn mistyped(cell: &str) -> Option<&'static str> {
    let usual = ["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float", "string"];
    let text = words(cell).concat();
    let mut near = usual.into_iter().filter(|known| strsim::damerau_levenshtein(known, &text) == 1);
    near.next().filter(|_| near.next().is_none())
}
