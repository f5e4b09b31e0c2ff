//! A model that was trained on indicator columns, behind the categories that they stand for.

use super::{Model, evaluate_checked};
use crate::Result;
use crate::error::bail;
use crate::quantity::Categories;
use ndarray::{Array2, ArrayView2, Axis, aview1};
use std::sync::Arc;

/// How rows with categories become rows of numbers. A quantity keeps its column, and each category
/// gets one that is 1 where the input has it and 0 elsewhere.
#[derive(Debug, Clone)]
pub struct Indicators {
    categories: Categories,
    columns: Vec<Column>,
}

#[derive(Debug, Clone, Copy)]
struct Column {
    input: usize,
    /// None for a quantity.
    category: Option<usize>,
}

impl Indicators {
    /// For rows of `width` inputs.
    pub fn new(categories: &Categories, width: usize) -> Self {
        let mut columns = Vec::new();
        for input in 0..width {
            let column = |category| Column { input, category };
            match categories.of(input).len() {
                0 => columns.push(column(None)),
                // A second column would only mirror the first.
                2 => columns.push(column(Some(1))),
                count => columns.extend((0..count).map(Some).map(column)),
            }
        }
        Self {
            categories: categories.clone(),
            columns,
        }
    }

    pub fn names(&self, inputs: &[String]) -> Vec<String> {
        let name = |&Column { input, category }: &Column| match category {
            Some(place) => format!("{} = {}", inputs[input], self.categories.of(input)[place]),
            None => inputs[input].clone(),
        };
        self.columns.iter().map(name).collect()
    }

    /// The indicators of a missing category are NaN.
    pub fn apply(&self, rows: ArrayView2<f64>) -> Array2<f64> {
        Array2::from_shape_fn((rows.nrows(), self.columns.len()), |(row, column)| {
            let Column { input, category } = self.columns[column];
            let value = rows[[row, input]];
            match category {
                Some(place) if !value.is_nan() => f64::from(value == place as f64),
                _ => value,
            }
        })
    }
}

/// It has no value for a category that it was not trained on.
#[derive(Debug)]
pub struct Encoded {
    model: Arc<dyn Model>,
    inputs: Vec<String>,
    indicators: Indicators,
}

impl Encoded {
    pub fn new(model: Arc<dyn Model>, inputs: &[String], categories: &Categories) -> Result<Self> {
        let indicators = Indicators::new(categories, inputs.len());
        if !categories.fit(inputs.len()) || indicators.columns.len() != model.inputs().len() {
            bail!("the model's parts do not fit together");
        }
        Ok(Self {
            model,
            inputs: inputs.to_vec(),
            indicators,
        })
    }

    fn blank_unseen(&self, rows: ArrayView2<f64>, values: &mut Array2<f64>) {
        let categories = &self.indicators.categories;
        for (row, mut outputs) in rows.rows().into_iter().zip(values.rows_mut()) {
            if categories.unseen_in(|input| row[input]).is_some() {
                outputs.fill(f64::NAN);
            }
        }
    }

    fn encoded_row(&self, values: &[f64]) -> Vec<f64> {
        let row = aview1(values).insert_axis(Axis(0));
        self.indicators.apply(row).row(0).to_vec()
    }
}

impl Model for Encoded {
    fn inputs(&self) -> &[String] {
        &self.inputs
    }

    fn outputs(&self) -> &[String] {
        self.model.outputs()
    }

    fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        let mut values = evaluate_checked(&*self.model, self.indicators.apply(rows).view())?;
        self.blank_unseen(rows, &mut values);
        Ok(values)
    }

    fn members(&self, rows: ArrayView2<f64>) -> Result<Vec<Array2<f64>>> {
        let mut members = self.model.members(self.indicators.apply(rows).view())?;
        for values in &mut members {
            self.blank_unseen(rows, values);
        }
        Ok(members)
    }

    fn standard_deviations(&self, rows: ArrayView2<f64>) -> Result<Option<Vec<f64>>> {
        let encoded = self.indicators.apply(rows);
        self.model.standard_deviations(encoded.view())
    }

    fn cautions(&self, estimates: &[f64], uncertainties: &[f64]) -> Vec<String> {
        let columns = self.indicators.columns.iter();
        let uncertainties: Vec<_> = columns.map(|column| uncertainties[column.input]).collect();
        self.model
            .cautions(&self.encoded_row(estimates), &uncertainties)
    }

    fn is_continuous(&self) -> Option<bool> {
        self.model.is_continuous()
    }

    fn is_stepwise(&self) -> bool {
        self.model.is_stepwise()
    }

    fn categories(&self, input: usize) -> &[String] {
        self.indicators.categories.of(input)
    }

    fn accepts_missing(&self, row: &[f64]) -> bool {
        self.model.accepts_missing(&self.encoded_row(row))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Equations;
    use crate::quantity::category::UNSEEN;
    use crate::testing::names;
    use ndarray::array;

    #[test]
    fn only_the_code_of_a_category_has_a_value() {
        let categories =
            Categories::from_iter([names(&["a", "b", "c"]), vec![], names(&["n", "y"])]);
        let linear = Equations::parse(&["y = 1*a + 2*b + 3*c + 10*x + 100*yes"]).unwrap();
        let inputs = names(&["site", "x", "heated"]);
        let model = Encoded::new(Arc::new(linear), &inputs, &categories).unwrap();
        let known = array![[0.0, 0.5, 0.0], [2.0, 1.0, 1.0]];
        assert_eq!(
            model.evaluate(known.view()).unwrap(),
            array![[6.0], [113.0]]
        );
        for code in [UNSEEN, 0.5, 3.0, f64::NAN] {
            let rows = array![[code, 1.0, 0.0], [0.0, 1.0, code]];
            let values = model.evaluate(rows.view()).unwrap();
            assert!(values.iter().all(|y| y.is_nan()), "{code}");
        }
    }
}
