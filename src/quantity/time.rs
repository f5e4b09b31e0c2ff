//! When rows were recorded. A time is an `f64` on a scale: a date counts days since 1970 in UTC.

use super::rounding::{estimate, number, up_to};
use chrono::{DateTime, NaiveTime};
use serde::{Deserialize, Serialize};

pub const SECONDS_PER_DAY: f64 = 86_400.0;

/// The units in which a span between dates is worded, longest first, with their lengths in days.
const UNITS: [(&str, f64); 5] = [
    ("years", 365.25),
    ("days", 1.0),
    ("hours", 1.0 / 24.0),
    ("minutes", 60.0 / SECONDS_PER_DAY),
    ("seconds", 1.0 / SECONDS_PER_DAY),
];
/// A unit is used from this many of it: "36 hours" reads better than "1.5 days".
const LEAST_OF_A_UNIT: f64 = 2.0;
/// The significant digits of a duration.
const DURATION_DIGITS: usize = 3;

/// What a time counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TimeScale {
    /// The table's own numbers, in a unit that is not known.
    Numbers,
    /// Days since the start of 1970.
    Dates,
    /// The rows of the table, from 1.
    Rows,
}

impl TimeScale {
    /// A point in time: "2004-03-10 18:00", "row 250" or "1.5".
    pub fn instant(self, time: f64) -> String {
        match self {
            Self::Numbers => number(time),
            Self::Dates => date(time).unwrap_or_else(|| format!("day {}", number(time))),
            Self::Rows => format!("row {}", number(time.round())),
        }
    }

    /// The time `span` after `start`, to no more digits than `span` is known to.
    pub fn instant_after(self, start: f64, span: f64) -> String {
        match self {
            Self::Numbers => estimate(start + span, span),
            _ => self.instant(start + span),
        }
    }

    /// The span between two times: "36 hours", "250 rows" or "1.5 units of time".
    pub fn duration(self, span: f64) -> String {
        let (amount, unit) = match self {
            Self::Numbers => (span, "units of time"),
            Self::Rows => (span.round(), "rows"),
            Self::Dates => {
                let [.., shortest] = UNITS;
                let fits = |&(_, days): &(&str, f64)| span.abs() >= LEAST_OF_A_UNIT * days;
                let (unit, days) = UNITS.into_iter().find(fits).unwrap_or(shortest);
                (span / days, unit)
            }
        };
        let amount = match self {
            Self::Rows => number(amount),
            _ => up_to(amount, DURATION_DIGITS),
        };
        if amount == "1" {
            return format!(
                "1 {}",
                unit.replacen("units", "unit", 1).trim_end_matches('s')
            );
        }
        format!("{amount} {unit}")
    }
}

/// ISO 8601 to the second, without a time of day or seconds that are zero.
fn date(days: f64) -> Option<String> {
    let seconds = Some((days * SECONDS_PER_DAY).round()).filter(|seconds| seconds.is_finite())?;
    let moment = DateTime::from_timestamp(seconds as i64, 0)?.naive_utc();
    if moment.time() == NaiveTime::MIN {
        return Some(moment.date().to_string());
    }
    let text = moment.to_string();
    Some(text.strip_suffix(":00").unwrap_or(&text).into())
}

/// Which number comes first in a date such as 10/03/2004.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DateOrder {
    /// It is 10 March.
    DayFirst,
    /// It is 3 October.
    MonthFirst,
}

impl DateOrder {
    pub(crate) const NAMED: [(&str, Self); 2] = [
        ("day_first", Self::DayFirst),
        ("month_first", Self::MonthFirst),
    ];
}

/// Where a table's times were found, and how they were read.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct TimeColumns {
    /// One column, or those of the date and of the time of day. Empty on the scale of rows.
    pub names: Vec<String>,
    pub scale: TimeScale,
    /// None if it was neither stated nor shown by a date.
    pub dates: Option<DateOrder>,
}

/// What is known about the order of a set of rows.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Time {
    /// The rows may or may not be a series.
    #[default]
    Unstated,
    /// The user declares that the order means nothing.
    #[serde(rename = "none")]
    Unordered,
    Known(TimeColumns),
}

impl Time {
    pub fn columns(&self) -> Option<&TimeColumns> {
        match self {
            Self::Known(columns) => Some(columns),
            Self::Unstated | Self::Unordered => None,
        }
    }

    #[cfg(test)]
    pub fn scale(&self) -> Option<TimeScale> {
        self.columns().map(|columns| columns.scale)
    }
}

#[cfg(test)]
mod tests {
    use super::TimeScale::*;

    #[test]
    fn an_instant_shows_no_more_of_the_day_than_it_has() {
        // `date -ud 2004-03-10 +%s` is 12 487 days of 86 400 s.
        assert_eq!(Dates.instant(12_487.0), "2004-03-10");
        assert_eq!(Dates.instant(12_487.75), "2004-03-10 18:00");
        assert_eq!(Dates.instant(-1.0 / 86_400.0), "1969-12-31 23:59:59");
        assert_eq!(Dates.instant(f64::INFINITY), "day ∞");
        assert_eq!(Rows.instant(250.0), "row 250");
        assert_eq!(Numbers.instant(1.5), "1.5");
    }

    #[test]
    fn a_duration_takes_the_unit_that_reads_best() {
        assert_eq!(Dates.duration(1000.0), "2.74 years");
        assert_eq!(Dates.duration(400.2), "400 days");
        assert_eq!(Dates.duration(1.5), "36 hours");
        assert_eq!(Dates.duration(1.0 / 86_400.0), "1 second");
        assert_eq!(Rows.duration(1234.4), "1234 rows");
        assert_eq!(Rows.duration(1.0), "1 row");
        assert_eq!(Numbers.duration(1.0), "1 unit of time");
    }
}
