//! The law of propagation of uncertainty (JCGM 100, clause 5), with nominal inputs taken class by
//! class (Bilson et al., equations 3.29 and 3.30).

use crate::Result;
use crate::error::{bail, listed};
use crate::model::{Model, evaluate_checked};
use crate::quantity::{Joint, Link, Source};
use ndarray::{Array2, Axis, aview1};
use rayon::prelude::*;

/// The most combinations of classes. The model is linearised once for each.
const MOST_CASES: usize = 10_000;
/// Correlated terms that leave less than this share of their sum have cancelled, but for rounding.
const CANCELLED: f64 = 16.0 * f64::EPSILON;

/// The model linearised for one combination of the nominal inputs' classes.
#[derive(Debug)]
struct Case {
    probability: f64,
    estimates: Vec<f64>,
    values: Vec<f64>,
    sensitivities: Array2<f64>,
}

#[derive(Debug)]
pub struct Linearisation<'a> {
    pub joint: &'a Joint,
    cases: Vec<Case>,
}

/// The inputs' estimates for one combination of classes.
#[derive(Debug)]
struct Combination {
    probability: f64,
    estimates: Vec<f64>,
}

/// Every combination of the nominal inputs' classes that is possible.
fn combinations(joint: &Joint) -> Result<Vec<Combination>> {
    let mut all = vec![Combination {
        probability: 1.0,
        estimates: joint.estimates(),
    }];
    for (i, input) in joint.inputs.iter().enumerate() {
        if !input.is_nominal() {
            continue;
        }
        let classes = || input.pmf.iter().enumerate().filter(|(_, (_, p))| *p > 0.0);
        if all.len() * classes().count() > MOST_CASES {
            bail!(
                "the nominal inputs have more than {MOST_CASES} combinations of classes, which \
                 is the limit; merge rare classes"
            );
        }
        for earlier in std::mem::take(&mut all) {
            for (class, (_, p)) in classes() {
                let mut estimates = earlier.estimates.clone();
                estimates[i] = class as f64;
                all.push(Combination {
                    probability: earlier.probability * p,
                    estimates,
                });
            }
        }
    }
    Ok(all)
}

impl<'a> Linearisation<'a> {
    pub fn new(model: &dyn Model, joint: &'a Joint) -> Result<Self> {
        let combinations = combinations(joint)?;
        let uncertainties = joint.uncertainties();
        let case = |combination: Combination| {
            let estimates = combination.estimates;
            let values = evaluate_checked(model, aview1(&estimates).insert_axis(Axis(0)))?;
            Ok(Case {
                probability: combination.probability,
                values: values.row(0).to_vec(),
                sensitivities: model.sensitivities(&estimates, &uncertainties)?,
                estimates,
            })
        };
        let cases = combinations
            .into_par_iter()
            .map(case)
            .collect::<Result<_>>()?;
        Ok(Self { joint, cases })
    }

    fn expectation(&self, of: impl Fn(&Case) -> f64) -> f64 {
        self.cases
            .iter()
            .fold(0.0, |sum, case| sum + case.probability * of(case))
    }

    pub fn value(&self, output: usize) -> f64 {
        let origin = self.cases[0].values[output];
        origin + self.expectation(|case| case.values[output] - origin)
    }

    pub fn sensitivity(&self, output: usize, input: usize) -> f64 {
        self.expectation(|case| case.sensitivities[[output, input]])
    }

    /// The expected square of a sensitivity, which is what scales a variance.
    pub fn squared_sensitivity(&self, output: usize, input: usize) -> f64 {
        self.expectation(|case| case.sensitivities[[output, input]].powi(2))
    }

