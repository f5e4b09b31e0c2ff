//! The time of each row of a table.

use super::date::{Date, Stamp, time_of_day};
use super::number::is_numeric;
use super::reader::Columns;
use super::{Cell, Reader, Row};
use crate::error::{bail, error, excerpt};
use crate::quantity::time::{DateOrder, Time, TimeColumns, TimeScale};
use crate::{Error, ErrorKind, Result};

const DATES_SETTING: &str = "the setting `dates` (--dates day_first, or month_first)";

/// What the user says about time.
#[derive(Debug, Clone, Default, PartialEq)]
pub enum TimeSetting {
    #[default]
    Unstated,
    /// The order of the rows means nothing.
    Unordered,
    /// The order of the rows is their order in time.
    Rows,
    /// One column, or those of the date and of the time of day.
    Columns(Vec<String>),
}

impl TimeSetting {
    /// From the words of the key `time`, or of its flag.
    pub fn named(words: &[String]) -> Result<Self> {
        Ok(match words {
            [] => Self::Unstated,
            [word] if word == "none" => Self::Unordered,
            [word] if word == "row" => Self::Rows,
            [_] | [_, _] => Self::Columns(words.to_vec()),
            _ => bail!(
                "`time` names {} columns; name one, or two for the date and the time of day",
                words.len()
            ),
        })
    }

    /// The columns that the table must have.
    pub fn columns(&self) -> &[String] {
        match self {
            Self::Columns(names) => names,
            Self::Unstated | Self::Unordered | Self::Rows => &[],
        }
    }
}

/// Turns the rows of one table into times.
#[derive(Debug)]
pub struct TimeReader {
    description: TimeColumns,
    cells: Cells,
}

/// Where a row's time is.
#[derive(Debug, Clone, Copy)]
enum Cells {
    /// In its line, counted from that of the first row of data.
    Line {
        first: u64,
    },
    Number {
        column: usize,
    },
    Date {
        column: usize,
        clock: Option<usize>,
    },
}

impl TimeReader {
    /// For a table that is new to a saved model, whose times were read as `known` describes. None
    /// if the table has no such column. Call it before the first row is read.
    ///
    /// Day and month are in the order that the user states, or else in the one that the first rows
    /// show, or else in the known one.
    pub fn resume(reader: &Reader, known: &TimeColumns) -> Result<Option<Self>> {
        if let Some(name) = known.names.first()
            && reader.find(name)?.is_none()
        {
            return Ok(None);
        }
        let mut times = Self::open(reader, &known.names, Some(known.scale))?;
        let shown = reader
            .sampled()
            .find_map(|row| times.stamp(reader, row).ok()?.shown_order());
        times.description.dates = reader.date_order().or(shown).or(known.dates);
        Ok(Some(times))
    }

    /// The time of the row that was read last; none if the row is bad and was left out for it.
    /// A doubt about day and month is never skipped, since it would drop good rows by their date.
    pub fn time(&self, reader: &mut Reader, row: &Row) -> Result<Option<f64>> {
        match self.stamp(reader, row) {
            Ok(stamp) => self.settled(reader, row.line, stamp).map(Some),
            Err(fault) => reader.reject(row, &[], fault).map(|()| None),
        }
    }

    /// With no `names`, the rows are counted. With no `scale`, the first rows show it.
    fn open(reader: &Reader, names: &[String], scale: Option<TimeScale>) -> Result<Self> {
        let wanted: Vec<_> = names.iter().map(String::as_str).collect();
        let columns = reader.require(&wanted)?;
        let clock = columns.get(1).copied();
        let is_dated = |column| match scale {
            Some(scale) => scale == TimeScale::Dates,
            None => clock.is_some() || holds_dates(reader, column),
        };
        let (scale, cells) = match columns.first() {
            Some(&column) if is_dated(column) => (TimeScale::Dates, Cells::Date { column, clock }),
            Some(&column) => (TimeScale::Numbers, Cells::Number { column }),
            None => {
                let first = match reader.sampled().next() {
                    Some(row) if !reader.counts_rows() => row.line,
                    _ => 1,
                };
                (TimeScale::Rows, Cells::Line { first })
            }
        };
        let description = TimeColumns {
            names: names.to_vec(),
            scale,
            dates: None,
        };
        Ok(Self { description, cells })
    }

