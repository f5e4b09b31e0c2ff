//! One sheet of an xlsx, xls or ods workbook.

use super::{Cell, MOST_COLUMNS, Row};
use crate::error::{bail, error, listed, suggestion};
use crate::panics::catch_panic;
use crate::{Error, Result};
use calamine::{Data, ExcelDateTime, Reader, Sheet, SheetType, SheetVisible, Sheets};
use std::collections::VecDeque;
use std::io::Cursor;

/// A sheet is held in memory whole.
const MOST_CELLS: usize = 30_000_000;

fn damaged(cause: impl std::fmt::Display) -> Error {
    error!(
        "this is not a workbook that can be read ({cause}); save it again as xlsx, ods or CSV, without a password"
    )
}

/// One sheet's rows.
pub struct SheetRows {
    pub rows: VecDeque<Row>,
    /// The names of the other visible sheets.
    pub others: Vec<String>,
}

/// The named sheet, or the first visible one.
pub fn read(bytes: &[u8], sheet: Option<&str>, notes: &mut Vec<String>) -> Result<SheetRows> {
    catch_panic(|| {
        let mut book = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(damaged)?;
        let name = &choose_sheet(book.sheets_metadata(), sheet, notes)?;
        let mut grid = Grid::default();
        if let Sheets::Xlsx(book) = &mut book {
            // Cell by cell, since a stray cell in a far corner would make a dense range enormous.
            let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
            while let Some(cell) = cells.next_cell().map_err(damaged)? {
                let (row, column) = cell.get_position();
                grid.put(
                    row as usize,
                    column as usize,
                    &cell.get_value().clone().into(),
                )?;
            }
        } else {
            let range = book.worksheet_range(name).map_err(damaged)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, value) in range.used_cells() {
                grid.put(top as usize + row, left as usize + column, value)?;
            }
        }
        let mut others = visible(book.sheets_metadata());
        others.retain(|other| other != name);
        if grid.rows.is_empty() && !others.is_empty() {
            bail!(
                "the sheet `{name}` is empty; choose one of {} with the setting `sheet` (--sheet)",
                listed(&others)
            );
        }
        Ok(SheetRows {
            rows: grid.rows,
            others,
        })
    })
}

fn visible(sheets: &[Sheet]) -> Vec<String> {
    sheets
        .iter()
        .filter(|sheet| sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible)
        .map(|sheet| sheet.name.clone())
        .collect()
}

fn choose_sheet(sheets: &[Sheet], wanted: Option<&str>, notes: &mut Vec<String>) -> Result<String> {
    if let Some(name) = wanted {
        let names: Vec<_> = sheets.iter().map(|sheet| &sheet.name).collect();
        if !names.iter().any(|known| *known == name) {
            bail!("there is no sheet `{name}`; {}", suggestion(name, &names));
        }
        return Ok(name.into());
    }
    let visible = visible(sheets);
    let Some(first) = visible.first() else {
        bail!("the workbook has no visible sheet; name one with the setting `sheet`")
    };
    if visible.len() > 1 {
        notes.push(format!(
            "of the sheets {} only the first is read; the setting `sheet` chooses another",
            listed(&visible)
        ));
    }
    Ok(first.clone())
}

/// A workbook counts days, so a value below 1 is a time of day.
fn date_text(time: &ExcelDateTime) -> String {
    match time.as_datetime() {
        Some(moment) if time.as_f64() < 1.0 => moment.time().to_string(),
        Some(moment) => moment.to_string(),
        None => "#DATE".into(),
    }
}

#[derive(Default)]
struct Grid {
    rows: VecDeque<Row>,
    cells: usize,
}

impl Grid {
    fn put(&mut self, row: usize, column: usize, value: &Data) -> Result<()> {
        if *value == Data::Empty {
            return Ok(());
        }
        let line = row as u64 + 1;
        if self.rows.back().is_none_or(|last| last.line != line) {
            self.rows.push_back(Row::default());
        }
        let Some(last) = self.rows.back_mut() else {
            return Ok(());
        };
        last.line = line;
        let Some(gap) = column.checked_sub(last.len()) else {
            return Err(damaged(format!("the cells of row {line} are out of order")));
        };
        self.cells += gap + 1;
        if self.cells > MOST_CELLS || column >= MOST_COLUMNS {
            bail!(
                "the sheet has more than {MOST_CELLS} cells or {MOST_COLUMNS} columns; save it as CSV or Parquet"
            );
        }
        (0..gap).for_each(|_| last.push(Cell::Empty));
        match value {
            Data::Int(n) => last.push(Cell::Integer(*n)),
            Data::Float(n) => last.push(Cell::Number(*n)),
            Data::Bool(b) => last.push(Cell::Boolean(*b)),
            // As text, so that a number which the spreadsheet turned into a date is refused.
            Data::DateTime(time) => last.push(Cell::Text(&date_text(time))),
            other => last.push(Cell::Text(&other.to_string())),
        }
        Ok(())
    }
}
