//! Dates and times of day as people and programs write them, in days since 1970.

use crate::quantity::time::{DateOrder, SECONDS_PER_DAY};
use chrono::NaiveDate;
use std::ops::RangeInclusive;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
/// A month's name may be cut to this many letters.
const SHORTEST_MONTH: usize = 3;
/// Years of two digits from this one on are in the 1900s, as in POSIX.
const PIVOT_YEAR: u32 = 69;
/// A run of digits such as 20040310 is a date only in these years, since it may be a count.
const COMPACT_YEARS: RangeInclusive<u32> = 1900..=2099;
/// No time zone is further from UTC.
const LARGEST_OFFSET_HOURS: u32 = 14;
const MINUTE: f64 = 60.0;
const HOUR: f64 = 3600.0;

/// A time under each order of day and month. It has a value under at least one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stamp {
    day_first: Option<f64>,
    month_first: Option<f64>,
}

impl Stamp {
    pub fn certain(time: f64) -> Self {
        Self {
            day_first: Some(time),
            month_first: Some(time),
        }
    }

    /// With no order, the time if it is the same under both.
    pub fn under(self, order: Option<DateOrder>) -> Option<f64> {
        match order {
            Some(DateOrder::DayFirst) => self.day_first,
            Some(DateOrder::MonthFirst) => self.month_first,
            None => self
                .day_first
                .filter(|_| self.day_first == self.month_first),
        }
    }

    /// The order, if only one makes a date.
    pub fn shown_order(self) -> Option<DateOrder> {
        match (self.day_first, self.month_first) {
            (Some(_), None) => Some(DateOrder::DayFirst),
            (None, Some(_)) => Some(DateOrder::MonthFirst),
            _ => None,
        }
    }

    pub fn later_by(self, seconds: f64) -> Self {
        let later = |days: f64| days + seconds / SECONDS_PER_DAY;
        Self {
            day_first: self.day_first.map(later),
            month_first: self.month_first.map(later),
        }
    }
}

/// A date, and the time of day that may follow it.
#[derive(Debug, Clone, Copy)]
pub struct Date {
    pub day: Stamp,
    /// Since midnight, in UTC if a zone is given.
    pub seconds: f64,
}

impl Date {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.to_ascii_lowercase();
        let (day, rest) = compact_day(&text).or_else(|| written_day(&text))?;
        let clock = rest.trim_start_matches([' ', ',', 't', '_']);
        let seconds = match rest {
            "" => 0.0,
            _ => time_of_day(clock)?,
        };
        Some(Self { day, seconds })
    }
}

/// The longest start of a text whose characters all qualify, and the rest.
fn leading(text: &str, qualifies: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|c| !qualifies(c)).unwrap_or(text.len()))
}

/// The value of these digits, if there are as many as allowed.
fn digits(text: &str, allowed: RangeInclusive<usize>) -> Option<u32> {
    let is_proper = allowed.contains(&text.len()) && text.bytes().all(|b| b.is_ascii_digit());
    text.parse().ok().filter(|_| is_proper)
}

fn days(year: u32, month: u32, day: u32) -> Option<f64> {
    let date = NaiveDate::from_ymd_opt(year.try_into().ok()?, month, day)?;
    Some(date.to_epoch_days().into())
}

/// The day of ISO 8601's basic form, 20040310, and the text after it.
fn compact_day(text: &str) -> Option<(Stamp, &str)> {
    let (year, rest) = text.split_at_checked(4)?;
    let (month, rest) = rest.split_at_checked(2)?;
    let (day, rest) = rest.split_at_checked(2)?;
    let year = digits(year, 4..=4).filter(|year| COMPACT_YEARS.contains(year))?;
    let day = days(year, digits(month, 2..=2)?, digits(day, 2..=2)?)?;
    Some((Stamp::certain(day), rest))
}

/// The run of digits or of letters that a text starts with, and the rest.
fn field(text: &str) -> (&str, &str) {
    if text.starts_with(|c: char| c.is_ascii_digit()) {
        leading(text, |c| c.is_ascii_digit())
    } else {
        leading(text, |c| c.is_ascii_alphabetic())
    }
}

