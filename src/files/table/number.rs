//! Numbers written with either decimal mark, and with digits in groups.

use super::Cell;
use super::digits::plain_decimal;

/// A decimal mark.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// As in 1.5.
    Point,
    /// As in 1,5.
    Comma,
}

impl Decimal {
    pub(crate) fn named(name: &str) -> crate::Result<Self> {
        match name {
            "." | "point" => Ok(Self::Point),
            "," | "comma" => Ok(Self::Comma),
            _ => crate::error::bail!("the decimal mark must be `point` or `comma`"),
        }
    }

    fn other(self) -> Self {
        if self == Self::Point {
            Self::Comma
        } else {
            Self::Point
        }
    }

    pub(crate) fn symbol(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }
}

/// What a piece of text says as a number, before its neighbours are consulted.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Reading {
    /// No mark at all.
    Plain(f64),
    /// Only one decimal mark fits. `grouped` when the other mark separates thousands.
    Certain {
        value: f64,
        mark: Decimal,
        grouped: bool,
    },
    /// Like `1,234`: `mark` may be the decimal mark or separate thousands.
    Either {
        mark: Decimal,
        as_decimal: f64,
        as_thousands: f64,
    },
}

/// The digits of a whole number, if `separator` divides it into proper groups of three.
fn ungrouped(text: &str, separator: impl Fn(char) -> bool + Copy) -> Option<String> {
    let mut groups = text.split(separator);
    let first = groups.next()?;
    let proper = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3);
    (proper || !text.contains(separator)).then(|| text.replace(separator, ""))
}

/// What a number in Rust's own notation says. It spares most cells the work of `read_any`.
fn read_plain(text: &str) -> Option<Reading> {
    let value = plain_decimal(text, b'.').or_else(|| text.parse().ok());
    let value = value.filter(|value| value.is_finite())?;
    let Some((whole, fraction)) = text.trim_start_matches(['-', '+']).split_once('.') else {
        return Some(Reading::Plain(value));
    };
    let may_be_grouped = (1..=3).contains(&whole.len())
        && !whole.starts_with('0')
        && fraction.len() == 3
        && fraction.bytes().all(|b| b.is_ascii_digit());
    let mark = Decimal::Point;
    Some(if may_be_grouped {
        Reading::Either {
            mark,
            as_decimal: value,
            as_thousands: (value * 1000.0).round(),
        }
    } else {
        Reading::Certain {
            value,
            mark,
            grouped: false,
        }
    })
}

fn read(text: &str) -> Option<Reading> {
    let may_be_number = || !text.starts_with(|c: char| c.is_ascii_alphabetic());
    read_plain(text).or_else(|| may_be_number().then(|| read_any(text))?)
}

fn read_any(text: &str) -> Option<Reading> {
    let text = text.replace(['−', '–', '‑'], "-");
    let (mantissa, exponent) = text.split_once(['e', 'E', 'D']).unwrap_or((&text, "0"));
    let unsigned = mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa);
    let sign = &mantissa[..mantissa.len() - unsigned.len()];
    let is_gap = |c: char| matches!(c, ' ' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’');
    let under = |mark: Decimal| {
        let (whole, fraction) = unsigned.split_once(mark.symbol()).unwrap_or((unsigned, ""));
        let digits = ungrouped(whole, |c| is_gap(c) || c == mark.other().symbol())?;
        let all_digits = digits
            .bytes()
            .chain(fraction.bytes())
            .all(|b| b.is_ascii_digit());
        let grouped_with_exponent = digits.len() < whole.len() && mantissa.len() < text.len();
        let value = format!("{sign}{digits}.{fraction}e{exponent}")
            .parse::<f64>()
            .ok()?;
        (all_digits && !grouped_with_exponent && value.is_finite()).then_some(value)
    };
    let certain = |value, mark: Decimal| Reading::Certain {
        value,
        mark,
        grouped: unsigned.contains(mark.other().symbol()),
    };
    Some(match (under(Decimal::Point), under(Decimal::Comma)) {
        (Some(point), Some(comma)) if unsigned.contains('.') => Reading::Either {
            mark: Decimal::Point,
            as_decimal: point,
            as_thousands: comma,
        },
        (Some(point), Some(comma)) if unsigned.contains(',') => Reading::Either {
            mark: Decimal::Comma,
            as_decimal: comma,
            as_thousands: point,
        },
        (Some(value), Some(_)) => Reading::Plain(value),
        (Some(value), None) => certain(value, Decimal::Point),
        (None, Some(value)) => certain(value, Decimal::Comma),
        (None, None) => return None,
    })
}

/// Whether a cell is a number under some convention.
pub fn is_numeric(cell: Cell<'_>) -> bool {
    match cell {
        Cell::Text(text) => read(text).is_some(),
        other => matches!(other, Cell::Number(_) | Cell::Integer(_)),
    }
}

/// What the cells of a column or file show, indexed by decimal mark.
#[derive(Debug, Clone, Copy, Default)]
pub struct Evidence {
    /// Whether the mark was seen where it can only be the decimal mark.
    seen: [bool; 2],
    /// Whether it was seen so while the other mark separated thousands.
    seen_grouped: [bool; 2],
    /// Whether it was seen in text like `1,234`.
    seen_either: [bool; 2],
    numbers: usize,
    /// The cells that are neither numbers nor missing.
    words: usize,
}

