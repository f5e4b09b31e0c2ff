//! Means over some of a field's dimensions, with the uncertainty that its correlation gives them.

use super::effects::{Effect, Field, Form, GAUSSIAN, Group};
use super::grid::Grid;
use crate::Result;
use crate::error::{bail, listed};
use ndarray::Array2;
use std::sync::Arc;

/// The most means whose correlation matrix is written out.
const LARGEST_MATRIX: usize = 2000;

/// Elements without a value are left out.
pub struct Mean {
    whole: Grid,
    pub over: Grid,
    pub kept: Grid,
    starts: Vec<usize>,
    offsets: Vec<usize>,
    is_present: Vec<bool>,
    pub counts: Vec<f64>,
}

impl Mean {
    pub fn new(field: &Field, over: Grid) -> Self {
        let (whole, kept) = (field.grid.clone(), field.grid.without(&over));
        let (starts, offsets) = (kept.positions_in(&whole), over.positions_in(&whole));
        let is_present: Vec<_> = field.values.iter().map(|value| !value.is_nan()).collect();
        let counts = starts
            .iter()
            .map(|start| {
                offsets
                    .iter()
                    .filter(|&offset| is_present[start + offset])
                    .count() as f64
            })
            .collect();
        Self {
            whole,
            over,
            kept,
            starts,
            offsets,
            is_present,
            counts,
        }
    }

    pub fn of(&self, values: &[f64]) -> Vec<f64> {
        let sum = |start: &usize| {
            self.offsets
                .iter()
                .map(|offset| start + offset)
                .filter(|&i| self.is_present[i])
                .map(|i| values[i])
                .sum::<f64>()
        };
        self.starts
            .iter()
            .zip(&self.counts)
            .map(|(start, count)| sum(start) / count)
            .collect()
    }

    pub fn of_field(&self, field: &Field, warnings: &mut Vec<String>) -> Result<Field> {
        let effects = field
            .effects
            .iter()
            .map(|effect| self.of_effect(effect, warnings))
            .collect::<Result<_>>()?;
        Ok(Field {
            name: field.name.clone(),
            unit: field.unit.clone(),
            grid: self.kept.clone(),
            values: self.of(&field.values),
            effects,
        })
    }

    /// A row for each mean, of the values that go into it.
    fn rows(&self, values: &[f64]) -> Array2<f64> {
        Array2::from_shape_fn((self.starts.len(), self.offsets.len()), |(k, a)| {
            values[self.starts[k] + self.offsets[a]] / self.counts[k]
        })
    }

    /// JCGM 100, 5.2.2, with a sensitivity of 1/n.
    fn of_effect(&self, effect: &Effect, warnings: &mut Vec<String>) -> Result<Effect> {
        let (name, count) = (effect.name.clone(), self.starts.len());
        let (inside, outside): (Vec<_>, Vec<_>) = effect
            .groups
            .iter()
            .cloned()
            .partition(|group| !group.grid.shared_with(&self.over).0.is_empty());
        if let Some(group) = inside
            .iter()
            .find(|group| matches!(group.form, Form::Unknown(_)))
        {
            bail!(
                "the correlation of `{name}` along {} is unknown, so a mean has no uncertainty; state it as a matrix",
                listed(group.grid.names())
            );
        }
        let is_one_error = inside
            .iter()
            .all(|group| matches!(group.form, Form::Systematic));
        // A sum of many errors tends to a normal one.
        let distribution = if is_one_error {
            effect.distribution.clone()
        } else {
            GAUSSIAN.into()
        };
        let finish = |(terms, groups)| {
            Ok(Effect {
                name: name.clone(),
                distribution,
                terms,
                groups,
            })
        };
        if is_one_error {
            return finish((self.of(&effect.terms), outside));
        }
        let mut terms: Vec<_> = effect
            .terms
            .iter()
            .zip(&self.is_present)
            .map(|(&term, &is_present)| if is_present { term } else { 0.0 })
            .collect();
        let left = self.rows(&terms);
        if inside
            .iter()
            .any(|group| !group.grid.without(&self.over).0.is_empty())
        {
            return finish(self.explicit(&name, &self.straddling(effect, &terms, &left)?)?);
        }
        inside
            .iter()
            .for_each(|group| group.correlate(&self.whole, &mut terms));
        let right = self.rows(&terms);
        let product = |k: usize, l: usize| left.row(k).dot(&right.row(l));
        let u = (0..count)
            .map(|k| root(&name, product(k, k), left.row(k).dot(&left.row(k))))
            .collect::<Result<Vec<_>>>()?;
        if outside
            .iter()
            .all(|group| matches!(group.form, Form::Random))
        {
            return finish((u, outside));
        }
        // Where all rows are multiples of one, the means keep the correlation of their elements.
        let first = u.iter().position(|&u| u > 0.0).unwrap_or(0);
        if (0..count)
            .filter(|&k| u[k] > 0.0)
            .all(|k| product(k, first).abs() >= (1.0 - 1e-9) * u[k] * u[first])
        {
            return finish((
                (0..count)
                    .map(|k| u[k].copysign(product(k, first)))
                    .collect(),
                outside,
            ));
        }
        if count > LARGEST_MATRIX
            || outside
                .iter()
                .any(|group| matches!(group.form, Form::Unknown(_)))
        {
            warnings.push(format!("the correlation of `{name}` between the {count} means is written as unknown; a matrix is made for up to {LARGEST_MATRIX}, from known forms"));
            return finish((
                u,
                vec![Group {
                    grid: self.kept.clone(),
                    form: Form::Unknown("unknown".into()),
                }],
            ));
        }
        let mut covariance = left.dot(&right.t());
        for ((k, l), value) in covariance.indexed_iter_mut() {
            *value *= outside
                .iter()
                .map(|group| group.correlation(&self.kept, [k, l]))
                .product::<f64>();
        }
        finish(self.explicit(&name, &covariance)?)
    }

