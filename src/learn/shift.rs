//! Two-sample tests for a shift between two sets of input rows.

use crate::check::Finding;
use crate::error::listed;
use crate::quantity::matrix::Whitening;
use crate::quantity::rounding::{number, significant};
use crate::quantity::statistics::sorted;
use ndarray::ArrayView2;
use serde::Serialize;

/// The chance of a false alarm over all the tests together.
const SIGNIFICANCE: f64 = 0.01;

#[derive(Debug, Clone, Serialize)]
pub struct Test {
    pub name: String,
    /// The Kolmogorov-Smirnov distance: the largest gap between the two distribution functions.
    pub distance: f64,
    /// With Bonferroni's allowance for the number of tests.
    pub p_value: f64,
    pub shifted: bool,
}

#[derive(Debug, Clone, Serialize)]
pub struct Shift {
    pub tests: Vec<Test>,
    pub margin: f64,
}

impl Shift {
    pub const MARGIN: f64 = 0.1;

    /// Tests each input, and the Mahalanobis distance from the first set, which changes when only
    /// the correlations do. A shift must be significant and larger than `margin`.
    pub fn between(
        names: &[String],
        first: ArrayView2<f64>,
        second: ArrayView2<f64>,
        margin: f64,
    ) -> Self {
        let mut pairs: Vec<_> = names
            .iter()
            .enumerate()
            .map(|(i, name)| {
                (
                    name.clone(),
                    first.column(i).to_vec(),
                    second.column(i).to_vec(),
                )
            })
            .collect();
        // Half of the rows set the metric, since rows look too central in a metric fitted to them.
        if names.len() > 1 && first.nrows() >= 10 * names.len() {
            let order = crate::quantity::Seed(0).permutation(first.nrows());
            let [fitted, judged] = <[_; 2]>::from(order.split_at(order.len() / 2))
                .map(|rows| first.select(ndarray::Axis(0), rows));
            let whitening = Whitening::of_rows(fitted.view(), 1e-6);
            pairs.push((
                "all inputs jointly".into(),
                whitening.distances(judged.view()),
                whitening.distances(second),
            ));
        }
        let count = pairs.len() as f64;
        let test = |(name, a, b)| {
            let (distance, p_value) = kolmogorov_smirnov(a, b);
            let p_value = (p_value * count).min(1.0);
            Test {
                name,
                distance,
                p_value,
                shifted: p_value < SIGNIFICANCE && distance > margin,
            }
        };
        Self {
            tests: pairs.into_iter().map(test).collect(),
            margin,
        }
    }

    /// `second` says what the second set of rows is for.
    pub fn finding(&self, second: &str) -> Finding {
        let shifted: Vec<_> = self
            .tests
            .iter()
            .filter(|test| test.shifted)
            .map(|test| &test.name)
            .collect();
        let figure = self
            .tests
            .iter()
            .map(|test| test.distance)
            .fold(0.0, f64::max);
        let found = if shifted.is_empty() {
            "no significant shift beyond the margin".into()
        } else {
            format!("{second} and training rows differ in {}", listed(&shifted))
        };
        let text = format!(
            "{found}; the largest Kolmogorov-Smirnov distance is {} (margin {})",
            significant(figure, 2),
            number(self.margin)
        );
        Finding {
            holds: shifted.is_empty(),
            figure,
            threshold: self.margin,
            text,
            remedy: "Train and evaluate the model under the conditions in which it will be used.",
        }
    }
}

/// The distance and its asymptotic p-value.
pub(super) fn kolmogorov_smirnov(a: Vec<f64>, b: Vec<f64>) -> (f64, f64) {
    let (a, b) = (sorted(a), sorted(b));
    let (m, n) = (a.len() as f64, b.len() as f64);
    let (mut i, mut j, mut distance) = (0, 0, 0.0f64);
    while i < a.len() && j < b.len() {
        let order = a[i].total_cmp(&b[j]);
        let ties = |values: &[f64]| {
            values
                .iter()
                .take_while(|v| v.total_cmp(&values[0]).is_eq())
                .count()
        };
        (i, j) = (
            i + if order.is_le() { ties(&a[i..]) } else { 0 },
            j + if order.is_ge() { ties(&b[j..]) } else { 0 },
        );
        distance = distance.max((i as f64 / m - j as f64 / n).abs());
    }
    let lambda = distance * (m * n / (m + n)).sqrt();
    let series: f64 = (1..=100)
        .map(|k| (-1f64).powi(k - 1) * (-2.0 * (f64::from(k) * lambda).powi(2)).exp())
        .sum();
    (
        distance,
        if lambda < 0.1 {
            1.0
        } else {
            (2.0 * series).clamp(0.0, 1.0)
        },
    )
}
