//! A reading's inputs as a linear function of standardised sources, each of variance 1.

use super::Reading;
use crate::quantity::{Distribution, Joint, Link, Source};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut2, Axis};

/// What all readings have in common.
#[derive(Debug)]
pub struct Sources<'a> {
    pub joint: &'a Joint,
    /// The number of the model's inputs, which come first in `joint`.
    pub width: usize,
    /// The standard deviation of each source as it is drawn. Only a t's is not 1.
    pub scales: Vec<f64>,
    /// The least and the greatest value of each.
    pub limits: Vec<[f64; 2]>,
    /// Those that are correlated with any other, and their correlation matrix.
    correlated: Vec<usize>,
    correlation: Array2<f64>,
    /// The standard uncertainty that the study gives each input.
    stated: Vec<f64>,
}

/// How far one input moves for one standard deviation of one source.
#[derive(Debug, Clone, Copy)]
pub struct Effect {
    pub input: usize,
    pub source: usize,
    pub weight: f64,
}

/// The distribution of one reading's inputs.
#[derive(Debug)]
pub struct Spread {
    /// Their expectations.
    pub centre: Array1<f64>,
    /// Exact and missing inputs have none.
    pub effects: Vec<Effect>,
}

fn is_symmetric(source: &Source) -> bool {
    let has_symmetric_shape = match source.component.distribution {
        Distribution::Normal
        | Distribution::Rectangular
        | Distribution::Triangular
        | Distribution::Trapezoidal { .. }
        | Distribution::CurvilinearTrapezoidal { .. }
        | Distribution::Arcsine => true,
        // Without a variance, no probe is far enough out.
        shape @ Distribution::T { .. } => shape.standard_deviation().is_some(),
        Distribution::Exponential
        | Distribution::Gamma { .. }
        | Distribution::LogNormal { .. }
        | Distribution::Poisson { .. } => false,
    };
    has_symmetric_shape && !matches!(source.component.link, Link::Samples { .. })
}

impl<'a> Sources<'a> {
    pub fn new(joint: &'a Joint, width: usize) -> Self {
        let scale = |source: &Source| {
            let shape = source.component.distribution;
            shape.standard_deviation().unwrap_or(1.0)
        };
        let correlated = joint.correlated_sources();
        let rows = joint.correlation.select(Axis(0), &correlated);
        let mut sources = Self {
            joint,
            width,
            scales: joint.sources.iter().map(scale).collect(),
            limits: joint.sources.iter().map(Source::support).collect(),
            correlation: rows.select(Axis(1), &correlated),
            correlated,
            stated: Vec::new(),
        };
        let studied = Reading {
            values: joint.estimates(),
            uncertainties: vec![None; width],
            time: None,
        };
        sources.stated = sources.uncertainties(&sources.spread(&studied));
        sources
    }

    pub fn len(&self) -> usize {
        self.scales.len()
    }

    /// Whether an error is as likely as its opposite.
    pub fn are_symmetric(&self) -> bool {
        self.joint.sources.iter().all(is_symmetric)
    }

    /// The nearest value that a source can take.
    pub fn within_limits(&self, source: usize, value: f64) -> f64 {
        let [low, high] = self.limits[source];
        value.clamp(low, high)
    }

    /// A reading's own uncertainty scales the study's components of that input.
    pub fn spread(&self, reading: &Reading) -> Spread {
        let inputs = &self.joint.inputs;
        let mut effects = Vec::with_capacity(self.joint.terms.len());
        for term in self.joint.terms.iter() {
            let input = term.input;
            if input >= self.width || reading.values[input].is_nan() {
                continue;
            }
            let component = &inputs[input].components[term.component];
            let weight = match reading.uncertainties[input] {
                None => component.weight(reading.values[input]),
                Some(_) if self.stated[input] == 0.0 => 0.0,
                Some(u) => u * component.weight(inputs[input].value) / self.stated[input],
            };
            if weight != 0.0 {
                effects.push(Effect {
                    input,
                    source: term.source,
                    weight: weight * self.scales[term.source],
                });
            }
        }
        let expectation = |input: usize| match reading.uncertainties[input] {
            Some(_) => reading.values[input],
            None => reading.values[input] + inputs[input].shift(),
        };
        Spread {
            centre: (0..self.width).map(expectation).collect(),
            effects,
        }
    }

    /// The standard uncertainty of each input.
    pub fn uncertainties(&self, spread: &Spread) -> Vec<f64> {
        let mut uncertainties = vec![0.0; self.width];
        // The effects on one input follow each other.
        for effects in spread.effects.chunk_by(|a, b| a.input == b.input) {
            let with_all = |a: &Effect| {
                let r = |b: &Effect| self.joint.correlation[[a.source, b.source]];
                a.weight * effects.iter().map(|b| b.weight * r(b)).sum::<f64>()
            };
            let variance: f64 = effects.iter().map(with_all).sum();
            uncertainties[effects[0].input] = variance.max(0.0).sqrt();
        }
        uncertainties
    }

    /// The linear function with these coefficients. One that is not a number counts as 0.
    pub fn linear(&self, mut loadings: Array1<f64>) -> Linear {
        loadings.mapv_inplace(|loading| if loading.is_finite() { loading } else { 0.0 });
        let mut covariances = loadings.clone();
        let among = loadings.select(Axis(0), &self.correlated);
        for (&source, row) in self.correlated.iter().zip(self.correlation.rows()) {
            covariances[source] = row.dot(&among);
        }
        // JCGM 100, equation 13.
        let u = loadings.dot(&covariances).max(0.0).sqrt();
        let per_u = if u > 0.0 { u.recip() } else { 0.0 };
        Linear {
            loadings: loadings * per_u,
            direction: covariances * per_u,
        }
    }
}

/// The model's linear part, scaled to a standard deviation of 1, or 0 where it has none.
#[derive(Debug)]
pub struct Linear {
    /// Its coefficient for each source.
    pub loadings: Array1<f64>,
    /// Where the sources are expected to be when it is 1.
    pub direction: Array1<f64>,
}

impl Spread {
    /// Writes the inputs for each row of `points`, which has a column for each source.
    pub fn place<T: Copy + Into<f64>>(&self, points: ArrayView2<T>, mut rows: ArrayViewMut2<f64>) {
        rows.assign(&self.centre);
        for (point, mut row) in points.rows().into_iter().zip(rows.rows_mut()) {
            for effect in &self.effects {
                row[effect.input] += effect.weight * point[effect.source].into();
            }
        }
    }

    /// The model's change with each of `count` sources, from its slope along each input.
    pub fn loadings(&self, slopes: ArrayView1<f64>, count: usize) -> Array1<f64> {
        let mut loadings = Array1::zeros(count);
        for effect in &self.effects {
            loadings[effect.source] += effect.weight * slopes[effect.input];
        }
        loadings
    }
}