    /// The covariance that comes from the sources, each multiplied by `factor`.
    fn within_classes(&self, [a, b]: [usize; 2], factor: impl Fn(usize, &Source) -> f64) -> f64 {
        self.expectation(|case| {
            let loadings = |output: usize| {
                let mut loadings = self
                    .joint
                    .loadings(|input| case.sensitivities[[output, input]]);
                for (i, loading) in loadings.iter_mut().enumerate() {
                    *loading = if *loading == 0.0 {
                        0.0
                    } else {
                        *loading * factor(i, &self.joint.sources[i])
                    };
                }
                loadings
            };
            let of_a = loadings(a);
            let of_b = loadings(b);
            let covariance = self.joint.covariance(&of_a, &of_b);
            let uncorrelated: f64 = of_a.iter().zip(&of_b).map(|(a, b)| (a * b).abs()).sum();
            if covariance.abs() < CANCELLED * uncorrelated {
                0.0
            } else {
                covariance
            }
        })
    }

    /// The variance of an output from the sources, each multiplied by `factor`.
    pub fn variance_from(&self, output: usize, factor: impl Fn(&Source) -> f64) -> f64 {
        self.within_classes([output; 2], |_, source| factor(source))
    }

    /// The covariance that comes from not knowing the classes.
    pub fn between_classes(&self, [a, b]: [usize; 2]) -> f64 {
        let mean_a = self.value(a);
        let mean_b = self.value(b);
        self.expectation(|case| (case.values[a] - mean_a) * (case.values[b] - mean_b))
    }

    /// The part of an output's variance that knowing the class of one nominal input would remove.
    pub fn between_classes_of(&self, output: usize, input: usize) -> f64 {
        let mean = self.value(output);
        let of_class = |(class, p): (usize, f64)| {
            let is_of_class = |case: &Case| f64::from(case.estimates[input] == class as f64);
            let shift = self.expectation(|case| is_of_class(case) * (case.values[output] - mean));
            shift.powi(2) / p
        };
        self.joint.inputs[input]
            .pmf
            .iter()
            .map(|(_, p)| *p)
            .enumerate()
            .filter(|&(_, p)| p > 0.0)
            .map(of_class)
            .sum()
    }

    /// JCGM 100, equation 13; between two outputs, JCGM 102, equation 3.
    pub fn covariance(&self, outputs: [usize; 2]) -> f64 {
        self.within_classes(outputs, |_, _| 1.0) + self.between_classes(outputs)
    }

    /// The Welch-Satterthwaite formula (JCGM 100, G.4.1). The readings of a series are one
    /// source, with their covariances inside it (Willink, Metrologia 44, 2007).
    pub fn effective_dof(&self, output: usize) -> f64 {
        let sources = &self.joint.sources;
        let variance = self.covariance([output; 2]);
        let mut inverse = 0.0;
        for (i, source) in sources.iter().enumerate() {
            let is_counted = || {
                sources[..i]
                    .iter()
                    .any(|earlier| earlier.is_paired_with(source))
            };
            if source.component.dof.is_finite() && variance > 0.0 && !is_counted() {
                let own = self.within_classes([output; 2], |j, other| {
                    f64::from(j == i || other.is_paired_with(source))
                });
                inverse += (own / variance).powi(2) / source.component.dof;
            }
        }
        // With correlations the formula can fall below the least of its terms, which is absurd.
        let dofs = sources.iter().map(|source| source.component.dof);
        inverse.recip().max(dofs.fold(f64::INFINITY, f64::min))
    }

    /// A warning if the formula is used beyond its assumption of independence.
    pub fn dof_warning(&self) -> Option<String> {
        let sources = &self.joint.sources;
        let is_doubtful = |&i: &usize| {
            let is_series = matches!(sources[i].component.link, Link::Series { .. });
            let is_same_series = |j: usize| is_series && sources[i].is_paired_with(&sources[j]);
            let is_linked =
                |j: usize| j != i && self.joint.correlation[[i, j]] != 0.0 && !is_same_series(j);
            sources[i].component.dof.is_finite() && (0..sources.len()).any(is_linked)
        };
        let doubtful: Vec<_> = (0..sources.len())
            .filter(is_doubtful)
            .map(|i| &sources[i].label)
            .collect();
        (!doubtful.is_empty()).then(|| {
            format!(
                "the Welch-Satterthwaite formula does not hold for correlated inputs with finite \
                 degrees of freedom ({}), so k is approximate; give readings that were taken \
                 together, or the parameters of one fit, a `series`",
                listed(doubtful)
            )
        })
    }
}
