//! Rows of text as aligned columns, Markdown or CSV.

use crate::text::Printable;

pub(super) type Rows = Vec<Vec<String>>;

/// Columns that are empty in every row take no room.
pub(super) fn aligned(rows: &Rows, indent: &str) -> String {
    let rows: Rows =
        rows.iter().map(|row| row.iter().map(|cell| Printable(cell).to_string()).collect()).collect();
    let width =
        |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).filter(|(_, width)| **width > 0);
        let cells: Vec<String> = cells.map(|(cell, &width)| format!("{cell:0$}", width.min(200))).collect();
        format!("{indent}{}\n", cells.join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}

/// The first row is the heading.
pub(super) fn markdown(rows: &Rows) -> String {
    let escape = |cell: &String| -> String {
        let plain = Printable(cell).to_string();
        plain.chars().flat_map(|c| "\\|<>[]*`&".contains(c).then_some('\\').into_iter().chain([c])).collect()
    };
    let mut lines: Vec<String> = rows
        .iter()
        .map(|row| format!("| {} |\n", row.iter().map(escape).collect::<Vec<_>>().join(" | ")))
        .collect();
    if let Some(heading) = rows.first() {
        lines.insert(1, format!("|{}\n", " --- |".repeat(heading.len())));
    }
    lines.concat()
}

/// A cell that a spreadsheet would run as a formula gets an apostrophe in front.
pub(super) fn csv(rows: &Rows) -> String {
    let defuse = |cell: &String| {
        let formula = cell.starts_with(['=', '+', '-', '@', '\t', '\r']) && cell.parse::<f64>().is_err();
        if formula { format!("'{cell}") } else { cell.clone() }
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    // Writing equally long rows to memory cannot fail.
    let _ = rows.iter().try_for_each(|row| writer.write_record(row.iter().map(defuse)));
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}