impl Evidence {
    pub fn add(&mut self, cell: Cell<'_>) {
        let Cell::Text(text) = cell else {
            self.numbers += usize::from(is_numeric(cell));
            return;
        };
        let reading = read(text);
        self.numbers += usize::from(reading.is_some());
        self.words += usize::from(reading.is_none() && !cell.is_missing());
        match reading {
            Some(Reading::Certain { mark, grouped, .. }) => {
                self.seen[mark as usize] = true;
                self.seen_grouped[mark as usize] |= grouped;
            }
            Some(Reading::Either { mark, .. }) => self.seen_either[mark as usize] = true,
            _ => {}
        }
    }

    pub fn is_mostly_numbers(&self) -> bool {
        self.numbers > self.words
    }

    pub fn is_mostly_words(&self) -> bool {
        self.words > self.numbers
    }

    /// Whether some number has a decimal mark.
    pub fn has_fractions(&self) -> bool {
        self.seen.contains(&true) || self.seen_either.contains(&true)
    }

    /// What two columns show together.
    pub fn and(self, other: Self) -> Self {
        let either = |ours: [bool; 2], theirs: [bool; 2]| [0, 1].map(|i| ours[i] || theirs[i]);
        Self {
            seen: either(self.seen, other.seen),
            seen_grouped: either(self.seen_grouped, other.seen_grouped),
            seen_either: either(self.seen_either, other.seen_either),
            numbers: self.numbers + other.numbers,
            words: self.words + other.words,
        }
    }

    fn only(&self, mark: Decimal) -> bool {
        self.seen[mark as usize] && !self.seen[mark.other() as usize]
    }
}

/// Why a piece of text gave no number.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Unreadable {
    NotANumber,
    Ambiguous { as_decimal: f64, as_thousands: f64 },
}

/// How one column's text is read.
#[derive(Debug, Clone, Copy)]
pub struct Convention {
    stated: Option<Decimal>,
    /// For each mark, whether it is the decimal mark in text like `1,234`; `None` if unsettled.
    is_decimal: [Option<bool>; 2],
}

impl Convention {
    /// `point_is_usual` is false for semicolon-separated files, which come from decimal-comma
    /// countries, where `1.234` is a whole number.
    pub fn new(
        stated: Option<Decimal>,
        column: Evidence,
        file: Evidence,
        point_is_usual: bool,
    ) -> Self {
        let settle = |mark: Decimal| match stated {
            Some(stated) => Some(stated == mark),
            None if column.only(mark) => Some(true),
            // A lone `1,234` among `1.25` may be a slip of the finger, so grouping must be seen.
            None if column.seen[mark.other() as usize] => (column.only(mark.other())
                && column.seen_grouped[mark.other() as usize])
                .then_some(false),
            None if file.only(mark) && !column.seen_either[mark.other() as usize] => Some(true),
            None if mark == Decimal::Point && point_is_usual && !file.only(Decimal::Comma) => {
                Some(true)
            }
            None => None,
        };
        Self {
            stated,
            is_decimal: [settle(Decimal::Point), settle(Decimal::Comma)],
        }
    }

    #[inline]
    pub fn parse(&self, text: &str) -> Result<f64, Unreadable> {
        let mark = match self.is_decimal {
            [_, Some(true)] => b',',
            [Some(true), _] => b'.',
            _ => return self.parse_any(text),
        };
        plain_decimal(text, mark).map_or_else(|| self.parse_any(text), Ok)
    }

    fn parse_any(&self, text: &str) -> Result<f64, Unreadable> {
        if self.is_decimal[Decimal::Point as usize] == Some(true)
            && let Ok(value) = text.parse::<f64>()
        {
            return if value.is_finite() {
                Ok(value)
            } else {
                Err(Unreadable::NotANumber)
            };
        }
        match read(text).ok_or(Unreadable::NotANumber)? {
            Reading::Certain { mark, .. } if self.stated == Some(mark.other()) => {
                Err(Unreadable::NotANumber)
            }
            Reading::Plain(value) | Reading::Certain { value, .. } => Ok(value),
            Reading::Either {
                mark,
                as_decimal,
                as_thousands,
            } => match self.is_decimal[mark as usize] {
                Some(true) => Ok(as_decimal),
                Some(false) => Ok(as_thousands),
                None => Err(Unreadable::Ambiguous {
                    as_decimal,
                    as_thousands,
                }),
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(3000))]
        #[test]
        fn the_short_cut_reads_what_the_full_rules_read(text in "[-+e]?[0-9]{0,4}[.,]?[0-9]{0,4}([eE]-?[0-9])?") {
            prop_assert_eq!(read(&text), read_any(&text));
            for stated in [None, Some(Decimal::Point), Some(Decimal::Comma)] {
                for seen in ["1", "1.5", "1,5", "1.234,5", "1,234.5"] {
                    let mut column = Evidence::default();
                    column.add(Cell::Text(seen));
                    let convention = Convention::new(stated, column, column, true);
                    prop_assert_eq!(convention.parse(&text), convention.parse_any(&text));
                }
            }
        }
    }
}