    fn stamp(&self, reader: &Reader, row: &Row) -> Result<Stamp> {
        match self.cells {
            Cells::Line { first } => Ok(Stamp::certain(row.line as f64 - first as f64 + 1.0)),
            Cells::Number { column } => match reader.written_number(row, column)? {
                Some(time) => Ok(Stamp::certain(time)),
                None => Err(unreadable(reader, row, column, "a number")),
            },
            Cells::Date { column, clock } => {
                let date = Date::parse(&row.get(column).text())
                    .ok_or_else(|| unreadable(reader, row, column, "a date such as 2004-03-10"))?;
                let seconds = match clock {
                    Some(clock) => time_of_day(&row.get(clock).text()).ok_or_else(|| {
                        unreadable(reader, row, clock, "a time of day such as 18:00")
                    })?,
                    None => date.seconds,
                };
                Ok(date.day.later_by(seconds))
            }
        }
    }

    fn settled(&self, reader: &Reader, line: u64, stamp: Stamp) -> Result<f64> {
        let order = self.description.dates;
        stamp.under(order).ok_or_else(|| {
            let under = |order| {
                stamp
                    .under(Some(order))
                    .map(|time| TimeScale::Dates.instant(time))
            };
            let fault = match (under(DateOrder::DayFirst), under(DateOrder::MonthFirst)) {
                (Some(one), Some(other)) => error!(
                    "day and month cannot be told apart: the date may be {one} or {other}; \
                     {DATES_SETTING} settles it"
                ),
                (day_first, _) => {
                    let part = if day_first.is_some() { "day" } else { "month" };
                    error!(
                        "this date has the {part} first, and the table is not read that way; \
                         write all dates alike, and check {DATES_SETTING}"
                    )
                }
            };
            fault.of_kind(ErrorKind::Data).at(reader.place(line))
        })
    }
}

/// Whether a column's first rows hold dates. 20040310 may be a date or a number, so a column of
/// numbers holds dates only if every one is a date.
fn holds_dates(reader: &Reader, column: usize) -> bool {
    let cells = reader.sampled().map(|row| row.get(column));
    let (numbers, others): (Vec<_>, Vec<_>) = cells
        .filter(|cell| !cell.is_missing())
        .partition(|&cell| is_numeric(cell));
    let is_date = |cell: &Cell| Date::parse(&cell.text()).is_some();
    others.len() > numbers.len() || numbers.iter().all(is_date)
}

fn unreadable(reader: &Reader, row: &Row, column: usize, wanted: &str) -> Error {
    let cause = match row.get(column) {
        Cell::Empty => format!("the cell is empty, and the row's time needs {wanted}"),
        cell => format!("\"{}\" is not {wanted}", excerpt(&cell.text())),
    };
    reader.fault(row, column, cause)
}

/// Columns read whole, with the time of each row.
#[derive(Debug)]
pub struct TimedColumns {
    pub columns: Columns,
    /// Empty unless `time` is known.
    pub times: Vec<f64>,
    pub time: Time,
}