fn named_month(text: &str) -> Option<u32> {
    let is_meant = |name: &str| text.len() >= SHORTEST_MONTH && name.starts_with(text);
    (1..)
        .zip(MONTHS)
        .find_map(|(month, name)| is_meant(name).then_some(month))
}

fn full_year(text: &str) -> Option<u32> {
    match digits(text, 2..=2) {
        Some(year) if year >= PIVOT_YEAR => Some(1900 + year),
        Some(year) => Some(2000 + year),
        None => digits(text, 4..=4),
    }
}

/// The day of a date whose parts are set apart, and the text after it.
fn written_day(text: &str) -> Option<(Stamp, &str)> {
    let is_mark = |c| matches!(c, '-' | '/' | '.' | ',' | ' ');
    let (first, rest) = field(text);
    let (mark, rest) = leading(rest, is_mark);
    let (second, rest) = field(rest);
    let (_, rest) = leading(rest, is_mark);
    let (third, rest) = field(rest);
    let short = |text| digits(text, 1..=2);

    let day = if let Some(year) = digits(first, 4..=4) {
        let month = short(second).or(named_month(second))?;
        // ISO 8601 has 2004-03 for a month, while 2004.03 is a number.
        let is_month = third.is_empty() && mark == "-";
        days(year, month, if is_month { 1 } else { short(third)? })?
    } else if let Some(month) = named_month(first) {
        days(full_year(third)?, month, short(second)?)?
    } else if let Some(month) = named_month(second) {
        days(full_year(third)?, month, short(first)?)?
    } else if mark == "-" && third.len() == 2 {
        // In 04-03-10 the year is as often first as last.
        return None;
    } else {
        let year = full_year(third)?;
        let stamp = Stamp {
            day_first: days(year, short(second)?, short(first)?),
            month_first: days(year, short(first)?, short(second)?),
        };
        return stamp.day_first.or(stamp.month_first).map(|_| (stamp, rest));
    };
    Some((Stamp::certain(day), rest))
}

/// The seconds since midnight of 18:00, 18.00.00, 1800, 18 or 6:00 PM; in UTC if a zone follows.
pub fn time_of_day(text: &str) -> Option<f64> {
    let text = text.to_ascii_lowercase();
    // OpenDocument stores a time of day as the duration PT18H00M00S.
    if let Some(duration) = text.strip_prefix("pt") {
        return clock(&duration.strip_suffix('s')?.replace(['h', 'm'], ":"));
    }
    let (shown, rest) = leading(&text, |c| {
        c.is_ascii_digit() || matches!(c, ':' | '.' | ',')
    });
    let seconds = clock(shown)?;
    let rest = rest.trim_start();
    let half_day = 12.0 * HOUR;
    for (suffix, start) in [("am", 0.0), ("pm", half_day)] {
        if let Some(zone) = rest.strip_prefix(suffix) {
            let offset = offset(zone.trim_start())?;
            return (seconds < half_day + HOUR).then_some(start + seconds % half_day - offset);
        }
    }
    Some(seconds - offset(rest)?)
}

/// The seconds of a reading of a 24-hour clock, on which 24:00 ends the day.
fn clock(text: &str) -> Option<f64> {
    let (hours, rest) = match leading(text, |c| c.is_ascii_digit()) {
        // Without marks, as in 930 or 180000, minutes and seconds have two digits each.
        (run, _) if run.len() > 2 => text.split_at(2 - run.len() % 2),
        parts => parts,
    };
    let mut seconds = f64::from(digits(hours, 1..=2)?) * HOUR;
    if !rest.is_empty() {
        let (minutes, rest) = unmarked(rest).split_at_checked(2)?;
        seconds += f64::from(digits(minutes, 2..=2).filter(|&m| m < 60)?) * MINUTE;
        if !rest.is_empty() {
            let rest = unmarked(rest);
            // A minute with a leap second has a second 60.
            digits(field(rest).0, 2..=2).filter(|&whole| whole <= 60)?;
            seconds += rest.replace(',', ".").parse::<f64>().ok()?;
        }
    }
    (seconds <= SECONDS_PER_DAY).then_some(seconds)
}

