//! The sheets of an XLSX file as rows of text.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use calamine::{Data, Reader, Xlsx, XlsxError, open_workbook};

use crate::text::{Error, Result, Row};

const MAX_FILE_BYTES: u64 = 16 << 20;
const MAX_CELLS: usize = 2_000_000;
const MAX_COLUMNS: u32 = 256;

/// By its content, whatever its name.
pub(super) fn is_one(path: &Path) -> Result<bool> {
    let mut start = [0; 4];
    let _ = std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start));
    match &start {
        b"\xD0\xCF\x11\xE0" | b"%PDF" => {
            Err(Error::new(format!("{} is an old or locked workbook, or a PDF", path.display()))
                .help("save the list as XLSX or CSV"))
        }
        _ => Ok(&start == b"PK\x03\x04"),
    }
}

/// Cell by cell, since a stray one in a far corner would make a whole range huge.
pub(super) fn read(path: &Path) -> Result<Vec<(String, Vec<Row>)>> {
    let damaged = |error: XlsxError| {
        Error::new(format!("{} is not a readable XLSX file: {error}", path.display()))
            .help("save it as XLSX or CSV")
    };
    let too_large = || {
        Error::new(format!(
            "{} has more than {} MiB or {MAX_CELLS} cells",
            path.display(),
            MAX_FILE_BYTES >> 20
        ))
    };
    if path.metadata().is_ok_and(|file| file.len() > MAX_FILE_BYTES) {
        return Err(too_large());
    }
    let mut workbook: Xlsx<_> = open_workbook(path).map_err(damaged)?;
    let (mut sheets, mut count) = (Vec::new(), 0);
    for name in workbook.sheet_names() {
        let mut rows: BTreeMap<u32, Vec<String>> = BTreeMap::new();
        let mut cells = match workbook.worksheet_cells_reader(&name) {
            Err(XlsxError::NotAWorksheet(_)) => continue,
            cells => cells.map_err(damaged)?,
        };
        while let Some(cell) = cells.next_cell().map_err(damaged)? {
            let ((row, column), text) =
                (cell.get_position(), Data::from(cell.get_value().clone()).to_string());
            if column < MAX_COLUMNS && !text.trim().is_empty() {
                let row = rows.entry(row).or_default();
                count += 1 + (column as usize).saturating_sub(row.len());
                row.resize(row.len().max(column as usize + 1), String::new());
                row[column as usize] = text.trim().chars().take(1000).collect();
            }
            if count > MAX_CELLS {
                return Err(too_large());
            }
        }
        sheets.push((
            name,
            rows.into_iter().map(|(row, cells)| Row { line: row as usize + 1, cells }).collect(),
        ));
    }
    Ok(sheets)
}
