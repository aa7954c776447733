//! From the rows of a register list to points. Whatever is guessed or left out gets a remark.

use super::cells::{self, Address};
use super::columns::{Layout, Role, marks_writable};
use super::conventions::{Conventions, split_modicon, without_thousands};
use super::draft::{Draft, Point};
use super::kinds::{self, Type};
use super::{DefaultTable, Hints, Scaling};
use crate::profile::Kind;
use crate::text::{Result, Row};
use crate::wire::Table;

const MAX_STRING: u32 = 123;

impl Conventions<'_> {
    /// With the scale that a vendor's code stands for.
    fn kind(&self, cell: &str, remarks: &mut Vec<String>) -> (Option<Type>, f64) {
        if let Some((_, kind, scale)) = self.codes.iter().find(|(code, ..)| code.eq_ignore_ascii_case(cell)) {
            return (Some(*kind), *scale);
        }
        let known = kinds::parse(cell).or_else(|| {
            kinds::mistyped(cell)
                .inspect(|meant| remarks.push(format!("the type `{cell}` is taken for {meant}")))
                .and_then(kinds::parse)
        });
        (known, 1.0)
    }

    fn plain_number(&self, cell: &str, remarks: &mut Vec<String>) -> String {
        let plain = without_thousands(cell, &self.decimal_marks);
        remarks.extend((plain != cell).then(|| format!("`{cell}` is taken for {plain}")));
        plain
    }

    fn limit(&self, cell: &str, remarks: &mut Vec<String>) -> Option<f64> {
        let plain = self.plain_number(cell, remarks);
        let number = cells::number(&plain)
            .or(crate::profile::Value::guess(&plain).as_f64())
            .filter(|number| number.is_finite());
        remarks.extend(
            (number.is_none() && !["", "-"].contains(&cell))
                .then(|| "a limit or default that is no number is left out".into()),
        );
        number
    }

    fn scale(&self, cell: &str, remarks: &mut Vec<String>) -> f64 {
        let cell = &*self.plain_number(cell, remarks);
        if let (Scaling::Power, Ok(power @ -15..=15)) = (self.scaling, cell.parse::<i32>()) {
            return if power < 0 { 10f64.powi(-power).recip() } else { 10f64.powi(power) };
        }
        let decimals = cell
            .parse::<u8>()
            .ok()
            .filter(|places| *places < 10 && self.layout.says(Role::Scale, &["decimals", "nachkomma"]));
        match (decimals, cells::scale(cell)) {
            (Some(places), _) => 10f64.powi(places.into()).recip(),
            (_, Some((scale, false))) if self.scaling == Scaling::Divide => {
                remarks.extend((scale.abs() < 1.0).then(|| {
                    format!("its scale `{cell}` divides like the others, which makes it {}", scale.recip())
                }));
                scale.recip()
            }
            (_, Some((scale, _))) => scale,
            _ => {
                remarks.extend(
                    (!["", "-", "none", "n/a"].contains(&&*cell.to_lowercase()))
                        .then(|| format!("the scale `{cell}` is not understood, so it is 1")),
                );
                1.0
            }
        }
    }

    /// `section` is the table that a title above has named, and `room` the distance to the next row's address.
    fn point(
        &self,
        row: &Row,
        address: Address,
        section: Option<Table>,
        room: Option<u32>,
        remarks: &mut Vec<String>,
    ) -> Result<Point, String> {
        let cell = |role| self.layout.cell(row, role);
        let modicon = split_modicon(address).filter(|_| self.is_modicon);
        if self.is_modicon && modicon.is_none() {
            return Err("its number is not like the others".into());
        }
        let wire = modicon
            .map_or(address.number, |(_, rest)| rest)
            .checked_sub(self.base)
            .and_then(|wire| u16::try_from(wire).ok());
        let wire = wire.ok_or("its address is out of range; see --base and --numbering")?;
        let writable =
            cells::writable(cell(Role::Access), self.layout.says(Role::Access, &["only", "readonly", "nur"]));
        let is_marked = marks_writable(&cells::words(self.layout.cell(self.layout.titles, Role::Access)));
        let writable = writable.or(is_marked.then(|| !cells::words(cell(Role::Access)).is_empty()));
        let bit = address.bit.or(cell(Role::Bit).parse().ok().filter(|bit| *bit < 16));
        let (stated, coded_scale) = self.kind(cell(Role::Type), remarks);

        let is_switch = stated.is_some_and(|stated| stated.kind == Kind::Bool) && bit.is_none();
        let named = address
            .table
            .or(cells::table(cell(Role::Table), true))
            .or(modicon.map(|(table, _)| table))
            .or(cells::table(cell(Role::Type), false))
            .or(section);
        remarks.extend(
            (named.is_none() && !cell(Role::Table).is_empty()).then(|| {
                format!("the table `{}` is not understood, so it is the default", cell(Role::Table))
            }),
        );
        let table = named.unwrap_or(match self.table {
            DefaultTable::Named(table) => table,
            DefaultTable::ByAccess => [[Table::Input, Table::Holding], [Table::Discrete, Table::Coil]]
                [usize::from(is_switch)][usize::from(writable == Some(true))],
        });

        remarks.extend(
            (writable == Some(true) && !table.is_writable())
                .then(|| format!("it is marked as writable, but the table {table} is not")),
        );
        let digits: String = cell(Role::Length).chars().take_while(char::is_ascii_digit).collect();
        let each = [("bit", 16), ("byte", 2)].into_iter().find(|(unit, _)| {
            cell(Role::Length).to_lowercase().contains(unit) || self.layout.says(Role::Length, &[unit])
        });
        let length = address
            .registers
            .or(digits.parse::<u32>().ok().map(|length| length.div_ceil(each.map_or(1, |(_, each)| each))))
            .filter(|length| *length > 0);
        let given = stated.unwrap_or(Type { is_vague: true, ..Type::of(Kind::U16) });
        let kind = match length.filter(|_| given.is_vague).and_then(|length| given.widened(length)) {
            _ if table.holds_bits() => Kind::Bool,
            _ if given.kind == Kind::Bool && bit.is_some() => Kind::U16,
            widened => widened.unwrap_or(given.kind),
        };
        if stated.is_none() && !table.holds_bits() {
            remarks.push(match cell(Role::Type) {
                "" => format!("no type is given, so it is {kind}"),
                code => format!("the type `{code}` is not known, so it is {kind}; say what it is, as in --type '{code}=i16*0.1'"),
            });
        }
        let registers = match (kind.registers(), length, given.length) {
            (Some(registers), ..) => registers.into(),
            (_, Some(length), _) if room.is_none_or(|room| length <= room) => length,
            (_, Some(length), _) | (_, _, Some((length, true))) => length.div_ceil(2),
            (_, _, Some((length, false))) => {
                if room.is_some_and(|room| room < length && room >= length.div_ceil(2)) {
                    length.div_ceil(2)
                } else {
                    length
                }
            }
            _ => {
                remarks.push("the string has no length, so it runs to the next address".into());
                room.unwrap_or(1).min(MAX_STRING)
            }
        };
        if !(1..=MAX_STRING).contains(&registers) {
            return Err(format!("a string has 1 to {MAX_STRING} registers"));
        }
        let count =
            address.registers.filter(|_| kind.is_number()).map_or(1, |length| (length / registers).max(1));
        if length.is_some_and(|length| length != registers * count) && !table.holds_bits() && kind.is_number()
        {
            remarks.push("its length does not suit its type, which wins".into());
        }

        let (unit_scale, unit) = cells::scaled_unit(cell(Role::Unit));
        let column_scale = self.scale(cell(Role::Scale), remarks) * coded_scale;
        remarks.extend(
            (unit_scale.is_none() && unit.len() <= 16 && !unit.contains('=') && unit.contains("10"))
                .then(|| format!("the unit `{unit}` may hold a scale, which is not applied")),
        );
        let is_scaled = kind.is_number() && kind != Kind::Bool;
        remarks.extend(
            cells::number(cell(Role::Offset))
                .filter(|offset| *offset != 0.0)
                .map(|_| "its offset is left out".into()),
        );
        let (unit, explanation) = if unit.contains('=') || unit.len() > 16 { ("", unit) } else { (unit, "") };
        let label =
            [cell(Role::Name), cell(Role::Note)].into_iter().find(|text| !text.is_empty()).unwrap_or("");
        let [min, max, default] = [Role::Min, Role::Max, Role::Default]
            .map(|role| is_scaled.then(|| self.limit(cell(role), remarks)).flatten());
        Ok(Point {
            label: label.into(),
            notes: [cell(Role::Note), explanation]
                .into_iter()
                .filter(|note| !note.is_empty() && *note != label)
                .map(String::from)
                .collect(),
            order: cell(Role::Order).parse().ok().or(given.order).filter(|_| is_scaled && registers > 1),
            scale: if !is_scaled {
                1.0
            } else {
                unit_scale.filter(|_| column_scale == 1.0).unwrap_or(column_scale)
            },
            unit: unit.into(),
            read_only: writable == Some(false),
            field: (bit.is_some() || given.bits.is_some())
                .then(|| (bit.unwrap_or(0), given.bits.unwrap_or(1)))
                .filter(|_| !table.holds_bits() && kind.range().is_some()),
            limits: [min, max],
            default: default.map(|default| default.to_string()),
            ..Point::new(table, wire, kind, registers, count)
        })
    }
}