fn unmarked(text: &str) -> &str {
    text.strip_prefix([':', '.']).unwrap_or(text)
}

/// The seconds by which a zone such as Z or +01:00 is ahead of UTC. No zone counts as UTC.
fn offset(zone: &str) -> Option<f64> {
    let named = ["z", "utc", "gmt"]
        .iter()
        .find_map(|name| zone.strip_prefix(name));
    let zone = named.unwrap_or(zone);
    if zone.is_empty() {
        return Some(0.0);
    }
    let size = clock(zone.strip_prefix(['+', '-'])?)?;
    let sign = if zone.starts_with('-') { -1.0 } else { 1.0 };
    (size <= f64::from(LARGEST_OFFSET_HOURS) * HOUR).then_some(sign * size)
}

pub fn is_date(text: &str) -> bool {
    Date::parse(text).is_some()
}

pub fn is_time_of_day(text: &str) -> bool {
    time_of_day(text).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quantity::time::TimeScale;
    use proptest::prelude::*;

    fn read(text: &str, order: Option<DateOrder>) -> Option<String> {
        let date = Date::parse(text)?;
        let time = date.day.later_by(date.seconds).under(order)?;
        Some(TimeScale::Dates.instant(time))
    }

    #[test]
    fn every_spelling_of_one_instant_gives_it() {
        for text in [
            "2004-03-10T18:00:00",
            "2004-03-10 18:00:00.000 +00:00",
            "2004-03-10T19:30+01:30",
            "2004-03-11T02:00:00+0800",
            "2004-03-10 13:00-05",
            "2004/3/10 18:00 UTC",
            "20040310T180000Z",
            "200403101800",
            "10 March 2004, 18.00.00",
            "10-Mar-04 6:00 PM",
            "Mar 10, 2004 6pm",
            "10MAR2004 18:00:00,0",
        ] {
            assert_eq!(read(text, None).unwrap(), "2004-03-10 18:00", "{text}");
        }
        assert_eq!(read("2004-03", None).unwrap(), "2004-03-01");
        assert_eq!(read("2004-02-29 24:00", None).unwrap(), "2004-03-01");
        assert_eq!(read("1/1/99 12:30 AM", None).unwrap(), "1999-01-01 00:30");
    }

    #[test]
    fn day_and_month_follow_the_order() {
        let day_first = Some(DateOrder::DayFirst);
        let month_first = Some(DateOrder::MonthFirst);
        assert_eq!(read("10/03/2004", day_first).unwrap(), "2004-03-10");
        assert_eq!(read("10/03/2004", month_first).unwrap(), "2004-10-03");
        assert_eq!(read("10/03/2004", None), None);
        assert_eq!(read("13.03.2004", month_first), None);
    }

    #[test]
    fn what_is_no_date_is_refused() {
        for text in [
            "",
            "12",
            "2004.03",
            "18:00:00",
            "04-03-10",
            "2003-02-29",
            "13/13/2004",
            "2004-03-10 25:00",
            "2004-03-10 18:60",
            "2004-03-10 18.5",
            "2004-03-10 18:00 PM",
            "2004-03-10 18:00 CET",
        ] {
            assert!(Date::parse(text).is_none(), "{text}");
        }
    }

    #[test]
    fn a_time_of_day_may_stand_alone() {
        for text in ["9:30", "09.30.00", "930", "PT09H30M00S", "9:30 am"] {
            assert_eq!(time_of_day(text), Some(9.5 * HOUR), "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(2000))]
        #[test]
        fn any_text_gives_a_finite_time_or_none(
            text in "(2004-03-10|20040310|1/2/04)?[0-9:.,/ TZ+é−-]{0,14}",
        ) {
            prop_assert!(Date::parse(&text).is_none_or(|date| date.seconds.is_finite()));
        }
    }
}