impl Reader {
    /// The same as `read`, with times. Any row of the table may show the order of day and month.
    pub fn read_timed(
        &mut self,
        inputs: &mut super::InputCells,
        columns: &[usize],
        label: Option<usize>,
        setting: &TimeSetting,
    ) -> Result<TimedColumns> {
        let untimed = match setting {
            TimeSetting::Unstated => Some(Time::Unstated),
            TimeSetting::Unordered => Some(Time::Unordered),
            TimeSetting::Rows | TimeSetting::Columns(_) => None,
        };
        if let Some(time) = untimed {
            return Ok(TimedColumns {
                columns: self.read_and(inputs, columns, label, |_, _| Ok(()))?,
                times: Vec::new(),
                time,
            });
        }
        let mut timer = TimeReader::open(self, setting.columns(), None)?;
        let mut stamps = Vec::new();
        let columns = self.read_and(inputs, columns, label, |reader, row| {
            timer.stamp(reader, row).map(|stamp| stamps.push(stamp))
        })?;
        let shown = stamps.iter().find_map(|stamp| stamp.shown_order());
        timer.description.dates = self.date_order().or(shown);
        let times = columns
            .lines
            .iter()
            .zip(stamps)
            .map(|(&line, stamp)| timer.settled(self, line, stamp))
            .collect::<Result<_>>()?;
        Ok(TimedColumns {
            columns,
            times,
            time: Time::Known(timer.description),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Options, TableSource};
    use super::*;
    use crate::testing::names;

    /// 2004-03-10
    const DAY: f64 = 12_487.0;

    fn open(text: &str, options: &Options) -> Reader {
        let source = TableSource::Embedded(text.as_bytes().to_vec().leak());
        Reader::open(&source, "t.csv", options, &["x"]).unwrap()
    }

    fn read(text: &str, words: &[&str], options: &Options) -> Result<TimedColumns> {
        let mut reader = open(text, options);
        let columns = reader.require(&["x"])?;
        let setting = TimeSetting::named(&names(words))?;
        reader.read_timed(&mut Default::default(), &columns, None, &setting)
    }

    fn streamed(text: &str, known: &TimeColumns, options: &Options) -> Result<Vec<f64>> {
        let mut reader = open(text, options);
        let timer = TimeReader::resume(&reader, known)?.unwrap();
        let mut row = Row::default();
        let mut times = Vec::new();
        while reader.next(&mut row)? {
            times.extend(timer.time(&mut reader, &row)?);
        }
        Ok(times)
    }

    fn lenient() -> Options {
        Options {
            skip_bad_rows: true,
            ..Options::default()
        }
    }

    #[test]
    fn the_cells_show_the_scale() {
        for (text, word, scale, times) in [
            ("x;t\n1;2,5\n2;-1\n", "t", TimeScale::Numbers, [2.5, -1.0]),
            (
                "x,t\n1,20040310\n2,20040309\n",
                "t",
                TimeScale::Dates,
                [DAY, DAY - 1.0],
            ),
            (
                "x,t\n1,20040310\n2,20040399\n",
                "t",
                TimeScale::Numbers,
                [20040310.0, 20040399.0],
            ),
            (
                "Title\nx,t\n1,a\nbad,b\n2,c\n",
                "row",
                TimeScale::Rows,
                [1.0, 3.0],
            ),
        ] {
            let found = read(text, &[word], &lenient()).unwrap();
            assert_eq!(found.time.scale(), Some(scale), "{text}");
            assert_eq!(found.times, times, "{text}");
        }
        let unordered = read("x\n1\n", &["none"], &lenient()).unwrap();
        assert_eq!(unordered.time, Time::Unordered);
        assert!(unordered.times.is_empty());
    }

    #[test]
    fn the_last_row_can_settle_day_and_month() {
        let early = "10/03/2004;18.00.00;2,6\n".repeat(6000);
        let text = format!("Date;Time;x\n{early}13/03/2004;06.00.00;2\n");
        let found = read(&text, &["Date", "Time"], &Options::default()).unwrap();
        assert_eq!(found.times.first(), Some(&(DAY + 0.75)));
        assert_eq!(found.times.last(), Some(&(DAY + 3.25)));
        assert_eq!(
            found.time.columns().unwrap().dates,
            Some(DateOrder::DayFirst)
        );
    }

    #[test]
    fn a_doubt_about_day_and_month_is_refused_and_never_skipped() {
        let text = "x,t\n1,03/10/2004\n2,03/11/2004\n";
        let refusal = read(text, &["t"], &lenient()).unwrap_err().to_string();
        assert!(refusal.contains("line 2: day and month") && refusal.contains("--dates"));
        let stated = Options {
            dates: Some(DateOrder::MonthFirst),
            ..lenient()
        };
        assert_eq!(read(text, &["t"], &stated).unwrap().times, [DAY, DAY + 1.0]);
        let mixed = read("x,t\n1,13/03/2004\n2,03/14/2004\n", &["t"], &lenient());
        let refusal = mixed.unwrap_err().to_string();
        assert!(refusal.contains("line 3: this date has the month first"));
    }

    #[test]
    fn a_row_without_a_time_is_a_bad_row() {
        let text = "x,t\n1,2004-03-10\n2,soon\n3,\n4,2004-03-11\n";
        let refusal = read(text, &["t"], &Options::default())
            .unwrap_err()
            .to_string();
        assert!(refusal.contains("line 3, column `t`: \"soon\" is not a date"));
        let found = read(text, &["t"], &lenient()).unwrap();
        assert_eq!(found.columns.numbers, [[1.0, 4.0]]);
        assert_eq!(found.times, [DAY, DAY + 1.0]);
    }

    #[test]
    fn a_later_table_is_read_like_the_calibration_unless_it_shows_otherwise() {
        let first = read("x,t\n1,13/03/2004\n", &["t"], &lenient()).unwrap();
        let known = first.time.columns().unwrap();
        let alike = streamed("x,t\n1,10/03/2004\n2,\n", known, &lenient());
        assert_eq!(alike.unwrap(), [DAY]);
        let otherwise = streamed("x,t\n1,03/10/2004\n2,03/13/2004\n", known, &lenient());
        assert_eq!(otherwise.unwrap(), [DAY, DAY + 3.0]);
        let timeless = open("x\n1\n", &lenient());
        assert!(TimeReader::resume(&timeless, known).unwrap().is_none());
    }
}
