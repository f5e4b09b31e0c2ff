//! Means over some of a field's dimensions, with the uncertainty that its correlation gives them.

use super::effects::{Effect, Field, Form, GAUSSIAN, Group};
use super::grid::Grid;
use crate::Result;
use crate::error::{bail, listed};
use ndarray::Array2;
use std::sync::Arc;

/// The most means whose correlation matrix is written out.
const LARGEST_MATRIX: usize = 2000;

/// A relative difference below this is rounding.
const ROUNDING: f64 = 1e-9;

/// Averages over the dimensions `over`. Elements without a value are left out.
#[derive(Debug)]
pub struct Mean {
    whole: Grid,
    pub over: Grid,
    pub kept: Grid,
    /// The position in `whole` of each mean's first element.
    starts: Vec<usize>,
    /// The distance from there to each of its elements.
    offsets: Vec<usize>,
    is_present: Vec<bool>,
    /// The number of elements in each mean.
    pub counts: Vec<f64>,
}

/// One component's standard uncertainties for the means, and their correlation.
#[derive(Debug)]
struct Uncertainties {
    terms: Vec<f64>,
    groups: Vec<Group>,
}

fn is_unknown(group: &Group) -> bool {
    matches!(group.form, Form::Unknown(_))
}

impl Mean {
    pub fn new(field: &Field, over: Grid) -> Self {
        let whole = field.grid.clone();
        let kept = field.grid.without(&over);
        let starts = kept.positions_in(&whole);
        let offsets = over.positions_in(&whole);
        let is_present: Vec<_> = field.values.iter().map(|value| !value.is_nan()).collect();
        let present_from = |start: &usize| {
            let present = offsets.iter().filter(|&offset| is_present[start + offset]);
            present.count() as f64
        };
        let counts = starts.iter().map(present_from).collect();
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

    /// The means of `values`, which lie on the whole grid.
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

    /// A row for each mean, of the values that go into it, each divided by their number.
    fn rows(&self, values: &[f64]) -> Array2<f64> {
        Array2::from_shape_fn((self.starts.len(), self.offsets.len()), |(k, a)| {
            values[self.starts[k] + self.offsets[a]] / self.counts[k]
        })
    }

    /// JCGM 100, 5.2.2, with a sensitivity of 1/n.
    fn of_effect(&self, effect: &Effect, warnings: &mut Vec<String>) -> Result<Effect> {
        let name = effect.name.clone();
        let is_averaged = |group: &Group| !group.grid.shared_with(&self.over).0.is_empty();
        let (averaged, kept): (Vec<_>, Vec<_>) =
            effect.groups.iter().cloned().partition(is_averaged);
        if let Some(group) = averaged.iter().find(|group| is_unknown(group)) {
            bail!(
                "the correlation of `{name}` along {} is unknown, so a mean has no uncertainty; \
                 state it as a matrix",
                listed(group.grid.names())
            );
        }
        let is_one_error = averaged
            .iter()
            .all(|group| matches!(group.form, Form::Systematic));
        if is_one_error {
            return Ok(Effect {
                name,
                distribution: effect.distribution.clone(),
                terms: self.of(&effect.terms),
                groups: kept,
            });
        }
        let if_present = |(&term, &is_present)| if is_present { term } else { 0.0 };
        let terms: Vec<_> = effect
            .terms
            .iter()
            .zip(&self.is_present)
            .map(if_present)
            .collect();
        let straddles = |group: &Group| !group.grid.without(&self.over).0.is_empty();
        let found = if averaged.iter().any(straddles) {
            let covariance = self.straddling(effect, &terms, &self.rows(&terms))?;
            self.explicit(&name, &covariance)?
        } else {
            self.separable(&name, terms, &averaged, kept, warnings)?
        };
        Ok(Effect {
            name,
            // A sum of many errors tends to a normal one.
            distribution: GAUSSIAN.into(),
            terms: found.terms,
            groups: found.groups,
        })
    }

    /// The means' uncertainties where each group's dimensions are all `averaged` or all `kept`.
    fn separable(
        &self,
        name: &str,
        mut terms: Vec<f64>,
        averaged: &[Group],
        kept: Vec<Group>,
        warnings: &mut Vec<String>,
    ) -> Result<Uncertainties> {
        let count = self.starts.len();
        let plain = self.rows(&terms);
        for group in averaged {
            group.correlate(&self.whole, &mut terms);
        }
        let correlated = self.rows(&terms);
        // The covariance of means k and l, if the kept dimensions were fully correlated.
        let product = |k: usize, l: usize| plain.row(k).dot(&correlated.row(l));
        let u = (0..count)
            .map(|k| root(name, product(k, k), plain.row(k).dot(&plain.row(k))))
            .collect::<Result<Vec<_>>>()?;
        if kept.iter().all(|group| matches!(group.form, Form::Random)) {
            return Ok(Uncertainties {
                terms: u,
                groups: kept,
            });
        }
        // Where all rows are multiples of one, the means keep the correlation of their elements.
        let first = u.iter().position(|&u| u > 0.0).unwrap_or(0);
        let is_multiple = |k: usize| product(k, first).abs() >= (1.0 - ROUNDING) * u[k] * u[first];
        if (0..count).filter(|&k| u[k] > 0.0).all(is_multiple) {
            let signed = (0..count).map(|k| u[k].copysign(product(k, first)));
            return Ok(Uncertainties {
                terms: signed.collect(),
                groups: kept,
            });
        }
        if count > LARGEST_MATRIX || kept.iter().any(is_unknown) {
            warnings.push(format!(
                "the correlation of `{name}` between the {count} means is written as unknown; a \
                 matrix is made for up to {LARGEST_MATRIX}, from known forms"
            ));
            return Ok(self.in_one_group(u, Form::Unknown("unknown".into())));
        }
        let mut covariance = plain.dot(&correlated.t());
        for ((k, l), value) in covariance.indexed_iter_mut() {
            let factors = kept
                .iter()
                .map(|group| group.correlation(&self.kept, [k, l]));
            *value *= factors.product::<f64>();
        }
        self.explicit(name, &covariance)
    }

    /// Uncertainties whose correlation has one form over all kept dimensions.
    fn in_one_group(&self, terms: Vec<f64>, form: Form) -> Uncertainties {
        let grid = self.kept.clone();
        Uncertainties {
            terms,
            groups: vec![Group { grid, form }],
        }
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
                "a matrix of `{}` spans averaged and kept dimensions, which is possible for up \
                 to {LARGEST_MATRIX} means; average over all of its dimensions",
                effect.name
            );
        }
        let mut covariance = Array2::zeros((count, count));
        for (start, mut column) in self.starts.iter().zip(covariance.columns_mut()) {
            // The terms of this mean alone, times the correlation matrix.
            let mut one = vec![0.0; terms.len()];
            for offset in self.offsets.iter() {
                one[start + offset] = terms[start + offset];
            }
            for group in effect.groups.iter() {
                group.correlate(&self.whole, &mut one);
            }
            let sum = |k: usize| {
                rows.row(k)
                    .iter()
                    .zip(&self.offsets)
                    .map(|(term, offset)| term * one[self.starts[k] + offset])
                    .sum::<f64>()
            };
            for (k, value) in column.iter_mut().enumerate() {
                *value = sum(k);
            }
        }
        Ok(covariance / ndarray::aview1(&self.counts))
    }

    /// Standard uncertainties and a correlation matrix, from the means' covariance.
    fn explicit(&self, name: &str, covariance: &Array2<f64>) -> Result<Uncertainties> {
        let variances = covariance.diag();
        let largest = variances.iter().copied().fold(0.0, f64::max);
        let u = variances
            .iter()
            .map(|&variance| root(name, variance, largest))
            .collect::<Result<Vec<_>>>()?;
        let correlation = |(k, l): (usize, usize)| match covariance[[k, l]] / (u[k] * u[l]) {
            _ if k == l => 1.0,
            r if r.is_finite() => r.clamp(-1.0, 1.0),
            _ if u[k] * u[l] > 0.0 => f64::NAN,
            _ => 0.0,
        };
        let matrix = Array2::from_shape_fn(covariance.dim(), correlation);
        Ok(self.in_one_group(u, Form::Matrix(Arc::new(matrix))))
    }
}

/// The square root of a variance. One that is negative by mere rounding, relative to the variance
/// `scale`, counts as 0.
fn root(name: &str, variance: f64, scale: f64) -> Result<f64> {
    if variance < -ROUNDING * scale {
        bail!(
            "the correlation matrix of `{name}` is indefinite, and gives a mean a negative \
             variance; store it with more digits"
        );
    }
    Ok(if variance < 0.0 { 0.0 } else { variance.sqrt() })
}
