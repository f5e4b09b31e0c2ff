//! A smooth monotone curve of reference against prediction: a B-spline fitted by least squares.

use crate::quantity::statistics;
use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

const HIGHEST_DEGREE: usize = 3;
/// The curve goes on straight beyond these quantiles of the predictions, so that a few extreme
/// rows cannot bend it.
const TAIL: f64 = 0.005;
/// Directions in which the normal equations are this much weaker than the strongest are left at 0.
const RANK_TOLERANCE: f64 = 1e-13;

/// How flexible a spline is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Flexibility {
    pub degree: usize,
    pub inner_knots: usize,
}

impl Flexibility {
    pub const STRAIGHT: Self = Self::new(1, 0);
    /// The stiffest first.
    pub const ALL: [Self; 6] = [
        Self::STRAIGHT,
        Self::new(2, 0),
        Self::new(3, 0),
        Self::new(3, 1),
        Self::new(3, 3),
        Self::new(3, 7),
    ];

    const fn new(degree: usize, inner_knots: usize) -> Self {
        Self {
            degree,
            inner_knots,
        }
    }

    pub fn terms(self) -> usize {
        self.degree + 1 + self.inner_knots
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Spline {
    pub degree: usize,
    /// In ascending order, each end degree + 1 times.
    pub knots: Vec<f64>,
    pub coefficients: Vec<f64>,
}

/// The basis functions that are not zero at one point.
struct Basis {
    first: usize,
    values: [f64; HIGHEST_DEGREE + 1],
}

impl Spline {
    /// None if the predictions do not vary.
    pub fn fit(
        flexibility: Flexibility,
        predictions: &[f64],
        references: &[f64],
        weights: &[f64],
    ) -> Option<Self> {
        let knots = knots(flexibility, predictions)?;
        let terms = knots.len() - flexibility.degree - 1;
        let mut spline = Self {
            degree: flexibility.degree,
            knots,
            coefficients: vec![0.0; terms],
        };
        // About the mean, so that a large offset costs no digits.
        let centre = statistics::mean(references);
        let mut gram = DMatrix::zeros(terms, terms);
        let mut moments = DVector::zeros(terms);
        for ((&prediction, reference), weight) in predictions.iter().zip(references).zip(weights) {
            let Basis { first, values } = spline.basis(prediction);
            for i in 0..=spline.degree {
                moments[first + i] += weight * values[i] * (reference - centre);
                for j in 0..=spline.degree {
                    gram[(first + i, first + j)] += weight * values[i] * values[j];
                }
            }
        }
        let direction = statistics::covariance(predictions, references).signum();
        let solution = monotone_solution(&gram, &moments, direction)?;
        spline.coefficients = solution.iter().map(|value| centre + value).collect();
        spline.is_well_formed().then_some(spline)
    }

    pub fn at(&self, prediction: f64) -> f64 {
        let Basis { first, values } = self.basis(prediction);
        let coefficients = &self.coefficients[first..=first + self.degree];
        // The basis sums to 1, so differences from one coefficient keep the digits.
        let origin = coefficients[0];
        let terms = coefficients.iter().zip(values);
        origin + terms.map(|(c, value)| (c - origin) * value).sum::<f64>()
    }

    pub fn slope_at(&self, prediction: f64) -> f64 {
        const RELATIVE_STEP: f64 = 1e-6;
        let step = RELATIVE_STEP * (self.knots[self.knots.len() - 1] - self.knots[0]);
        (self.at(prediction + step) - self.at(prediction - step)) / (2.0 * step)
    }

    /// Whether the parts fit together, as those read from a file may not.
    pub fn is_well_formed(&self) -> bool {
        let terms = self.coefficients.len();
        (1..=HIGHEST_DEGREE).contains(&self.degree)
            && terms > self.degree
            && self.knots.len() == terms + self.degree + 1
            && self.knots.is_sorted()
            && self.knots[self.degree..=terms].is_sorted_by(|a, b| a < b)
            && self.coefficients.iter().all(|value| value.is_finite())
    }

    fn basis(&self, x: f64) -> Basis {
        let degree = self.degree;
        let terms = self.coefficients.len();
        let knots = &self.knots;
        let mut values = [0.0; HIGHEST_DEGREE + 1];
        // At each end, the tangent depends on the outer two coefficients alone.
        if x < knots[degree] {
            let run = degree as f64 * (x - knots[degree]) / (knots[degree + 1] - knots[degree]);
            values[..2].copy_from_slice(&[1.0 - run, run]);
            return Basis { first: 0, values };
        }
        if x >= knots[terms] || x.is_nan() {
            let run = degree as f64 * (x - knots[terms]) / (knots[terms] - knots[terms - 1]);
            values[degree - 1..=degree].copy_from_slice(&[-run, 1.0 + run]);
            let first = terms - degree - 1;
            return Basis { first, values };
        }
        // The recurrence of Cox and de Boor.
        let span = knots.partition_point(|&knot| knot <= x) - 1;
        values[0] = 1.0;
        for order in 1..=degree {
            let mut carried = 0.0;
            for (i, value) in values[..order].iter_mut().enumerate() {
                let left = knots[span + 1 + i - order];
                let right = knots[span + 1 + i];
                let share = *value / (right - left);
                *value = carried + (right - x) * share;
                carried = (x - left) * share;
            }
            values[order] = carried;
        }
        let first = span - degree;
        Basis { first, values }
    }
}

/// Inner knots lie at quantiles of the predictions.
fn knots(flexibility: Flexibility, predictions: &[f64]) -> Option<Vec<f64>> {
    let sorted = statistics::sorted(predictions.to_vec());
    let intervals = flexibility.inner_knots + 1;
    let knot = |step: usize| {
        let probability = (step as f64 / intervals as f64).clamp(TAIL, 1.0 - TAIL);
        statistics::quantile(&sorted, probability)
    };
    let mut distinct: Vec<_> = (0..=intervals).map(knot).collect();
    distinct.dedup();
    let [low, .., high] = distinct[..] else {
        return None;
    };
    let degree = flexibility.degree;
    Some([vec![low; degree], distinct, vec![high; degree]].concat())
}

/// Solves the normal equations for coefficients that only rise, or only fall if `direction` is
/// negative. A spline with such coefficients is monotone. Neighbours that break the order are tied.
fn monotone_solution(
    gram: &DMatrix<f64>,
    moments: &DVector<f64>,
    direction: f64,
) -> Option<DVector<f64>> {
    let terms = moments.len();
    // The first coefficient of each run of tied ones.
    let mut starts: Vec<_> = (0..terms).collect();
    loop {
        let run_of = |term: usize| starts.partition_point(|&start| start <= term) - 1;
        let ties = DMatrix::from_fn(terms, starts.len(), |term, run| {
            f64::from(run_of(term) == run)
        });
        let tied = ties.transpose() * gram * &ties;
        let runs = solve(tied, ties.transpose() * moments)?;
        let step = |run: usize| direction * (runs[run] - runs[run - 1]);
        let worst = (1..starts.len()).min_by(|&a, &b| step(a).total_cmp(&step(b)));
        match worst.filter(|&run| step(run) < 0.0) {
            Some(run) => starts.remove(run),
            None => return Some(ties * runs),
        };
    }
}

fn solve(gram: DMatrix<f64>, moments: DVector<f64>) -> Option<DVector<f64>> {
    if !gram.iter().chain(&moments).all(|value| value.is_finite()) {
        return None;
    }
    // A unit diagonal keeps a lightly weighted part of the range from counting as singular.
    let scales = gram.diagonal().map(|value| {
        if value > 0.0 {
            value.sqrt().recip()
        } else {
            0.0
        }
    });
    let scaled = gram.component_mul(&(&scales * scales.transpose()));
    let solution = scaled
        .svd(true, true)
        .solve(&moments.component_mul(&scales), RANK_TOLERANCE);
    Some(solution.ok()?.component_mul(&scales))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_near, noise};
    use proptest::prelude::*;

    #[test]
    fn every_cubic_spline_reproduces_a_cubic_and_goes_on_along_its_tangent() {
        let cubic = |x: f64| 1e6 + x + 0.1 * x.powi(3);
        let xs: Vec<_> = (0..=200).map(|i| f64::from(i / 2) / 50.0).collect();
        let xs = [vec![0.0; 3], xs, vec![2.0; 3]].concat();
        let ys: Vec<_> = xs.iter().map(|&x| cubic(x)).collect();
        for &flexibility in &Flexibility::ALL[2..] {
            let spline = Spline::fit(flexibility, &xs, &ys, &vec![1.0; xs.len()]).unwrap();
            assert_near(spline.at(1.234), cubic(1.234), 1e-8);
            assert_near(spline.slope_at(1.0), 1.3, 1e-4);
            assert_near(spline.at(-1.0), cubic(0.0) - 1.0, 1e-7);
            assert_near(spline.at(3.0), cubic(2.0) + 2.2, 1e-7);
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(30))]
        #[test]
        fn a_spline_through_anything_is_monotone(seed: u64, form in 0..6usize) {
            let xs = noise(60, seed);
            let ys = noise(60, seed ^ 1);
            let spline = Spline::fit(Flexibility::ALL[form], &xs, &ys, &[1.0; 60]).unwrap();
            let direction = statistics::covariance(&xs, &ys).signum();
            let values: Vec<_> = (-400..400).map(|i| spline.at(f64::from(i) / 100.0)).collect();
            prop_assert!(values.windows(2).all(|pair| direction * (pair[1] - pair[0]) > -1e-12));
        }
    }
}
