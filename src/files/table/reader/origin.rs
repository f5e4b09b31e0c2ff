//! Opens a table once more, to look at rows that have gone by or at another sheet.

use super::Reader;
use crate::Result;
use crate::files::table::header::DEEPEST;
use crate::files::table::naming::Wanted;
use crate::files::table::{Options, Row, TableSource};

/// How many rows are searched for a name that the header lacks.
const SEARCHED_ROWS: usize = 20_000;

/// What a reader was opened with.
#[derive(Debug)]
pub(super) struct Origin {
    pub source: TableSource,
    pub options: Options,
    pub wanted: Vec<String>,
}

impl Origin {
    fn open(&self, name: &str, options: &Options) -> Result<Reader> {
        let wanted: Vec<_> = self.wanted.iter().map(String::as_str).collect();
        Reader::open(&self.source, name, options, &wanted)
    }
}

impl Reader {
    /// The same table from its start.
    pub(super) fn again(&self) -> Result<Self> {
        self.origin.open(&self.name, &self.origin.options)
    }

    /// The remedy, if a column that the header lacks is named elsewhere in the file.
    pub(super) fn whereabouts(&self, column: &str) -> Option<String> {
        if let Some(sheet) = self.sheet_with(column) {
            return Some(format!(
                "the sheet `{sheet}` has it; choose that with the setting `sheet` (--sheet)"
            ));
        }
        self.late_line_with(column).map(|line| {
            format!(
                "it is named on {}, but at most {DEEPEST} lines may stand above the column names; \
                 remove those lines",
                self.line(line)
            )
        })
    }

    fn sheet_with(&self, column: &str) -> Option<&String> {
        self.other_sheets.iter().find(|&sheet| {
            let options = Options {
                sheet: Some(sheet.clone()),
                ..self.origin.options.clone()
            };
            let other = self.origin.open(&self.name, &options);
            other.is_ok_and(|other| !other.index.matching(column).is_empty())
        })
    }

    /// The first line that names the column, if that is too late for a header. The lines above may
    /// have suggested the wrong delimiter, so the cells are cut at every usual one.
    fn late_line_with(&self, column: &str) -> Option<u64> {
        if self.counts_rows() {
            return None;
        }
        let wanted = Wanted::of(&[column]);
        let names_it = |text: &str| {
            let mut parts = text.split([',', ';', '\t', '|']);
            parts.any(|part| {
                let part = part.trim_matches(['"', ' ']);
                wanted.includes(part) || part.split(' ').any(|word| wanted.includes(word))
            })
        };
        let mut again = self.again().ok()?;
        let mut row = Row::default();
        for _ in 0..SEARCHED_ROWS {
            if !again.next_unjudged(&mut row).ok()? {
                break;
            }
            if row.line > DEEPEST as u64 && row.cells().any(|cell| names_it(&cell.text())) {
                return row.is_wordy().then_some(row.line);
            }
        }
        None
    }
}
