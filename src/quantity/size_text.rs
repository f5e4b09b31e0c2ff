//! Sizes as sources word them: "0.5 %", "0.075 µm", "0.05 % of reading + 2 mV".

use super::Size;
use super::rounding::number;
use super::unit::{Conversion, Unit, is_close, leading_number};
use crate::Result;
use crate::error::{bail, error, excerpt};

/// The symbols that make a size relative.
const FRACTIONS: [(&str, f64); 4] = [("%", 1e-2), ("‰", 1e-3), ("ppm", 1e-6), ("ppb", 1e-9)];
/// What may follow one of them, to say that it is relative to the value.
const OF_THE_VALUE: [&str; 4] = ["value", "reading", "rdg", "measured value"];
/// What a data sheet calls the steps of a display.
const STEPS: [&str; 4] = ["digits", "digit", "counts", "count"];

/// One of the terms that are added.
#[derive(Debug, Clone, Copy)]
struct Term<'a> {
    number: f64,
    /// What follows the number.
    tail: &'a str,
}

/// A term's symbol of a fraction, and what it is a fraction of; empty if that is not said.
#[derive(Debug, Clone, Copy)]
struct Fraction<'a> {
    symbol: &'static str,
    scale: f64,
    of: &'a str,
}

fn terms(text: &str) -> Option<Vec<Term<'_>>> {
    let text = text.trim().trim_start_matches('±').trim_start();
    let bracketed = text
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'));
    let mut rest = bracketed.unwrap_or(text);
    let mut terms = Vec::new();
    loop {
        let (number, after) = leading_number(rest)?;
        // The sign of an exponent, as in 1e+3, adds nothing.
        let is_plus = |&at: &usize| {
            let before = after[..at].strip_suffix(['e', 'E']);
            !before.is_some_and(|digits| digits.ends_with(|c: char| c.is_ascii_digit()))
        };
        let plus = after.match_indices('+').map(|(at, _)| at).find(is_plus);
        let tail = after[..plus.unwrap_or(after.len())].trim();
        terms.push(Term { number, tail });
        match plus {
            Some(at) => rest = &after[at + 1..],
            None => return Some(terms),
        }
    }
}

fn without_word<'a>(text: &'a str, word: &str) -> &'a str {
    let rest = text.trim_start().strip_prefix(word);
    rest.filter(|rest| rest.starts_with(' '))
        .unwrap_or(text)
        .trim()
}

impl<'a> Term<'a> {
    fn fraction(self) -> Option<Fraction<'a>> {
        let read = |&(symbol, scale): &(&'static str, f64)| {
            let rest = self.tail.strip_prefix(symbol)?;
            let is_unit = rest.trim().eq_ignore_ascii_case("rh");
            let of = without_word(without_word(rest, "of"), "the");
            let stands_apart = rest.is_empty() || rest.starts_with(' ');
            (stands_apart && !is_unit).then_some(Fraction { symbol, scale, of })
        };
        FRACTIONS.iter().find_map(read)
    }

    fn size(self, unit: &str) -> Result<Size> {
        let Self { number, tail } = self;
        if let Some(Fraction { symbol, scale, of }) = self.fraction() {
            if of.is_empty() && unit.trim().starts_with(symbol) {
                bail!("{}", self.ambiguity(unit));
            }
            if of.is_empty() || OF_THE_VALUE.contains(&of) {
                return Ok(Size::Relative(number * scale));
            }
            let whole = quantity(of, unit).unwrap_or_else(|| {
                bail!("say how large the whole is, as in \"{number} {symbol} of 10 V\"")
            })?;
            return Ok(Size::Absolute(number * scale * whole));
        }
        let steps = STEPS.iter().find_map(|word| tail.strip_prefix(word));
        if let Some(rest) = steps.filter(|_| tail != unit.trim()) {
            let step = quantity(without_word(rest, "of"), unit).unwrap_or_else(|| {
                bail!("say how large a step is, as in \"{number} digits of 0.001\"")
            })?;
            return Ok(Size::Absolute(number * step));
        }
        Ok(Size::Absolute(number * factor(tail, unit)?))
    }

    fn ambiguity(self, unit: &str) -> String {
        let bare = number(self.number);
        let text = format!("{bare} {}", self.tail);
        let scale = Conversion::between(self.tail, unit).map_or(1.0, |found| found.factor);
        format!(
            "\"{text}\" is ambiguous, since the unit is itself {unit}; write {} for a size in \
             that unit, or \"{text} of value\" for a relative one",
            number(self.number * scale)
        )
    }
}

