//! Finds a list's heading, and what each column holds: by its name, and by whether its cells fit.

use std::collections::HashSet;

use super::cells::{self, words};
use super::{Hints, kinds};
use crate::text::{Error, Result, Row, keywords, unknown};

/// The heading is among so many first rows, and so many below it are looked at.
const MAX_TITLE_ROWS: usize = 50;
const SAMPLE: usize = 500;

keywords! {
    /// In the order in which they choose their columns.
    pub(crate) enum Role as "kind of column" {
        Address = "address",
        Table = "table",
        Type = "type",
        Order = "order",
        Access = "access",
        Scale = "scale",
        Length = "length",
        Bit = "bit",
        Unit = "unit",
        Min = "min",
        Max = "max",
        Default = "default",
        Offset = "offset",
        Name = "name",
        Note = "note",
    }
}

pub(super) struct Layout<'a> {
    /// Among the rows.
    pub heading: usize,
    pub titles: &'a Row,
    columns: Vec<(Role, usize)>,
    pub hex: bool,
}

impl Layout<'_> {
    fn column(&self, role: Role) -> Option<usize> {
        self.columns.iter().find(|(known, _)| *known == role).map(|(_, column)| *column)
    }

    pub fn cell<'r>(&self, row: &'r Row, role: Role) -> &'r str {
        self.column(role).map_or("", |column| row.cell(column)).trim_matches(|c: char| c.is_whitespace())
    }

    /// Whether the column's heading has a word that starts so.
    pub fn says(&self, role: Role, starts: &[&str]) -> bool {
        words(self.cell(self.titles, role))
            .iter()
            .any(|word| starts.iter().any(|start| word.starts_with(start)))
    }

    pub fn describe(&self) -> String {
        let used =
            self.columns.iter().map(|&(role, column)| format!("{role} = `{}`", self.titles.cell(column)));
        let others = self.titles.cells.iter().enumerate().filter(|(column, title)| {
            !title.is_empty() && self.columns.iter().all(|(_, used)| used != column)
        });
        let others: Vec<&str> = others.map(|(_, title)| &**title).collect();
        let unused =
            if others.is_empty() { String::new() } else { format!("; not used: {}", others.join(", ")) };
        format!("{}{unused}; see --column", used.collect::<Vec<_>>().join(", "))
    }
}

impl Role {
    /// Words of its headings, the better first, and words that rule it out. A `*` stands for any letters.
    fn vocabulary(self) -> (&'static str, &'static str) {
        match self {
            Self::Address => (
                "*address* *adresse* *addr *adr adress modicon register* reg holding start offset index number nummer hex dec dez",
                "slave device unit count anzahl of size length type typ end last",
            ),
            Self::Table => {
                ("table tabelle function* funktion* fc fct registertyp* registerart bereich area", "")
            }
            Self::Type => ("datatype datentyp* type typ format datenformat encoding", "scaled access"),
            Self::Access => {
                ("access* zugriff* writ* schreib* beschreibbar rw w read* lesen permission* attr* mode", "")
            }
            Self::Scale => (
                "scale scalefactor scaling *factor *faktor multipli* divi* teiler gain resolution aufloesung skalierung* decimals nachkomma* sf",
                "",
            ),
            Self::Length => {
                ("len length laenge size groesse count anzahl quantity qty words registers bytes", "")
            }
            Self::Order => ("*order *reihenfolge endian*", ""),
            Self::Bit => ("bit bitnr bitoffset", "length size"),
            Self::Unit => ("unit units *einheit uom", "id details"),
            Self::Min => ("min minimum", ""),
            Self::Max => ("max maximum", ""),
            Self::Default => ("default standard* werkseinstellung vorgabe*", ""),
            Self::Offset => ("offset", "base* pdu address hex"),
            Self::Name => (
                "*name tag *bezeichnung designation parameter label signal variable point datenpunkt messwert description beschreibung bedeutung item content quantity function funktion",
                "",
            ),
            Self::Note => {
                ("description beschreibung note notes remark* comment* kommentar* bemerkung* hinweis*", "")
            }
        }
    }

    /// How well a heading names it; 0 for not at all.
    fn named_by(self, title: &[String]) -> usize {
        let matches = |pattern: &str| {
            let core = pattern.trim_matches('*');
            title.iter().any(|word| match (pattern.starts_with('*'), pattern.ends_with('*')) {
                (true, true) => word.contains(core),
                (true, false) => word.ends_with(core),
                (false, true) => word.starts_with(core),
                (false, false) => word == core,
            })
        };
        let (names, against) = self.vocabulary();
        names
            .split(' ')
            .position(matches)
            .filter(|_| !against.split_whitespace().any(matches))
            .map_or(0, |rank| 100 - rank)
    }

