//! One sheet of an xlsx, xls or ods workbook.

use super::percent::{self, Position};
use super::{Cell, MOST_COLUMNS, Row};
use crate::error::{bail, error, listed, suggestion};
use crate::panics::catch_panic;
use crate::quantity::time::SECONDS_PER_DAY;
use crate::{Error, Result};
use calamine::{Data, ExcelDateTime, Reader, Sheet, SheetType, SheetVisible, Sheets, Style, Xlsx};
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
        let spelt_out = percent::spelt_out_in_ods(bytes);
        let bytes = spelt_out.as_deref().unwrap_or(bytes);
        let mut book = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(damaged)?;
        let name = &choose_sheet(book.sheets_metadata(), sheet, notes)?;
        let grid = match &mut book {
            Sheets::Xlsx(book) => Grid::of_xlsx(book, name)?,
            other => Grid::of_range(other, name, bytes)?,
        };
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
        _ if time.is_duration() => duration_text(time.as_f64() * SECONDS_PER_DAY),
        Some(moment) if time.as_f64() < 1.0 => moment.time().to_string(),
        Some(moment) => moment.to_string(),
        None => "#DATE".into(),
    }
}

/// Such as `30:05:00`, to the millisecond.
fn duration_text(seconds: f64) -> String {
    let sign = if seconds < 0.0 { "-" } else { "" };
    let milliseconds = (seconds.abs() * 1000.0).round() as u64;
    let whole = milliseconds / 1000;
    let clock = format!(
        "{sign}{:02}:{:02}:{:02}",
        whole / 3600,
        whole / 60 % 60,
        whole % 60
    );
    match milliseconds % 1000 {
        0 => clock,
        fraction => format!("{clock}.{fraction:03}"),
    }
}

/// The seconds in `PT30H05M00S`, as ods writes durations and times of day.
fn iso_seconds(text: &str) -> Option<f64> {
    let mut rest = text.strip_prefix("PT")?;
    let mut seconds = 0.0;
    for (letter, size) in [('H', 3600.0), ('M', 60.0), ('S', 1.0)] {
        if let Some((count, after)) = rest.split_once(letter) {
            seconds += size * count.parse::<f64>().ok()?;
            rest = after;
        }
    }
    rest.is_empty().then_some(seconds)
}

/// As text, like the CSV of the same sheet: 2 % may mean 2, 0.02, or 2 % of another value.
fn as_percentage(value: &Data) -> Option<Data> {
    let fraction = match *value {
        Data::Int(n) => n as f64,
        Data::Float(n) => n,
        _ => return None,
    };
    Some(Data::String(percent::text(fraction)))
}

#[derive(Default)]
struct Grid {
    rows: VecDeque<Row>,
    cells: usize,
}

impl Grid {
    /// Cell by cell, since a stray cell in a far corner would make a dense range enormous.
    fn of_xlsx(book: &mut Xlsx<Cursor<&[u8]>>, sheet: &str) -> Result<Self> {
        let mut cells = book.worksheet_cells_reader(sheet).map_err(damaged)?;
        let scales = |style: &Style| {
            let format = style.number_format.as_ref();
            format.is_some_and(|format| percent::scales(&format.format_code))
        };
        let percent_styles: Vec<_> = cells.styles().iter().map(scales).collect();
        let mut grid = Self::default();
        while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(damaged)? {
            let (row, column) = cell.get_position();
            let position = Position {
                row: row as usize,
                column: column as usize,
            };
            let is_percent = percent_styles.get(style) == Some(&true);
            grid.put(position, &cell.get_value().clone().into(), is_percent)?;
        }
        Ok(grid)
    }

    fn of_range(book: &mut Sheets<Cursor<&[u8]>>, sheet: &str, bytes: &[u8]) -> Result<Self> {
        let index = book.sheet_names().iter().position(|name| name == sheet);
        let percentages = index.and_then(|index| percent::cells_of_xls(bytes, index));
        let percentages = percentages.unwrap_or_default();
        let range = book.worksheet_range(sheet).map_err(damaged)?;
        let (top, left) = range.start().unwrap_or_default();
        let mut grid = Self::default();
        for (row, column, value) in range.used_cells() {
            let position = Position {
                row: top as usize + row,
                column: left as usize + column,
            };
            let is_percent = percentages.contains(&position);
            grid.put(position, value, is_percent)?;
        }
        Ok(grid)
    }

    fn put(&mut self, position: Position, value: &Data, is_percent: bool) -> Result<()> {
        let Position { row, column } = position;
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
        let percentage = is_percent.then(|| as_percentage(value)).flatten();
        match percentage.as_ref().unwrap_or(value) {
            Data::Int(n) => last.push(Cell::Integer(*n)),
            Data::Float(n) => last.push(Cell::Number(*n)),
            Data::Bool(b) => last.push(Cell::Boolean(*b)),
            // As text, so that a number which the spreadsheet turned into a date is refused.
            Data::DateTime(time) => last.push(Cell::Text(&date_text(time))),
            Data::DurationIso(text) if let Some(seconds) = iso_seconds(text) => {
                last.push(Cell::Text(&duration_text(seconds)))
            }
            other => last.push(Cell::Text(&other.to_string())),
        }
        Ok(())
    }
}
