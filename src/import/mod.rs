//! Register lists and live devices, turned into profiles.

mod cells;
mod columns;
mod conventions;
mod draft;
mod kinds;
mod list;
mod survey;
mod workbook;

use std::path::Path;

pub(crate) use columns::Role;
pub(crate) use draft::Draft;
pub(crate) use survey::{Area, Survey};

use crate::profile::Order;
use crate::text::{Error, Result, Sheet, keywords};
use crate::wire::Table;

keywords! {
    /// What a number in the scale column does to the raw value.
    pub(crate) enum Scaling as "kind of scale" {
        Multiply = "multiply",
        Divide = "divide",
        /// It is the power of ten to multiply by.
        Power = "power",
    }
}

keywords! {
    pub(crate) enum Numbering as "numbering" {
        /// The first digit is the table, as in 40001.
        Modicon = "modicon",
        Plain = "plain",
    }
}

/// For rows that do not say.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum DefaultTable {
    Named(Table),
    /// What is read-only is an input, and a single bit is a coil or a discrete input.
    ByAccess,
}

impl std::str::FromStr for DefaultTable {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.eq_ignore_ascii_case("access") { Ok(Self::ByAccess) } else { text.parse().map(Self::Named) }
    }
}

/// What a list cannot tell.
#[derive(Debug, Default)]
pub(crate) struct Hints {
    pub base: Option<u8>,
    pub numbering: Option<Numbering>,
    pub hex: bool,
    pub table: Option<DefaultTable>,
    pub order: Option<Order>,
    pub scale: Option<Scaling>,
    /// A vendor's code, and a type such as `i16*0.1`.
    pub types: Vec<(String, String)>,
    /// A heading, or a number from 1.
    pub columns: Vec<(Role, String)>,
    pub sheet: Option<String>,
}

/// Reads a CSV, TSV or XLSX register list.
pub(crate) fn read(path: &Path, hints: &Hints) -> Result<Draft> {
    let sheets = if workbook::is_one(path)? {
        workbook::read(path)?
    } else {
        vec![(String::new(), Sheet::read(path)?.rows)]
    };
    if let Some(wanted) = hints
        .sheet
        .as_ref()
        .filter(|wanted| !sheets.iter().any(|(name, _)| name.eq_ignore_ascii_case(wanted)))
    {
        return Err(crate::text::unknown("sheet", wanted, sheets.iter().map(|(name, _)| &**name)));
    }
    let mut draft = Draft::new(format!("Imported from {}", path.file_name().unwrap_or_default().display()));
    draft.order = hints.order.unwrap_or(Order::Abcd);
    let mut refusal = None;
    for (name, rows) in sheets
        .iter()
        .filter(|(name, _)| hints.sheet.as_ref().is_none_or(|wanted| wanted.eq_ignore_ascii_case(name)))
    {
        match columns::find(rows, hints) {
            Ok(layout) => list::read(name, &rows[layout.heading + 1..], &layout, hints, &mut draft)?,
            Err(error) => {
                draft.conclusions.push(format!("The sheet `{name}` is left out: {error}"));
                refusal.get_or_insert(error);
            }
        }
    }
    if draft.points.is_empty() {
        let first = draft.remarks.first().map(|(why, rows)| format!("{}: {why}", rows[0]));
        return Err(refusal
            .unwrap_or_else(|| {
                Error::new("no row holds a register").help(first.unwrap_or("check the file".into()))
            })
            .about(path.display()));
    }
    if hints.order.is_none()
        && draft
            .points
            .iter()
            .any(|point| point.kind.is_number() && point.registers > 1 && point.order.is_none())
    {
        draft
            .conclusions
            .push("Word order: not stated, so the default ABCD (high word first); see --order".into());
    }
    Ok(draft)
}