/// Of each row, with the help of the others.
fn addresses(rows: &[Row], layout: &Layout<'_>) -> Vec<Option<Address>> {
    let mut all: Vec<_> =
        rows.iter().map(|row| cells::address(layout.cell(row, Role::Address), layout.hex)).collect();
    // Beside 4x0001, 0x0001 is a coil. And where every number ends in .0, a program has saved them as floats.
    let prefixed = all.iter().flatten().any(|address| address.table.is_some());
    let floats = all.iter().flatten().all(|address| address.bit == Some(0));
    for (at, row) in rows.iter().enumerate() {
        let cell = layout.cell(row, Role::Address);
        let coil = cell
            .to_lowercase()
            .strip_prefix("0x")
            .and_then(|number| number.parse().ok())
            .filter(|_| prefixed);
        all[at] = match all[at] {
            // The bits of a word are listed below it.
            None if cell.is_empty() && at > 0 && layout.cell(row, Role::Bit).parse::<u8>().is_ok() => {
                all[at - 1].map(|word| Address { bit: None, ..word })
            }
            address => address.map(|address| Address {
                number: coil.unwrap_or(address.number),
                table: coil.map(|_| Table::Coil).or(address.table),
                bit: address.bit.filter(|_| !floats),
                ..address
            }),
        };
    }
    all
}