/// A number and perhaps its own unit, in `unit`. None if the text starts with no number.
fn quantity(text: &str, unit: &str) -> Option<Result<f64>> {
    let (number, own) = leading_number(text)?;
    Some(factor(own.trim(), unit).map(|factor| number * factor))
}

fn factor(own: &str, unit: &str) -> Result<f64> {
    if own.is_empty() {
        return Ok(1.0);
    }
    let found = Conversion::between(own, unit).map(|found| found.factor);
    found.ok_or_else(|| match unit {
        "" => error!(
            "it is in {}, and its quantity has no unit; state that `unit`, or give a bare number",
            excerpt(own)
        ),
        _ => error!(
            "{} and the quantity's {unit} differ in dimension or kind; correct one of the two",
            excerpt(own)
        ),
    })
}

impl Size {
    /// The size that `text` states for a quantity in `unit`. None if it starts with no number.
    pub fn parse(text: &str, unit: &str) -> Option<Result<Self>> {
        let sizes = terms(text)?.into_iter().map(|term| term.size(unit));
        Some(sizes.collect::<Result<Vec<_>>>().and_then(sum))
    }

    /// Why `text` may be meant as absolute although it is read as relative: its quantity is a
    /// fraction too, such as a mole fraction.
    pub fn doubt(text: &str, unit: &str) -> Option<String> {
        let own = Unit::parse(unit);
        let is_doubtful = |term: &Term| {
            term.fraction().is_some_and(|fraction| {
                // "1 %" of a mole fraction is the usual way to state a relative uncertainty.
                let is_alike =
                    fraction.symbol.starts_with("pp") || is_close(fraction.scale, own.scale());
                fraction.of.is_empty() && is_alike
            })
        };
        let term = terms(text)?.into_iter().find(is_doubtful)?;
        own.is_ratio().then(|| term.ambiguity(unit))
    }
}

fn sum(sizes: Vec<Size>) -> Result<Size> {
    if let [only] = sizes[..] {
        return Ok(only);
    }
    let mut fraction = 0.0;
    let mut floor = 0.0;
    for size in sizes {
        match size {
            _ if size.is_negative() => bail!("a term is negative; give its magnitude"),
            Size::Relative(part) => fraction += part,
            _ => floor += size.at(0.0),
        }
    }
    Ok(if fraction == 0.0 {
        Size::Absolute(floor)
    } else if floor == 0.0 {
        Size::Relative(fraction)
    } else {
        Size::Linear { fraction, floor }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_near;

    fn at(text: &str, unit: &str, value: f64) -> f64 {
        Size::parse(text, unit).unwrap().unwrap().at(value)
    }

    /// JCGM 100, 4.3.7, example 2: 14 ppm of the reading plus 2 ppm of the 1 V range is 15 µV.
    #[test]
    fn a_data_sheet_is_read_as_it_is_worded() {
        for text in [
            "14 ppm of reading + 2 ppm of 1 V",
            "±(0.0014 % rdg + 2 µV)",
            "14 ppm + 2e-6",
            "2 digits of 1 uV + 1.4e+1 ppm of the reading",
        ] {
            assert_near(at(text, "V", 0.928_571), 15e-6, 1e-11);
            assert_near(at(text, "V", -0.928_571), 15e-6, 1e-11);
        }
        assert_eq!(at("50 mK", "°C", 20.0), 0.05);
        assert_near(at("0.9 °F", "°C", 20.0), 0.5, 1e-15);
        assert_eq!(at("2 %RH", "%RH", 50.0), 2.0);
        assert_eq!(at("3 counts", "counts", 50.0), 3.0);
    }

    #[test]
    fn what_cannot_be_known_is_refused() {
        for (text, unit, cause) in [
            ("0.1 % of range", "V", "of 10 V"),
            ("0.1 % + 2 digits", "V", "digits of"),
            ("2 mV", "", "has no unit"),
            ("2 mV", "A", "dimension"),
            ("2 %", "%RH", "ambiguous"),
            ("1 % + -2", "V", "negative"),
        ] {
            let fault = Size::parse(text, unit).unwrap().unwrap_err().to_string();
            assert!(fault.contains(cause), "{fault}");
        }
    }

    #[test]
    fn a_fraction_of_a_fraction_is_doubted() {
        assert!(Size::doubt("2 ppb", "µmol/mol").unwrap().contains("0.002"));
        assert!(Size::doubt("1 %", "g/100 g").is_some());
        for (text, unit) in [
            ("1 %", "µmol/mol"),
            ("2 ppm of value", "µmol/mol"),
            ("2 ppm", "V"),
        ] {
            assert_eq!(Size::doubt(text, unit), None);
        }
    }
}
