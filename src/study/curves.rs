//! `[curves]`: lines and polynomials that are fitted to points, for a budget's equations to call.

use super::Context;
use super::column_units::{Column, OnConflict, Supply};
use super::component::MOST_READINGS;
use super::root::CURVES;
use super::tables::TABLE_KEYS;
use crate::Result;
use crate::error::counted;
use crate::files::table::Reader;
use crate::model::fitted_curve::{CurveData, HIGHEST_DEGREE, Weighting};
use crate::setting::Structure::{ByName, Either};
use crate::setting::{
    Count, Entry, Flag, Keys, List, Magnitude, Names, Number, Section, Text, Type, Value, keys,
};

pub const KEYS: &[Keys] = &[OWN_KEYS, TABLE_KEYS];
const LISTED: List<Number> = List(Number::FINITE);
const REPLICATES: Count = Count::between(1, MOST_READINGS);

keys! {
    OWN_KEYS:
    /// The table of the points
    DATA = "data", Text;
    /// The exact coordinate: a column, or a list
    X = "x", Either(&[&Text, &LISTED]);
    /// The coordinate that scatters: a column, or a list
    Y = "y", Either(&[&Text, &LISTED]);
    /// The known standard uncertainty of each y: a column, a list, or one size
    U = "u", Either(&[&Magnitude, &LISTED]);
    /// Relative weights, whose scale the residuals give: a column, or a list
    WEIGHTS = "weights", Either(&[&Text, &LISTED]);
    /// The degree of the polynomial
    DEGREE: usize = "degree", Count::between(1, HIGHEST_DEGREE), default 1;
    /// Leave out the constant term
    THROUGH_ZERO: bool = "through_zero", Flag, default false;
    /// The x about which the coefficients are reported
    ORIGIN: f64 = "origin", Number::FINITE, default 0.0;
    /// The unit of x; by default its column's
    X_UNIT: String = "x_unit", Text;
    /// The unit of y; by default its column's
    Y_UNIT: String = "y_unit", Text;
    /// Inputs that were read as y was, perhaps each with the number of its readings
    READINGS = "readings", Either(&[&Names, &ByName(&REPLICATES)]);
}

/// One table under `[curves]`.
#[derive(Debug)]
pub struct StatedCurve<'a> {
    pub name: &'a str,
    pub section: Section<'a>,
    pub data: CurveData,
    pub origin: f64,
    pub x_unit: String,
    pub y_unit: String,
    pub readings: Vec<Reading<'a>>,
}

/// An input that scatters as the curve's points do.
#[derive(Debug)]
pub struct Reading<'a> {
    pub entry: Entry<'a>,
    pub input: &'a str,
    /// The readings of which it is the mean, if that is stated.
    pub count: Option<usize>,
}

/// The values of one key, in a unit that may be empty.
#[derive(Debug, Clone, Default)]
struct Values {
    numbers: Vec<f64>,
    unit: String,
}

/// The columns that a curve takes from its table, read together so that their rows stay paired.
#[derive(Debug)]
struct TableColumns<'a> {
    reader: Reader,
    names: Vec<&'a str>,
    indices: Vec<usize>,
    numbers: Vec<Vec<f64>>,
}

pub fn read<'a>(root: &Section<'a>, context: &mut Context) -> Result<Vec<StatedCurve<'a>>> {
    let entries = root.entries(&CURVES)?.into_iter();
    entries.map(|entry| curve(entry, context)).collect()
}

/// Whether the entry names a column. A size such as "0.5 %" starts with a digit.
fn names_column(entry: &Entry) -> bool {
    let is_size = |text: &str| {
        entry.is(&U)
            && text
                .trim()
                .starts_with(|c: char| c.is_ascii_digit() || c == '.')
    };
    entry.as_text().is_some_and(|text| !is_size(text))
}