pub(super) fn read(
    sheet: &str,
    rows: &[Row],
    layout: &Layout<'_>,
    hints: &Hints,
    draft: &mut Draft,
) -> Result<()> {
    let addresses = addresses(rows, layout);
    let addressed: Vec<_> =
        rows.iter().zip(&addresses).filter_map(|(row, address)| Some((row, (*address)?))).collect();
    let place = |line| if sheet.is_empty() { format!("line {line}") } else { format!("{sheet}, row {line}") };
    draft.conclusions.push(format!("Heading in {}: {}", place(layout.titles.line), layout.describe()));
    let conventions = Conventions::new(layout, &addressed, hints, &mut draft.conclusions)?;
    draft.base = (!conventions.is_modicon && conventions.base == 1).then_some(1);
    let mut numbers: Vec<u32> = addressed.iter().map(|(_, address)| address.number).collect();
    numbers.sort_unstable();

    let mut section = cells::table(sheet, false);
    for (row, address) in rows.iter().zip(addresses) {
        let mut texts = row.cells.iter().filter(|cell| !cell.is_empty());
        let title = Some(layout.cell(row, Role::Name))
            .filter(|name| !name.is_empty())
            .or(texts.clone().next().map(String::as_str));
        let (who, mut remarks) = (
            format!("{} `{}`", place(row.line), title.unwrap_or("").chars().take(60).collect::<String>()),
            Vec::new(),
        );
        let outcome = match (address, layout.cell(row, Role::Address)) {
            (Some(address), _) => {
                let room = numbers
                    .get(numbers.partition_point(|number| *number <= address.number))
                    .map(|next| next - address.number);
                conventions
                    .point(row, address, section, room, &mut remarks)
                    .and_then(|point| draft.add(point, &mut remarks))
            }
            _ if row.cells == layout.titles.cells => Err("it repeats the heading".into()),
            _ if let Some(table) = texts
                .next()
                .filter(|_| texts.next().is_none())
                .and_then(|title| cells::table(title, false)) =>
            {
                section = Some(table);
                Err(format!("it is a title, which puts the rows below it into the table {table}"))
            }
            _ if row.cells.iter().filter(|cell| !cell.is_empty()).count() == 1
                && section != cells::table(sheet, false) =>
            {
                section = cells::table(sheet, false);
                Err("it is a title that names no table, so the rows below it get the default".into())
            }
            (_, "") => Err("it has no address".into()),
            (_, cell) => Err(format!(
                "`{}` is not an address{}",
                cell.chars().take(30).collect::<String>(),
                if cells::address(cell, true).is_some() { "; see --hex" } else { "" }
            )),
        };
        for remark in outcome.map_or_else(|why| vec![format!("left out: {why}")], |()| remarks) {
            draft.remark(remark, who.clone());
        }
    }
    Ok(())
}
