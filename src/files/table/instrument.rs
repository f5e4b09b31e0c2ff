//! The layouts of instruments and loggers that say who wrote them.

use super::header::Header;
use super::number::is_numeric;
use super::{Cell, Decimal, Row};

const LABVIEW: &str = "LabVIEW Measurement";
/// What LabVIEW's row of column names starts with, and its row of units.
const LABVIEW_NAMES: &str = "X_Value";
const LABVIEW_UNITS: &str = "Y_Unit_Label";

/// Each channel of a Tektronix TDS has six columns: a setting, its value and its unit, then the time,
/// the reading and a gap.
const TDS_WIDTH: usize = 6;
const TDS_TIME: usize = 3;
const TDS_READING: usize = 4;

fn starts_with(row: &Row, word: &str) -> bool {
    row.get(0) == Cell::Text(word)
}

fn texts(row: &Row) -> Vec<String> {
    let cells = row.cells().take(row.filled_width());
    cells.map(|cell| cell.text().into()).collect()
}

/// The header, if the first rows show one of these layouts.
pub fn header(rows: &[Row]) -> Option<Header> {
    labview(rows)
        .or_else(|| campbell(rows))
        .or_else(|| rigol(rows))
        .or_else(|| tektronix_tds(rows))
}

/// The delimiter that follows LabVIEW's first words.
pub fn declared_delimiter(start: &[u8]) -> Option<u8> {
    let next = start.strip_prefix(LABVIEW.as_bytes())?.first().copied();
    next.filter(|delimiter| b"\t,".contains(delimiter))
}

pub fn is_labview(rows: &[Row]) -> bool {
    rows.first().is_some_and(|row| starts_with(row, LABVIEW))
}

/// The decimal mark that a LabVIEW file states.
pub fn declared_decimal(rows: &[Row]) -> Option<Decimal> {
    let rows = if is_labview(rows) { rows } else { &[] };
    let stated = rows
        .iter()
        .find(|row| starts_with(row, "Decimal_Separator"));
    Decimal::named(&stated?.get(1).text()).ok()
}

/// The first cell of the row of units is its label.
fn labview_units(row: &Row) -> Vec<String> {
    let units = texts(row).into_iter().skip(1);
    [String::new()].into_iter().chain(units).collect()
}

fn labview(rows: &[Row]) -> Option<Header> {
    let rows = if is_labview(rows) { rows } else { &[] };
    let row = rows
        .iter()
        .position(|row| starts_with(row, LABVIEW_NAMES))?;
    let units = rows[..row]
        .iter()
        .find(|row| starts_with(row, LABVIEW_UNITS));
    Some(Header {
        names: texts(&rows[row]),
        row,
        units: units.map(labview_units).unwrap_or_default(),
        body: row + 1,
        room: rows[row].len(),
        ..Header::default()
    })
}

/// What a row among a LabVIEW file's data is. Each segment of the data may have a header.
#[derive(Debug, PartialEq)]
pub enum SegmentRow {
    Data,
    Setting,
    /// Column names or units that differ from the first segment's.
    Change,
}

impl SegmentRow {
    pub fn of(row: &Row, names: &[String], units: &[String]) -> Self {
        let first = row.get(0);
        if is_numeric(first) || first.is_missing() {
            Self::Data
        } else if starts_with(row, LABVIEW_NAMES) && texts(row) != names
            || starts_with(row, LABVIEW_UNITS) && labview_units(row) != units
        {
            Self::Change
        } else {
            Self::Setting
        }
    }
}

/// TOA5 has a row about the logger, and then the names, the units and the processing.
fn campbell(rows: &[Row]) -> Option<Header> {
    let [about, names, units, _processing, ..] = rows else {
        return None;
    };
    starts_with(about, "TOA5").then(|| Header {
        names: texts(names),
        row: 1,
        units: texts(units),
        row_of_units: Some(2),
        body: 4,
        room: names.len(),
        ..Header::default()
    })
}

/// `Start` and `Increment` follow the channels, but are no columns: their values follow the units.
fn rigol(rows: &[Row]) -> Option<Header> {
    let [heading, units, ..] = rows else {
        return None;
    };
    let names = texts(heading);
    let names = names.strip_suffix(&["Start".into(), "Increment".into()])?;
    starts_with(units, "Sequence").then(|| Header {
        names: names.to_vec(),
        units: texts(units).into_iter().take(names.len()).collect(),
        row_of_units: Some(1),
        body: 2,
        room: names.len(),
        ..Header::default()
    })
}

/// The settings stand beside the data, which have no names. The setting `Source` names the channel.
fn tektronix_tds(rows: &[Row]) -> Option<Header> {
    let first = rows.first()?;
    if !starts_with(first, "Record Length") || !is_numeric(first.get(TDS_READING)) {
        return None;
    }
    let sources = rows.iter().find(|row| starts_with(row, "Source"))?;
    let name = |column: usize| match column % TDS_WIDTH {
        TDS_TIME if column < TDS_WIDTH => "TIME".into(),
        TDS_READING => sources.get(column - TDS_READING + 1).text().into(),
        _ => String::new(),
    };
    Some(Header {
        names: (0..first.filled_width()).map(name).collect(),
        room: first.len(),
        ..Header::default()
    })
}
