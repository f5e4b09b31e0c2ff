//! The readings in a table: each input's value, and perhaps its uncertainty.

use crate::Result;
use crate::audit::Reading;
use crate::error::{error, listed};
use crate::files::table::{InputCells, InputKinds, Reader, Row};

/// How a column of uncertainties may be named, although it is not read under that name.
const U_PREFIXES: [&str; 4] = ["u_", "u(", "unc_", "sigma_"];
const U_SUFFIXES: [&str; 2] = ["_u", "_unc"];
/// The columns of uncertainties that an earlier `measure` added.
const OWN_RESULTS: [&str; 4] = ["u_physical", "u_model", "u_combined", "u_drift"];

/// The columns of the inputs, and of their uncertainties where the table has them.
#[derive(Debug)]
pub struct Columns {
    pub values: InputCells,
    pub uncertainties: Vec<Option<usize>>,
}

impl Columns {
    pub fn find(reader: &Reader, inputs: &[&str], kinds: &InputKinds) -> Result<Self> {
        let mut columns = Self {
            values: InputCells::new(reader, &reader.require(inputs)?, kinds).streaming(),
            uncertainties: Vec::new(),
        };
        for (place, name) in inputs.iter().enumerate() {
            let found = reader
                .find(&format!("u_{name}"))?
                .or(reader.find(&format!("u({name})"))?)
                .filter(|column| !columns.values.columns.contains(column))
                .filter(|_| !columns.values.is_category(place));
            if let Some(column) = found
                && let Some(cause) = columns.objection(reader, column, name)
            {
                let refusal = error!("the column `{}` {cause}", reader.names()[column]);
                return Err(refusal.at(reader.name()));
            }
            columns.uncertainties.push(found);
        }
        Ok(columns)
    }

    /// Why `column` cannot be the standard uncertainty of the input `name`.
    fn objection(&self, reader: &Reader, column: usize, name: &str) -> Option<String> {
        if self.uncertainties.contains(&Some(column)) {
            return Some(
                "could belong to two inputs; give each its own, named exactly `u_<input>`".into(),
            );
        }
        if reader.names()[column].starts_with('U') {
            return Some(format!(
                "may hold expanded uncertainties, as a capital U does in the GUM; if they are \
                 standard ones, name it `u_{name}`"
            ));
        }
        None
    }

    /// Names the columns that look like uncertainties but are not read. Those in `further` are.
    pub fn warning(&self, reader: &Reader, inputs: &[&str], further: &[&str]) -> Option<String> {
        let read = self.all();
        let is_stray = |&(column, name): &(usize, &String)| {
            let is_like_u = U_PREFIXES.iter().any(|start| name.starts_with(start))
                || U_SUFFIXES.iter().any(|end| name.ends_with(end));
            let is_known = OWN_RESULTS.contains(&name.as_str()) || further.contains(&name.as_str());
            is_like_u && !read.contains(&column) && !is_known
        };
        let strays = reader.names().iter().enumerate().filter(is_stray);
        let strays: Vec<_> = strays.map(|(_, name)| name).collect();
        (!strays.is_empty()).then(|| {
            format!(
                "{}: {} is only carried along; an input's uncertainty is read from `u_<input>`, \
                 and the inputs are {}",
                reader.name(),
                listed(strays),
                listed(inputs)
            )
        })
    }

    pub fn all(&self) -> Vec<usize> {
        let uncertainties = self.uncertainties.iter().flatten();
        self.values
            .columns
            .iter()
            .chain(uncertainties)
            .copied()
            .collect()
    }

    /// The row's reading, as yet without a time.
    pub fn reading(&mut self, reader: &Reader, row: &Row) -> Result<Reading> {
        reader.check_width(row)?;
        let mut values = Vec::new();
        self.values.read(reader, row, &mut values)?;
        // A missing input has no uncertainty to read.
        let own = |(column, value): (&Option<usize>, &f64)| {
            column
                .filter(|_| !value.is_nan())
                .map(|column| uncertainty(reader, row, column))
                .transpose()
        };
        let uncertainties = self.uncertainties.iter().zip(&values).map(own);
        Ok(Reading {
            uncertainties: uncertainties.collect::<Result<_>>()?,
            values,
            time: None,
        })
    }
}

pub fn uncertainty(reader: &Reader, row: &Row, column: usize) -> Result<f64> {
    match reader.number(row, column)? {
        u if u < 0.0 => Err(reader.fault(row, column, "an uncertainty cannot be negative")),
        u => Ok(u),
    }
}
