//! The domain of inputs that are many for their rows, such as the channels of a spectrum.
//!
//! Among so many, every row is far from every other, and nearly every new row sets a record in
//! some input. So a row is judged as in chemometrics: by its distance within the principal
//! components (Hotelling's T), and by its residual from them (Q).

use super::domain::LEAST_VARIANCE;
use super::{Dataset, pick, split};
use crate::quantity::probability::t_quantile;
use crate::quantity::{Seed, matrix, statistics};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
use rand::RngExt;
use serde::{Deserialize, Serialize};

/// Fewer rows give no component that rows could be left out of.
const FEWEST_ROWS: usize = 5;
/// More rows than this are sampled: they would add time, and little to a limit of 1 %.
const MOST_ROWS: usize = 1000;
/// With fewer rows for each, components follow the noise of the rows that they are fitted to.
const ROWS_PER_COMPONENT: usize = 4;
/// What lies beyond these components is still judged, as part of the residual.
const MOST_COMPONENTS: usize = 20;
/// Each fit lacks a twentieth of the rows, and so is nearly as good as the one to all of them.
const FOLDS: usize = 20;
/// Enough rounds of subspace iteration to find the components that stand out from the rest.
const ITERATIONS: usize = 5;
/// A direction that keeps less of its length than this beside earlier ones is rounding.
const LEAST_NEW_SHARE: f64 = 1e-12;
/// The share of ordinary rows beyond each of the three limits, which makes 1 % in all.
const SHARE_BEYOND_A_LIMIT: f64 = 0.01 / 3.0;

/// How unusual a row is. Each figure is in standard deviations.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Departure {
    /// The Mahalanobis distance from the centre, within the components.
    pub within: f64,
    /// The root mean square of what the components leave of the standardised inputs.
    pub residual: f64,
    /// The largest standardised input, which shows a fault in a single channel.
    pub extreme: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Components {
    subspace: Subspace,
    pub limits: Departure,
}

impl Components {
    /// None if the rows are too few.
    pub fn of(data: &Dataset, seed: Seed) -> Option<Self> {
        if data.len() < FEWEST_ROWS {
            return None;
        }
        let mut sample = seed.permutation(data.len());
        sample.truncate(MOST_ROWS);
        let rows = data.inputs.select(Axis(0), &sample);
        // Half of the directions at least are left to the residual.
        let count = (sample.len() / ROWS_PER_COMPONENT)
            .min(rows.ncols() / 2)
            .min(MOST_COMPONENTS);

        // Rows lie too near to components that are fitted to them, and so do their replicates.
        let references = pick(&data.references, &sample);
        let groups = pick(&data.groups, &sample);
        let folds = split::folds_up_to(&references, &groups, FOLDS.min(sample.len()), seed).ok()?;
        let mut left_out = Vec::new();
        for fold in folds {
            let subspace = Subspace::fit(rows.select(Axis(0), &fold.kept).view(), count, seed);
            left_out.extend(
                fold.held
                    .iter()
                    .map(|&row| subspace.departure(rows.row(row))),
            );
        }
        Some(Self {
            subspace: Subspace::fit(rows.view(), count, seed),
            limits: Departure {
                within: limit(left_out.iter().map(|row| row.within)),
                residual: limit(left_out.iter().map(|row| row.residual)),
                extreme: limit(left_out.iter().map(|row| row.extreme)),
            },
        })
    }

    pub fn count(&self) -> usize {
        self.subspace.axes.nrows()
    }

    pub fn departure(&self, values: &[f64]) -> Departure {
        self.subspace.departure(ndarray::aview1(values))
    }

    pub fn centre(&self, input: usize) -> f64 {
        self.subspace.centre[input]
    }

    /// The values of one input that are within the limit for the most extreme.
    pub fn usual_range(&self, input: usize) -> [f64; 2] {
        let centre = self.subspace.centre[input];
        let half_width = self.limits.extreme * self.subspace.spreads[input];
        [centre - half_width, centre + half_width]
    }

    pub fn has_width(&self, width: usize) -> bool {
        let subspace = &self.subspace;
        subspace.centre.len() == width
            && subspace.spreads.len() == width
            && subspace.axes.dim() == (subspace.axis_spreads.len(), width)
    }
}