fn curve<'a>(entry: Entry<'a>, context: &mut Context) -> Result<StatedCurve<'a>> {
    let section = entry.open(format!("[curves.{}]", entry.key), &CURVES)?;
    let x = section.require(&X, "a column or a list")?;
    let y = section.require(&Y, "a column or a list")?;
    let errors = section.one_of(&[&U, &WEIGHTS])?;
    let named: Vec<_> = [x, y]
        .into_iter()
        .chain(errors)
        .filter(names_column)
        .collect();
    let table = TableColumns::read(&section, &named, context)?;
    let mut values = |entry: Entry, unit: &str| match &table {
        Some(table) if names_column(&entry) => table.values(entry, unit, context),
        _ => Ok(Values {
            numbers: LISTED.read(entry)?,
            unit: unit.into(),
        }),
    };
    let of_x = values(x, &section.text(&X_UNIT)?)?;
    let of_y = values(y, &section.text(&Y_UNIT)?)?;
    let count = of_x.numbers.len();
    check_length(y, &of_y.numbers, count)?;
    let weighting = match errors {
        None => Weighting::Relative(vec![1.0; count]),
        Some(entry) if entry.is(&WEIGHTS) => Weighting::Relative(values(entry, "")?.numbers),
        Some(entry) if names_column(&entry) || matches!(entry.node.value, Value::List(_)) => {
            Weighting::Known(values(entry, &of_y.unit)?.numbers)
        }
        Some(entry) => {
            let size = context.size(entry, &of_y.unit)?;
            Weighting::Known(of_y.numbers.iter().map(|&y| size.at(y)).collect())
        }
    };
    if let Some(entry) = errors {
        let (Weighting::Relative(numbers) | Weighting::Known(numbers)) = &weighting;
        check_length(entry, numbers, count)?;
        check_positive(entry, numbers)?;
        let why = "needs points of equal weight, and a weighted curve does not know how a further \
                   reading scatters; give that input its own `u`, and";
        if let Some(readings) = section.get(&READINGS) {
            return Err(readings.error(format!("`readings` {why} remove `readings`")));
        }
    }
    Ok(StatedCurve {
        name: entry.key,
        data: CurveData {
            x: of_x.numbers,
            y: of_y.numbers,
            weighting,
            degree: section.read(&DEGREE)?,
            through_zero: section.read(&THROUGH_ZERO)?,
        },
        origin: section.read(&ORIGIN)?,
        x_unit: of_x.unit,
        y_unit: of_y.unit,
        readings: readings(&section)?,
        section,
    })
}

fn check_length(entry: Entry, numbers: &[f64], count: usize) -> Result<()> {
    if numbers.len() == count {
        return Ok(());
    }
    Err(entry.error(format!(
        "`{}` has {}, and `x` has {count}; give one for each point",
        entry.key,
        counted(numbers.len(), "value")
    )))
}

fn check_positive(entry: Entry, numbers: &[f64]) -> Result<()> {
    match numbers.iter().position(|&number| number <= 0.0) {
        None => Ok(()),
        Some(point) => Err(entry.error(format!(
            "`{}` is not above 0 for point {}; correct it, or leave that point out",
            entry.key,
            point + 1
        ))),
    }
}

fn readings<'a>(section: &Section<'a>) -> Result<Vec<Reading<'a>>> {
    let Some(list) = section.get(&READINGS) else {
        return Ok(Vec::new());
    };
    let reading = |entry: Entry<'a>| {
        let is_counted = list.is_table();
        Ok(Reading {
            entry,
            input: if is_counted { entry.key } else { entry.text()? },
            count: is_counted.then(|| REPLICATES.read(entry)).transpose()?,
        })
    };
    if list.is_table() {
        return list.entries()?.map(reading).collect();
    }
    list.names()?;
    list.items().map(reading).collect()
}

impl<'a> TableColumns<'a> {
    /// None if the points are listed in the study.
    fn read(section: &Section, named: &[Entry<'a>], context: &mut Context) -> Result<Option<Self>> {
        if named.is_empty() {
            let cause = section.require(&X, "a list")?;
            section.forbid(
                &[&[&DATA as _], TABLE_KEYS].concat(),
                cause,
                "listed points do not need",
            )?;
            return Ok(None);
        }
        let file = section.require(&DATA, "the table with these columns")?;
        let names = named
            .iter()
            .map(|entry| entry.text())
            .collect::<Result<Vec<_>>>()?;
        let mut reader = context.table(file, section, &names)?;
        let indices = reader.require(&names)?;
        let numbers = reader.read(&indices, None)?.numbers;
        context.warnings.extend(reader.warnings());
        Ok(Some(Self {
            reader,
            names,
            indices,
            numbers,
        }))
    }

    /// The column that `entry` names, in `unit`, or else in its own.
    fn values(&self, entry: Entry, unit: &str, context: &mut Context) -> Result<Values> {
        let name = entry.text()?;
        let place = self
            .names
            .iter()
            .position(|known| *known == name)
            .unwrap_or_default();
        let index = self.indices[place];
        let own = self.reader.unit(index).unwrap_or_default();
        let conversion = if entry.is(&U) {
            if own == "%" && unit != own {
                return Err(entry.error(format!(
                    "the column `{name}` is in %, and may be relative; give it in the unit of y"
                )));
            }
            let supply = Supply {
                place: self.reader.name(),
                holder: &format!("the column `{name}`"),
                unit: own,
                quantity: entry.key,
                wanted: unit,
                are_sizes: true,
            };
            context.conversion(supply, OnConflict::Refuse)?
        } else {
            let reader = &self.reader;
            context.values_in(
                Column { reader, index },
                entry.key,
                unit,
                OnConflict::Refuse,
            )?
        };
        let mut numbers = self.numbers[place].clone();
        conversion.apply_to(&mut numbers);
        Ok(Values {
            numbers,
            unit: if unit.is_empty() { own } else { unit }.into(),
        })
    }
}