    /// The means' covariance where one matrix spans dimensions that are averaged and that are kept.
    fn straddling(
        &self,
        effect: &Effect,
        terms: &[f64],
        rows: &Array2<f64>,
    ) -> Result<Array2<f64>> {
        let count = self.starts.len();
        if count > LARGEST_MATRIX {
            bail!(
                "a matrix of `{}` spans averaged and kept dimensions, which is possible for up to {LARGEST_MATRIX} means; average over all of its dimensions",
                effect.name
            );
        }
        let mut covariance = Array2::zeros((count, count));
        for (start, mut column) in self.starts.iter().zip(covariance.columns_mut()) {
            let mut one = vec![0.0; terms.len()];
            self.offsets
                .iter()
                .for_each(|offset| one[start + offset] = terms[start + offset]);
            effect
                .groups
                .iter()
                .for_each(|group| group.correlate(&self.whole, &mut one));
            let sum = |k: usize| {
                rows.row(k)
                    .iter()
                    .zip(&self.offsets)
                    .map(|(term, offset)| term * one[self.starts[k] + offset])
                    .sum::<f64>()
            };
            column
                .iter_mut()
                .enumerate()
                .for_each(|(k, value)| *value = sum(k));
        }
        Ok(covariance / ndarray::aview1(&self.counts))
    }

    fn explicit(&self, name: &str, covariance: &Array2<f64>) -> Result<(Vec<f64>, Vec<Group>)> {
        let largest = covariance
            .diag()
            .iter()
            .fold(0.0f64, |most, &variance| most.max(variance));
        let u = covariance
            .diag()
            .iter()
            .map(|&variance| root(name, variance, largest))
            .collect::<Result<Vec<_>>>()?;
        let correlation = |(k, l): (usize, usize)| match covariance[[k, l]] / (u[k] * u[l]) {
            _ if k == l => 1.0,
            r if r.is_finite() => r.clamp(-1.0, 1.0),
            _ if u[k] * u[l] > 0.0 => f64::NAN,
            _ => 0.0,
        };
        let form = Form::Matrix(Arc::new(Array2::from_shape_fn(
            covariance.dim(),
            correlation,
        )));
        Ok((
            u,
            vec![Group {
                grid: self.kept.clone(),
                form,
            }],
        ))
    }
}

/// `scale` is a variance beside which rounding is judged.
fn root(name: &str, variance: f64, scale: f64) -> Result<f64> {
    if variance < -1e-9 * scale {
        bail!(
            "the correlation matrix of `{name}` is indefinite, and gives a mean a negative variance; store it with more digits"
        );
    }
    Ok(if variance < 0.0 { 0.0 } else { variance.sqrt() })
}
