//! The readings in a table: each input's value, and perhaps its uncertainty.

use crate::Result;
use crate::audit::Reading;
use crate::error::{error, listed};
use crate::files::table::{Reader, Row};

const ROWS_AT_A_TIME: usize = 1024;

/// The columns of the inputs, and of their uncertainties where the table has them.
pub struct Columns {
    values: Vec<usize>,
    pub uncertainties: Vec<Option<usize>>,
}

impl Columns {
    pub fn find(reader: &Reader, inputs: &[&str], warnings: &mut Vec<String>) -> Result<Self> {
        let (values, mut uncertainties) = (reader.require(inputs)?, Vec::new());
        for (name, &own) in inputs.iter().zip(&values) {
            let found = reader
                .find(&format!("u_{name}"))?
                .or(reader.find(&format!("u({name})"))?)
                .filter(|column| !values.contains(column));
            if let Some(column) = found {
                let refuse = |cause: String| {
                    Err(error!("the column `{}` {cause}", reader.names()[column]).at(reader.name()))
                };
                if uncertainties.contains(&found) {
                    return refuse(
                        "could belong to two inputs; give each its own, named exactly `u_<input>`"
                            .into(),
                    );
                }
                if reader.names()[column].starts_with('U') {
                    return refuse(format!(
                        "may hold expanded uncertainties, as a capital U does in the GUM; if they are standard ones, name it `u_{name}`"
                    ));
                }
                match (reader.unit(column), reader.unit(own)) {
                    (Some(unit), of_value)
                        if of_value.map_or(unit == "%", |other| other != unit) =>
                    {
                        return refuse(format!(
                            "is in {unit}; units are not converted, so give it in the unit of `{name}`"
                        ));
                    }
                    _ => {}
                }
            }
            uncertainties.push(found);
        }
        let is_stray = |&(column, name): &(usize, &String)| {
            let is_like_u = ["u_", "u(", "unc_", "sigma_"]
                .iter()
                .any(|start| name.starts_with(start))
                || ["_u", "_unc"].iter().any(|end| name.ends_with(end));
            is_like_u
                && !values.contains(&column)
                && !uncertainties.contains(&Some(column))
                && !["u_physical", "u_model", "u_combined"].contains(&name.as_str())
        };
        let strays: Vec<_> = reader
            .names()
            .iter()
            .enumerate()
            .filter(is_stray)
            .map(|(_, name)| name)
            .collect();
        if !strays.is_empty() {
            warnings.push(format!(
                "{}: {} is only carried along; an input's uncertainty is read from `u_<input>`, and the inputs are {}",
                reader.name(),
                listed(strays),
                listed(inputs)
            ));
        }
        Ok(Self {
            values,
            uncertainties,
        })
    }

    fn all(&self) -> Vec<usize> {
        self.values
            .iter()
            .chain(self.uncertainties.iter().flatten())
            .copied()
            .collect()
    }

    fn reading(&self, reader: &Reader, row: &Row) -> Result<Reading> {
        reader.check_width(row)?;
        let uncertainty = |column: usize| match reader.number(row, column)? {
            u if u < 0.0 => Err(reader.fault(row, column, "an uncertainty cannot be negative")),
            u => Ok(u),
        };
        Ok(Reading {
            values: self
                .values
                .iter()
                .map(|&column| reader.number(row, column))
                .collect::<Result<_>>()?,
            uncertainties: self
                .uncertainties
                .iter()
                .map(|column| column.map(uncertainty).transpose())
                .collect::<Result<_>>()?,
        })
    }
}

/// The next few rows; none at the end.
pub fn next_rows(reader: &mut Reader, columns: &Columns) -> Result<Vec<(Row, Reading)>> {
    let (mut rows, mut row) = (Vec::new(), Row::default());
    while rows.len() < ROWS_AT_A_TIME && reader.next(&mut row)? {
        match columns.reading(reader, &row) {
            Ok(reading) => rows.push((row.clone(), reading)),
            Err(fault) => reader.reject(&row, &columns.all(), fault)?,
        }
    }
    Ok(rows)
}
