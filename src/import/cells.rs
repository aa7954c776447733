//! Addresses, tables, access and scales, as register lists spell them.

use crate::wire::Table;

/// In lower case, with umlauts spelled out.
pub(super) fn words(text: &str) -> Vec<String> {
    let plain = [("ä", "ae"), ("ö", "oe"), ("ü", "ue"), ("ß", "ss")]
        .iter()
        .fold(text.to_lowercase(), |text, (from, to)| text.replace(from, to));
    plain.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(String::from).collect()
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Address {
    pub number: u32,
    /// Of a plain decimal number, which may have its table in front; otherwise 0.
    pub digits: usize,
    /// As in 4x0001.
    pub table: Option<Table>,
    /// For a range.
    pub registers: Option<u32>,
    pub bit: Option<u8>,
}

pub(super) fn modicon_table(digit: u32) -> Option<Table> {
    [Some(Table::Coil), Some(Table::Discrete), None, Some(Table::Input), Some(Table::Holding)]
        .get(digit as usize)
        .copied()
        .flatten()
}

fn single(text: &str, hex: bool) -> Option<Address> {
    let plain = |number, digits, table| Address { number, digits, table, registers: None, bit: None };
    let text = text.strip_prefix("%mw").unwrap_or(text);
    let marked = ["0x", "16#", "&h", "$", "h"]
        .iter()
        .find_map(|mark| text.strip_prefix(mark))
        .or(text.strip_suffix('h'));
    match (marked, text.as_bytes()) {
        (_, [digit @ (b'1' | b'3' | b'4'), b'x', ..]) => Some(plain(
            text[2..].trim_start_matches(':').parse().ok()?,
            0,
            modicon_table((digit - b'0').into()),
        )),
        (Some(digits), _) => Some(plain(u32::from_str_radix(digits, 16).ok()?, 0, None)),
        _ if hex => Some(plain(u32::from_str_radix(text, 16).ok()?, 0, None)),
        _ => Some(plain(text.parse().ok()?, text.len(), None)),
    }
}

/// `40001`, `4x0001`, `0x100`, `100h`, a range such as `10-11`, or with a bit, `11.b8` or `40001.3`.
pub(super) fn address(cell: &str, hex: bool) -> Option<Address> {
    let text: String = cell
        .split('(')
        .next()?
        .to_lowercase()
        .replace(" to ", "-")
        .replace(" bis ", "-")
        .replace("...", "-")
        .replace("..", "-")
        .split_whitespace()
        .collect();
    if let Some((first, last)) =
        text.split_once(['-', '~', '–', '…', '+', '&']).filter(|(first, _)| !first.is_empty())
    {
        let start = single(first, hex)?;
        let end = single(last, hex || (start.digits == 0 && start.table.is_none()))?.number;
        // 40001-02 shortens its end.
        let kept = 10u32
            .checked_pow(last.len() as u32)
            .filter(|_| last.len() < start.digits)
            .map_or(0, |power| start.number / power * power);
        return Some(Address {
            registers: Some(end.checked_add(kept)?.checked_sub(start.number)?.checked_add(1)?),
            ..start
        });
    }
    single(&text, hex).or_else(|| {
        let (register, tail) = text.rsplit_once(['.', ':', '/', ',', '\''])?;
        // 40.001 has a mark between its thousands, and 40001/40002 is a range.
        if tail.len() == 3 && tail.bytes().all(|digit| digit.is_ascii_digit()) && register.len() <= 3 {
            return single(&format!("{register}{tail}"), hex);
        }
        match tail
            .trim_start_matches("bit")
            .trim_start_matches(['b', 'x'])
            .parse()
            .ok()
            .filter(|bit| *bit < 16)
        {
            Some(bit) => Some(Address { bit: Some(bit), ..single(register, hex)? }),
            None => address(&format!("{register}-{tail}"), hex).filter(|range| range.registers <= Some(4)),
        }
    })
}

/// With `numbers`, a function code counts too.
pub(super) fn table(cell: &str, numbers: bool) -> Option<Table> {
    let words = words(cell);
    let has = |parts: &[&str]| words.iter().any(|word| parts.iter().any(|part| word.starts_with(part)));
    let first = words.first()?;
    let code = if numbers {
        words.iter().find_map(|word| {
            word.trim_start_matches("fc").trim_start_matches("0x").trim_end_matches('h').parse::<u8>().ok()
        })
    } else {
        first.strip_prefix("fc").and_then(|code| code.parse().ok())
    };
    match (&**first, code) {
        _ if words.len() > 5 => None,
        ("4x" | "4xxxx" | "hr", _) | (_, Some(3 | 6 | 10 | 16)) => Some(Table::Holding),
        ("3x" | "3xxxx" | "ir", _) | (_, Some(4)) => Some(Table::Input),
        ("1x" | "1xxxx" | "di", _) | (_, Some(2)) => Some(Table::Discrete),
        ("0x" | "0xxxx" | "co", _) | (_, Some(1 | 5 | 15)) => Some(Table::Coil),
        _ if has(&["holding", "haltereg"]) => Some(Table::Holding),
        _ if has(&["coil", "spule"]) => Some(Table::Coil),
        _ if has(&["discrete", "diskret"]) || (has(&["input"]) && has(&["status", "bit"])) => {
            Some(Table::Discrete)
        }
        _ if has(&["inputreg", "eingangsreg", "eingabereg"])
            || (first == "input" && (words.len() == 1 || has(&["reg"]))) =>
        {
            Some(Table::Input)
        }
        _ => None,
    }
}

/// Whether it can be written. `inverted` is for a column headed "read only".
pub(super) fn writable(cell: &str, inverted: bool) -> Option<bool> {
    let word = words(cell).concat();
    match &*word {
        "yes" | "y" | "true" | "1" | "x" | "ja" | "wahr" => Some(!inverted),
        "no" | "n" | "false" | "0" | "nein" | "falsch" => Some(inverted),
        "rw" | "wr" | "w" | "wo" | "ls" | "s" => Some(true),
        "r" | "ro" | "rd" | "l" => Some(false),
        _ if word.contains("writ") || word.contains("schreib") => Some(true),
        _ => (word.contains("read") || word.contains("les")).then_some(false),
    }
}

/// With either decimal mark.
pub(super) fn number(cell: &str) -> Option<f64> {
    cell.trim()
        .replace(',', ".")
        .replace('\u{2212}', "-")
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
}

/// The mark in a number such as `1,000`, which may stand between thousands or before decimals.
pub(super) fn doubtful_mark(cell: &str) -> Option<char> {
    let mark = cell.chars().find(|c| ".,".contains(*c))?;
    let mut groups = cell.trim_start_matches('-').split(mark);
    let is_digits = |group: &str| group.bytes().all(|digit| digit.is_ascii_digit());
    let leads = groups
        .next()
        .is_some_and(|group| (1..=3).contains(&group.len()) && is_digits(group) && !group.starts_with('0'));
    (leads && groups.all(|group| group.len() == 3 && is_digits(group))).then_some(mark)
}

/// Whether only hex explains an address, as with `00A0`.
pub(super) fn is_bare_hex(cell: &str) -> bool {
    cell.len() <= 4
        && cell.contains(|c: char| c.is_ascii_digit())
        && address(cell, false).is_none()
        && u16::from_str_radix(cell, 16).is_ok()
}

/// The number, and whether the cell itself says that it multiplies: `0.1`, `x0.1`, `/10`, `1/10` or `10^-1`.
pub(super) fn scale(cell: &str) -> Option<(f64, bool)> {
    let text: String = cell.to_lowercase().split_whitespace().collect();
    let factor = text.trim_start_matches(['x', '*', '×']);
    let scale = match (factor.split_once(['/', '÷', ':']), factor.strip_prefix("10^")) {
        (Some((top, bottom)), _) => (if top.is_empty() { 1.0 } else { number(top)? } / number(bottom)?, true),
        (_, Some(power)) => (10f64.powi(power.parse().ok()?), true),
        _ => (number(factor)?, factor.len() < text.len()),
    };
    Some(scale).filter(|(scale, _)| (1e-15..=1e15).contains(&scale.abs()))
}

/// Splits `0.1V` or `10mA` into a scale and a unit. `1/min` is a unit as it is.
pub(super) fn scaled_unit(cell: &str) -> (Option<f64>, &str) {
    let fraction = if cell.starts_with("1/1") { 2 } else { 0 };
    let (digits, unit) = cell.split_at(
        cell[fraction..]
            .find(|c: char| !c.is_ascii_digit() && !".,".contains(c))
            .map_or(cell.len(), |at| fraction + at),
    );
    let is_unit = unit.trim_start().starts_with(|c: char| c.is_alphabetic() || "%°℃".contains(c))
        && !unit.contains(|c: char| "=-~".contains(c))
        && !unit.contains(" to ");
    match scale(digits).filter(|_| is_unit && digits.ends_with(|c: char| c.is_ascii_digit())) {
        Some((scale, _)) => (Some(scale), unit.trim_start()),
        None => (None, cell),
    }
}
