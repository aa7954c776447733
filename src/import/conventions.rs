//! What holds for a whole sheet: how it numbers, scales and writes numbers. Each conclusion is said.

use super::cells::{self, Address, modicon_table};
use super::columns::{Layout, Role};
use super::kinds::{self, Type};
use super::{DefaultTable, Hints, Numbering, Scaling};
use crate::text::{Error, Result, Row};
use crate::wire::Table;

pub(super) struct Conventions<'a> {
    pub layout: &'a Layout<'a>,
    pub is_modicon: bool,
    pub base: u32,
    pub table: DefaultTable,
    pub scaling: Scaling,
    pub codes: Vec<(&'a str, Type, f64)>,
    /// The marks that are surely decimal in some number of the sheet.
    pub decimal_marks: String,
}

/// The table and the rest of a number such as 40001.
pub(super) fn split_modicon(address: Address) -> Option<(Table, u32)> {
    let power = if address.digits == 6 { 100_000 } else { 10_000 };
    Some((
        modicon_table(address.number / power).filter(|_| (1..=6).contains(&address.digits))?,
        address.number % power,
    ))
}

pub(super) fn without_thousands(cell: &str, decimal_marks: &str) -> String {
    cells::doubtful_mark(cell)
        .filter(|mark| !decimal_marks.contains(*mark))
        .map_or(cell.into(), |mark| cell.replace(mark, ""))
}

fn looks_modicon(layout: &Layout<'_>, rows: &[(&Row, Address)]) -> bool {
    let fits = |(row, address): &&(&Row, Address)| {
        split_modicon(*address).is_some_and(|(table, _)| {
            address.digits >= 5
                && cells::table(layout.cell(row, Role::Table), true).is_none_or(|stated| stated == table)
        })
    };
    let is_register = |(_, address): &(&Row, Address)| {
        split_modicon(*address).is_some_and(|(table, _)| !table.holds_bits() || address.number < 10_000)
    };
    let starts_at_zero = rows.iter().any(|(_, address)| {
        address.digits >= 5 && split_modicon(*address).is_some_and(|(_, rest)| rest == 0)
    });
    2 * rows.iter().filter(fits).count() > rows.len()
        && rows.iter().filter(fits).any(is_register)
        && !starts_at_zero
}

impl<'a> Conventions<'a> {
    pub fn new(
        layout: &'a Layout<'a>,
        rows: &[(&Row, Address)],
        hints: &'a Hints,
        said: &mut Vec<String>,
    ) -> Result<Self> {
        let is_modicon = hints
            .numbering
            .map_or_else(|| looks_modicon(layout, rows), |numbering| numbering == Numbering::Modicon);
        let prefixed = is_modicon || rows.iter().any(|(_, address)| address.table.is_some());
        let stated = layout.says(Role::Address, &["base"]) && layout.says(Role::Address, &["1", "one"]);
        let base = hints.base.map_or(u32::from(prefixed || stated), u32::from);
        said.push(match (prefixed, hints.base) {
            (true, _) => format!("Addresses: the first digit is the table, and 4000{base} is holding address 0; see --numbering and --base"),
            (_, None) if !stated => "Base: not stated, so the default 0, with addresses as on the wire; if the list counts from 1, use --base 1".into(),
            _ => format!("Base: the list counts from {base}"),
        });

        said.extend(layout.hex.then(|| "Addresses are hex".into()));

        let packed = rows.iter().any(|(row, _)| kinds::packed(layout.cell(row, Role::Type)).is_some());
        // Lists with the codes of Python's `struct` follow the convention of VOLTTRON's registry files.
        let table = hints.table.unwrap_or(if packed {
            DefaultTable::ByAccess
        } else {
            DefaultTable::Named(Table::Holding)
        });
        if !prefixed
            && rows.iter().any(|(row, _)| cells::table(layout.cell(row, Role::Table), true).is_none())
        {
            let what = if let DefaultTable::Named(table) = table {
                table.word()
            } else {
                "holding or coil if writable, else input or discrete"
            };
            said.push(format!(
                "Table, where neither a row nor a title names one: {}{what}; see --table",
                if hints.table.is_none() { "the default, " } else { "" }
            ));
        }

        let numbers = rows.iter().flat_map(|(row, _)| {
            [Role::Scale, Role::Min, Role::Max, Role::Default].map(|role| layout.cell(row, role))
        });
        let sure: Vec<&str> = numbers
            .filter(|cell| cells::number(cell).is_some() && cells::doubtful_mark(cell).is_none())
            .collect();
        let decimal_marks: String =
            ".,".chars().filter(|mark| sure.iter().any(|cell| cell.contains(*mark))).collect();
        let scales: Vec<String> = rows
            .iter()
            .map(|(row, _)| without_thousands(layout.cell(row, Role::Scale), &decimal_marks))
            .filter(|cell| !cell.is_empty())
            .collect();
        let powers: Option<Vec<i8>> =
            scales.iter().map(|cell| cell.parse().ok().filter(|power| (-9..=9).contains(power))).collect();
        let are_powers = powers.is_some_and(|powers| {
            powers.iter().any(|power| *power < 0) && powers.iter().any(|power| power.abs() != 1)
        });
        let plain: Vec<f64> = scales
            .iter()
            .filter_map(|cell| cells::scale(cell))
            .filter(|(scale, explicit)| !explicit && scale.abs() != 1.0)
            .map(|(scale, _)| scale.abs())
            .collect();
        let mostly_large = 2 * plain.iter().filter(|scale| **scale > 1.0).count() > plain.len();
        let divides = layout.says(Role::Scale, &["divi", "teiler"])
            || (mostly_large && !layout.says(Role::Scale, &["multipl", "resol", "aufl"]));
        let scaling = hints.scale.unwrap_or(if are_powers {
            Scaling::Power
        } else if divides {
            Scaling::Divide
        } else {
            Scaling::Multiply
        });
        if !plain.is_empty() || are_powers {
            let how = ["x", "/", "x 10 to the power of"][scaling as usize];
            said.push(format!(
                "Scale: value = raw {how} `{}`{}; see --scale",
                layout.cell(layout.titles, Role::Scale),
                if hints.scale.is_none() { ", going by its name and numbers" } else { "" }
            ));
        }

        let codes = hints.types.iter().map(|(code, meaning)| {
            let (name, scale) = meaning.split_at(meaning.find(['*', '/', ':']).unwrap_or(meaning.len()));
            let scale = if scale.is_empty() {
                Some(1.0)
            } else {
                cells::scale(scale.trim_start_matches(':')).map(|(scale, _)| scale)
            };
            let error = || {
                Error::new(format!("`{meaning}` is not a type")).help("write it as i16, i16*0.1 or u32/100")
            };
            kinds::parse(name).zip(scale).map(|(kind, scale)| (&**code, kind, scale)).ok_or_else(error)
        });
        Ok(Self {
            layout,
            is_modicon,
            base,
            table,
            scaling,
            decimal_marks,
            codes: codes.collect::<Result<_>>()?,
        })
    }
}