/// The figure that few ordinary rows exceed, from those of left-out rows. It is their own quantile
/// where they are enough for one, and otherwise the prediction limit of a log-normal distribution.
fn limit(figures: impl Iterator<Item = f64>) -> f64 {
    let probability = 1.0 - SHARE_BEYOND_A_LIMIT;
    // Without a floor, inputs that are exactly collinear would be judged by their rounding.
    let figures: Vec<_> = figures
        .map(|figure| figure.max(LEAST_VARIANCE.sqrt()))
        .collect();
    let logarithms: Vec<_> = figures.iter().map(|figure| figure.ln()).collect();
    let quantile = statistics::conformal_quantile(figures, probability);
    if quantile.is_finite() {
        return quantile;
    }
    let count = logarithms.len() as f64;
    let factor = t_quantile(probability, count - 1.0) * (1.0 + 1.0 / count).sqrt();
    (statistics::mean(&logarithms) + factor * statistics::standard_deviation(&logarithms)).exp()
}

/// The leading principal components of standardised inputs.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Subspace {
    centre: Array1<f64>,
    /// Each input's standard deviation.
    spreads: Array1<f64>,
    /// One orthonormal row for each component.
    axes: Array2<f64>,
    /// The standard deviation along each axis.
    axis_spreads: Array1<f64>,
}

impl Subspace {
    /// By subspace iteration, whose cost grows only in proportion to the rows and the inputs.
    fn fit(rows: ArrayView2<f64>, count: usize, seed: Seed) -> Self {
        let of_columns = |statistic: fn(&[f64]) -> f64| {
            rows.map_axis(Axis(0), |column| statistic(&column.to_vec()))
        };
        let centre = of_columns(statistics::mean);
        let spreads = of_columns(statistics::standard_deviation);
        let standardised = (&rows - &centre) * spreads.mapv(weight);

        let mut generator = seed.child("start").generator();
        let mut basis = Array2::from_shape_simple_fn((count, rows.ncols()), || {
            generator.random_range(-1.0..1.0)
        });
        for _ in 0..ITERATIONS {
            basis = orthonormal(basis.dot(&standardised.t()).dot(&standardised));
        }
        let scores = standardised.dot(&basis.t());
        let dof = rows.nrows().saturating_sub(1).max(1) as f64;
        let (variances, rotation) = matrix::eigen(&(scores.t().dot(&scores) / dof));
        let real: Vec<_> = (0..variances.len())
            .filter(|&axis| variances[axis] > LEAST_VARIANCE)
            .collect();
        Self {
            centre,
            spreads,
            axes: rotation.t().dot(&basis).select(Axis(0), &real),
            axis_spreads: real.iter().map(|&axis| variances[axis].sqrt()).collect(),
        }
    }

    fn departure(&self, row: ArrayView1<f64>) -> Departure {
        let mut rest = (&row - &self.centre) * self.spreads.mapv(weight);
        let extreme = rest.fold(0.0, |most: f64, value| most.max(value.abs()));
        let mut squares = 0.0;
        for (axis, spread) in self.axes.rows().into_iter().zip(&self.axis_spreads) {
            let score = axis.dot(&rest);
            rest.scaled_add(-score, &axis);
            squares += (score / spread).powi(2);
        }
        Departure {
            within: f64::sqrt(squares),
            residual: statistics::root_mean_square(rest),
            extreme,
        }
    }
}

/// What standardises an input. A constant one has no weight, and is judged by its range alone.
fn weight(spread: f64) -> f64 {
    if spread > 0.0 { spread.recip() } else { 0.0 }
}

/// Orthonormal rows that span the same space, by Gram and Schmidt's method.
fn orthonormal(mut rows: Array2<f64>) -> Array2<f64> {
    let mut done = Vec::new();
    for i in 0..rows.nrows() {
        let mut row = rows.row(i).to_owned();
        let before = row.dot(&row).sqrt();
        // Twice, since the first pass leaves rounding that is large beside a small remainder.
        for &earlier in done.iter().chain(&done) {
            let axis = rows.row(earlier);
            let overlap = axis.dot(&row);
            row.scaled_add(-overlap, &axis);
        }
        let after = row.dot(&row).sqrt();
        if after > LEAST_NEW_SHARE * before {
            rows.row_mut(i).assign(&(row / after));
            done.push(i);
        }
    }
    rows.select(Axis(0), &done)
}
