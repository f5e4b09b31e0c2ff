//! Two-sample tests for a shift between two sets of input rows.

use super::Dataset;
use super::domain::LEAST_VARIANCE;
use crate::check::Finding;
use crate::error::listed;
use crate::quantity::Seed;
use crate::quantity::matrix::Whitening;
use crate::quantity::rounding::{number, significant};
use crate::quantity::statistics::sorted;
use ndarray::{ArrayView2, Axis};
use serde::Serialize;

/// The chance of a false alarm over all the tests together.
const SIGNIFICANCE: f64 = 0.01;
/// With fewer rows for each input, the covariance is too uncertain to test the inputs jointly.
const LEAST_ROWS_PER_INPUT: usize = 10;
/// Kolmogorov's series converges slowly below this argument, where its sum is 1 to every digit.
const LEAST_ARGUMENT: f64 = 0.1;
/// Enough terms of that series for every digit at the least argument.
const TERMS: i32 = 100;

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

/// The values of one quantity in the two sets of rows.
struct Samples {
    name: String,
    first: Vec<f64>,
    second: Vec<f64>,
}

impl Samples {
    /// Missing values count as one value above all others. Categories have no order, so they are
    /// tested by the indicator of the one whose share differs most.
    fn of_input(input: usize, first: &Dataset, second: &Dataset) -> Self {
        let mut samples = Self {
            name: second.names[input].clone(),
            first: first.inputs.column(input).to_vec(),
            second: second.inputs.column(input).to_vec(),
        };
        let share = |values: &[f64], code: f64| {
            values.iter().filter(|&&value| value == code).count() as f64 / values.len() as f64
        };
        let gap = |&code: &f64| (share(&samples.first, code) - share(&samples.second, code)).abs();
        let codes = (0..second.categories.of(input).len()).map(|place| place as f64);
        if let Some(code) = codes.max_by(|a, b| gap(a).total_cmp(&gap(b))) {
            for value in samples.first.iter_mut().chain(&mut samples.second) {
                *value = f64::from(*value == code);
            }
        }
        samples
    }

    /// The Mahalanobis distances from the centre of the first set. Half of its rows set the metric
    /// and the other half are judged, since rows look too central in a metric fitted to them.
    fn joint(first: ArrayView2<f64>, second: ArrayView2<f64>) -> Self {
        let order = Seed(0).permutation(first.nrows());
        let (fitted, judged) = order.split_at(order.len() / 2);
        let whitening = Whitening::of_rows(first.select(Axis(0), fitted).view(), LEAST_VARIANCE);
        Self {
            name: "all inputs jointly".into(),
            first: whitening.distances(first.select(Axis(0), judged).view()),
            second: whitening.distances(second),
        }
    }

    /// One of `count` tests.
    fn test(self, count: usize, margin: f64) -> Test {
        let (distance, p_alone) = kolmogorov_smirnov(self.first, self.second);
        let p_value = (p_alone * count as f64).min(1.0);
        Test {
            name: self.name,
            distance,
            p_value,
            shifted: p_value < SIGNIFICANCE && distance > margin,
        }
    }
}

impl Shift {
    /// The Kolmogorov-Smirnov distance up to which a shift is too small to matter.
    pub const MARGIN: f64 = 0.1;

    /// Tests each input, and the Mahalanobis distance from the first set, which changes when only
    /// the correlations do. A shift must be significant and larger than `margin`.
    pub fn between(first: &Dataset, second: &Dataset, margin: f64) -> Self {
        let width = second.names.len();
        let of_input = |input| Samples::of_input(input, first, second);
        let mut all: Vec<_> = (0..width).map(of_input).collect();
        let quantities = second.categories.quantities(width);
        let complete = |data: &Dataset| {
            let rows = data.inputs.select(Axis(0), &data.complete_rows());
            rows.select(Axis(1), &quantities)
        };
        let first_rows = complete(first);
        let second_rows = complete(second);
        let has_rows = first_rows.nrows() >= LEAST_ROWS_PER_INPUT * quantities.len();
        if quantities.len() > 1 && has_rows && !second_rows.is_empty() {
            all.push(Samples::joint(first_rows.view(), second_rows.view()));
        }
        // Each category had its chance to be the one that differs most.
        let categories = (0..width).map(|input| second.categories.of(input).len());
        let count = all.len() + categories.map(|k| k.saturating_sub(1)).sum::<usize>();
        let tests = all
            .into_iter()
            .map(|samples| samples.test(count, margin))
            .collect();
        Self { tests, margin }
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
        let by_chance = match shifted.is_empty() && figure > self.margin {
            true => ", which chance may explain",
            false => "",
        };
        let text = format!(
            "{found}; the largest Kolmogorov-Smirnov distance is {} (margin {}){by_chance}",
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
pub(super) fn kolmogorov_smirnov(first: Vec<f64>, second: Vec<f64>) -> (f64, f64) {
    let m = first.len() as f64;
    let n = second.len() as f64;
    let distance = largest_gap(&sorted(first), &sorted(second));
    let p_value = kolmogorov_tail(distance * (m * n / (m + n)).sqrt());
    (distance, p_value)
}

/// The largest gap between the distribution functions of two sorted samples.
fn largest_gap(first: &[f64], second: &[f64]) -> f64 {
    let mut passed_first = 0;
    let mut passed_second = 0;
    let mut largest = 0.0f64;
    while passed_first < first.len() && passed_second < second.len() {
        let order = first[passed_first].total_cmp(&second[passed_second]);
        if order.is_le() {
            passed_first += leading_ties(&first[passed_first..]);
        }
        if order.is_ge() {
            passed_second += leading_ties(&second[passed_second..]);
        }
        let share_first = passed_first as f64 / first.len() as f64;
        let share_second = passed_second as f64 / second.len() as f64;
        largest = largest.max((share_first - share_second).abs());
    }
    largest
}

/// How many values at the start are equal.
fn leading_ties(values: &[f64]) -> usize {
    let Some(first) = values.first() else {
        return 0;
    };
    values
        .iter()
        .take_while(|value| value.total_cmp(first).is_eq())
        .count()
}

/// The probability that a variable with Kolmogorov's distribution exceeds `lambda`.
fn kolmogorov_tail(lambda: f64) -> f64 {
    if lambda < LEAST_ARGUMENT {
        return 1.0;
    }
    let term = |k: i32| (-1f64).powi(k - 1) * (-2.0 * (f64::from(k) * lambda).powi(2)).exp();
    let series: f64 = (1..=TERMS).map(term).sum();
    (2.0 * series).clamp(0.0, 1.0)
}