    /// How good a column is for it, if at all. `cells` are those that are not empty.
    fn score(self, title: &[String], cells: &[&str], hex: bool) -> Option<(usize, usize)> {
        let named = self.named_by(title);
        let fitting = |fits: &dyn Fn(&str) -> bool| {
            Some(cells.iter().filter(|cell| fits(cell)).count()).filter(|count| 2 * count > cells.len())
        };
        let numeric = || fitting(&|cell| cells::number(cell).is_some());
        match self {
            Self::Table => {
                fitting(&|cell| cells::table(cell, named > 0).is_some()).map(|count| (count, named))
            }
            Self::Type => fitting(&|cell| kinds::parse(cell).is_some())
                .or((named > 0).then_some(0))
                .map(|count| (count, named)),
            _ if named == 0 || cells.is_empty() => None,
            Self::Address => {
                let hex = hex || cells.iter().any(|cell| cells::is_bare_hex(cell));
                let all: HashSet<_> = cells.iter().filter_map(|cell| cells::address(cell, hex)).collect();
                // A number such as 40001 says its table and its base too.
                let modicon = all.iter().all(|address| address.digits >= 5 || address.table.is_some());
                let is_weak = named <= Self::Address.named_by(&["index".into()]);
                fitting(&|cell| cells::address(cell, hex).is_some())
                    .map(|_| (usize::from(!is_weak) + usize::from(modicon), named))
            }
            Self::Order => fitting(&|cell| cell.parse::<crate::profile::Order>().is_ok()).map(|_| (0, named)),
            Self::Access if marks_writable(title) => Some((1, named)),
            Self::Access => fitting(&|cell| cells::writable(cell, false).is_some()).map(|_| (1, named)),
            Self::Scale => Some((fitting(&|cell| cells::scale(cell).is_some()).unwrap_or(0), named)),
            Self::Length => {
                fitting(&|cell| cell.starts_with(|c: char| c.is_ascii_digit())).map(|_| (0, named))
            }
            Self::Bit | Self::Offset => numeric().map(|_| (0, named)),
            Self::Unit | Self::Note | Self::Min | Self::Max | Self::Default => Some((0, named)),
            Self::Name => {
                let distinct =
                    cells.iter().filter(|cell| cells::number(cell).is_none()).collect::<HashSet<_>>().len();
                let is_second = title.iter().any(|word| ["reference", "alias", "old"].contains(&&**word))
                    || Self::Note.named_by(title) > 0;
                (distinct > 0).then_some((distinct * if is_second { 1 } else { 2 }, named))
            }
        }
    }
}

/// In a column headed "Write", any mark means that it can be written, and none that it cannot.
pub(super) fn marks_writable(title: &[String]) -> bool {
    let has = |starts: &[&str]| title.iter().any(|word| starts.iter().any(|start| word.starts_with(start)));
    has(&["writ", "schreib"]) && !has(&["read", "les", "r"])
}

fn lay_out<'a>(rows: &'a [Row], heading: usize, hints: &Hints) -> Result<Layout<'a>> {
    let (titles, below) = (&rows[heading], &rows[heading + 1..]);
    let mut layout = Layout { heading, titles, columns: Vec::new(), hex: hints.hex };
    for (role, name) in &hints.columns {
        let numbered = name.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
        let column =
            titles.cells.iter().position(|title| title.to_lowercase() == name.to_lowercase()).or(numbered);
        layout.columns.push((
            *role,
            column.ok_or_else(|| unknown("column", name, titles.cells.iter().map(String::as_str)))?,
        ));
    }
    let says_hex = |title: &[String]| {
        title.iter().any(|word| word.starts_with("hex")) && !title.iter().any(|word| word.starts_with("de"))
    };
    for &role in Role::ALL {
        let free = (0..titles.cells.len().min(256))
            .filter(|column| layout.columns.iter().all(|(known, used)| used != column && *known != role));
        let scored = free.rev().filter_map(|column| {
            // Titles between the rows would spoil the count.
            let sample = below
                .iter()
                .filter(|row| row.cells.iter().filter(|cell| !cell.is_empty()).count() > 1)
                .take(SAMPLE);
            let (title, cells) = (
                words(titles.cell(column)),
                sample.map(|row| row.cell(column)).filter(|cell| !cell.is_empty()),
            );
            Some((role.score(&title, &cells.collect::<Vec<_>>(), hints.hex || says_hex(&title))?, column))
        });
        let best = scored.max_by_key(|(score, _)| *score).map(|(_, column)| (role, column));
        layout.columns.extend(best);
        if layout.column(Role::Address).is_none() {
            return Err(no_heading());
        }
    }
    layout.hex |= says_hex(&words(layout.cell(titles, Role::Address)));
    layout.hex |= below.iter().any(|row| cells::is_bare_hex(layout.cell(row, Role::Address)));
    Ok(layout)
}

fn no_heading() -> Error {
    Error::new("no column of addresses is found below a heading")
        .help("name it with --column address=HEADING")
}

pub(super) fn find<'a>(rows: &'a [Row], hints: &Hints) -> Result<Layout<'a>> {
    let titled = |row: &Row| {
        row.cells
            .iter()
            .filter(|cell| cell.len() < 60 && Role::ALL.iter().any(|role| role.named_by(&words(cell)) > 0))
            .count()
    };
    let mut candidates: Vec<usize> = (0..rows.len().min(MAX_TITLE_ROWS)).collect();
    candidates.sort_by_cached_key(|&at| std::cmp::Reverse(titled(&rows[at])));
    let mut tried = candidates.into_iter().take(3).map(|heading| lay_out(rows, heading, hints));
    tried.next().unwrap_or_else(|| Err(no_heading())).or_else(|error| tried.find_map(Result::ok).ok_or(error))
}
