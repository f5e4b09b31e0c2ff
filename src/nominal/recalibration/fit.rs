//! Finds the recalibration of least cross-entropy, by Newton's method.
//!
//! The parameters are 1/T and then the offsets, in which the cross-entropy is convex. Each has a
//! normal prior of unit variance about its neutral value, which keeps it finite for a class without
//! labels. There may be thousands, so a step is solved by conjugate gradients, without a matrix.

use super::Recalibration;
use crate::nominal::labelled::Labelled;
use crate::nominal::temperature::LOG_TEMPERATURE_REACH;
use ndarray::{Array1, Array2, s};

/// The place of 1/T among the parameters.
const INVERSE: usize = 0;
/// Far more than the ten or so that a poor start needs.
const MOST_STEPS: usize = 50;
/// Halving a step this often leaves nothing of it.
const MOST_HALVINGS: usize = 40;
/// The search ends once a step would gain less than this many nats over all rows. That is a
/// hundredth of a standard error of the parameters.
const LEAST_GAIN: f64 = 1e-4;
/// A rough step serves, since the next one mends it.
const MOST_DIRECTIONS: usize = 20;
/// The share of the squared gradient that a step may leave unsolved.
const UNSOLVED: f64 = 1e-3;

#[derive(Debug)]
pub struct Problem<'a> {
    pub labelled: &'a Labelled,
    /// Of the PMFs, each less its largest.
    pub logarithms: Array2<f64>,
    pub has_offsets: bool,
}

/// The objective at one value of the parameters.
#[derive(Debug)]
struct Point {
    parameters: Array1<f64>,
    value: f64,
    gradient: Array1<f64>,
    /// The diagonal of the second derivatives.
    curvature: Array1<f64>,
    /// The recalibrated PMFs, one after another.
    pmfs: Vec<f64>,
}

fn least_inverse() -> f64 {
    (-LOG_TEMPERATURE_REACH).exp()
}

impl Problem<'_> {
    fn logarithms_of(&self, row: usize) -> &[f64] {
        self.logarithms.row(row).to_slice().unwrap_or_default()
    }

    fn at(&self, rows: &[usize], parameters: Array1<f64>) -> Point {
        let classes = self.logarithms.ncols();
        let inverse = parameters[INVERSE];
        let offsets = parameters.slice(s![1..]).to_vec();
        let mut gradient = parameters.to_vec();
        gradient[INVERSE] -= 1.0;
        let mut value = gradient.iter().map(|d| d * d / 2.0).sum::<f64>();
        let mut curvature = vec![1.0; classes + 1];
        let mut pmfs = vec![0.0; rows.len() * classes];
        for (&row, pmf) in rows.iter().zip(pmfs.chunks_exact_mut(classes)) {
            let logarithms = self.logarithms_of(row);
            let label = self.labelled.labels[row];
            let weight = self.labelled.weights[row];
            let logit = |class: usize| inverse * logarithms[class] + offsets[class];
            let largest = (0..classes).map(logit).fold(f64::MIN, f64::max);
            for (class, q) in pmf.iter_mut().enumerate() {
                *q = (logit(class) - largest).exp();
            }
            let sum: f64 = pmf.iter().sum();
            let mut mean = 0.0;
            let mut squares = 0.0;
            for (class, (q, logarithm)) in pmf.iter_mut().zip(logarithms).enumerate() {
                *q /= sum;
                mean += *q * logarithm;
                squares += *q * logarithm * logarithm;
                gradient[class + 1] += weight * *q;
                curvature[class + 1] += weight * *q * (1.0 - *q);
            }
            value += weight * (largest + sum.ln() - logit(label));
            gradient[label + 1] -= weight;
            gradient[INVERSE] += weight * (mean - logarithms[label]);
            curvature[INVERSE] += weight * (squares - mean * mean).max(0.0);
        }
        Point {
            parameters,
            value,
            gradient: gradient.into(),
            curvature: curvature.into(),
            pmfs,
        }
    }

    /// The matrix of second derivatives times `direction`.
    fn curved(&self, rows: &[usize], point: &Point, direction: &Array1<f64>) -> Array1<f64> {
        let along = direction.to_vec();
        let mut product = along.clone();
        let pmfs = point.pmfs.chunks_exact(self.logarithms.ncols());
        for (&row, pmf) in rows.iter().zip(pmfs) {
            let logarithms = self.logarithms_of(row);
            let weight = self.labelled.weights[row];
            let change = |class: usize| along[INVERSE] * logarithms[class] + along[class + 1];
            let terms = pmf.iter().enumerate().map(|(class, q)| q * change(class));
            let mean: f64 = terms.sum();
            for (class, q) in pmf.iter().enumerate() {
                let term = weight * q * (change(class) - mean);
                product[INVERSE] += term * logarithms[class];
                product[class + 1] += term;
            }
        }
        product.into()
    }

    /// Newton's step, in the parameters that are free to move.
    fn step(&self, rows: &[usize], point: &Point) -> Array1<f64> {
        let mut scales = point.curvature.mapv(f64::recip);
        if !self.has_offsets {
            scales.slice_mut(s![1..]).fill(0.0);
        }
        if point.parameters[INVERSE] <= least_inverse() && point.gradient[INVERSE] > 0.0 {
            scales[INVERSE] = 0.0;
        }
        let mut step = Array1::zeros(scales.len());
        let mut residual = -&point.gradient;
        let mut direction = &residual * &scales;
        let mut size = residual.dot(&direction);
        let enough = UNSOLVED * size;
        for _ in 0..MOST_DIRECTIONS {
            if size <= enough {
                break;
            }
            let curved = self.curved(rows, point, &direction);
            let length = size / direction.dot(&curved);
            step.scaled_add(length, &direction);
            residual.scaled_add(-length, &curved);
            let scaled = &residual * &scales;
            let next_size = residual.dot(&scaled);
            direction = scaled + direction * (next_size / size);
            size = next_size;
        }
        step
    }

    /// The first point along Newton's step, halved as needed, that is lower; none at the least.
    fn lower(&self, rows: &[usize], point: &Point) -> Option<Point> {
        let mut step = self.step(rows, point);
        if -step.dot(&point.gradient) < LEAST_GAIN {
            return None;
        }
        for _ in 0..MOST_HALVINGS {
            let mut parameters = &point.parameters + &step;
            parameters[INVERSE] = parameters[INVERSE].max(least_inverse());
            let next = self.at(rows, parameters);
            if next.value < point.value {
                return Some(next);
            }
            step /= 2.0;
        }
        None
    }

    pub fn fit(&self, rows: &[usize], start: &Recalibration) -> Recalibration {
        let parameters = [&[start.temperature.recip()], &start.offsets[..]].concat();
        let mut point = self.at(rows, parameters.into());
        for _ in 0..MOST_STEPS {
            match self.lower(rows, &point) {
                Some(lower) => point = lower,
                None => break,
            }
        }
        Recalibration {
            temperature: point.parameters[INVERSE].recip(),
            offsets: point.parameters.slice(s![1..]).to_vec(),
            floor: start.floor,
        }
    }
}
