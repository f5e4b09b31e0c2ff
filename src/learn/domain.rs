//! Where a model was calibrated: each input's range, and the combinations that occurred.

use super::Dataset;
use crate::quantity::matrix::Whitening;
use crate::quantity::{Seed, statistics};
use ndarray::{Array2, ArrayView1, Axis};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// The calibration instances that are kept to stand for all of them.
const MOST_ANCHORS: usize = 2000;
/// Among more inputs than this, such as the samples of a signal, all points are far apart.
const MOST_INPUTS: usize = 100;
/// A point between the levels of a designed experiment is within one standard deviation of one.
const LEAST_REACH: f64 = 1.0;
/// The share of the instances that have another one within reach.
const SHARE_WITHIN_REACH: f64 = 0.995;
/// The least variance of a direction among standardised inputs. Below it, collinear inputs would
/// turn rounding into distance.
pub(super) const LEAST_VARIANCE: f64 = 1e-6;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Domain {
    pub ranges: Vec<[f64; 2]>,
    /// None where the inputs are judged only one by one.
    whitening: Option<Whitening>,
    anchors: Array2<f64>,
    /// The greatest Mahalanobis distance to the nearest instance at which a point is inside.
    pub reach: f64,
}

impl Domain {
    pub fn of(data: &Dataset, seed: Seed) -> Self {
        let ranges = data
            .inputs
            .columns()
            .into_iter()
            .map(|column| statistics::extent(column.iter().copied()))
            .collect();
        if !(2..=MOST_INPUTS).contains(&data.inputs.ncols()) {
            return Self {
                ranges,
                whitening: None,
                anchors: Array2::zeros((0, data.inputs.ncols())),
                reach: LEAST_REACH,
            };
        }
        let whitening = Whitening::of_rows(data.inputs.view(), LEAST_VARIANCE);
        let mut rows = seed.permutation(data.len());
        rows.truncate(MOST_ANCHORS);
        let anchors = whitening.apply(data.inputs.select(Axis(0), &rows).view());
        let mut domain = Self {
            ranges,
            whitening: Some(whitening),
            anchors,
            reach: 0.0,
        };
        let gaps = (0..rows.len())
            .into_par_iter()
            .map(|i| domain.nearest(domain.anchors.row(i), Some(i), 0.0))
            .collect();
        domain.reach =
            statistics::quantile(&statistics::sorted(gaps), SHARE_WITHIN_REACH).max(LEAST_REACH);
        domain
    }

    /// The distance to the nearest anchor, or to the first one found within `enough`.
    fn nearest(&self, point: ArrayView1<f64>, except: Option<usize>, enough: f64) -> f64 {
        let mut least = f64::INFINITY;
        for (i, anchor) in self.anchors.rows().into_iter().enumerate() {
            if Some(i) != except {
                let squares = anchor.iter().zip(point).map(|(a, b)| (a - b) * (a - b));
                least = least.min(squares.sum());
            }
            if least <= enough * enough {
                break;
            }
        }
        least.sqrt()
    }

    /// The Mahalanobis distance from these input values to the nearest instance. A single input
    /// has no combinations, and so no distance.
    pub fn distance(&self, values: &[f64], enough: f64) -> f64 {
        let point = ndarray::aview1(values).insert_axis(Axis(0));
        self.whitening.as_ref().map_or(0.0, |whitening| {
            self.nearest(whitening.apply(point).row(0), None, enough)
        })
    }

    pub fn contains(&self, values: &[f64]) -> bool {
        self.out_of_range(values).is_empty() && self.distance(values, self.reach) <= self.reach
    }

    /// The inputs whose values lie outside their calibrated ranges.
    pub fn out_of_range(&self, values: &[f64]) -> Vec<usize> {
        let is_outside = |&input: &usize| {
            let [low, high] = self.ranges[input];
            !(low..=high).contains(&values[input])
        };
        (0..values.len()).filter(is_outside).collect()
    }

    /// Whether this is a domain of `width` inputs, as one read from a file may not be.
    pub fn has_width(&self, width: usize) -> bool {
        self.ranges.len() == width
            && self.anchors.ncols() == width
            && self
                .whitening
                .as_ref()
                .is_none_or(|whitening| whitening.has_width(width))
    }
}
