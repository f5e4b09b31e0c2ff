//! An uncertainty budget: first order and Monte Carlo for every output, and which to report.

use super::conformity::{Conformity, Limits};
use super::contributions::{Contributions, finite};
use super::first_order::Linearisation;
use super::monte_carlo::has_variance;
use super::region::Region;
use super::summary::tolerance;
use super::{MonteCarlo, Propagation, Sample};
use crate::Result;
use crate::error::listed;
use crate::model::Model;
use crate::progress::Progress;
use crate::quantity::probability::coverage_factor;
use crate::quantity::rounding::{stated_percent, up_to, with_unit};
use crate::quantity::{Joint, Seed, json};
use ndarray::Array2;
use serde::Serialize;

/// The ends of an interval cannot be compared more finely than this, relative to their size.
const END_ROUNDING: f64 = 8.0 * f64::EPSILON;
/// Where contributions cancel exactly, rounding leaves a u of up to this fraction of the largest.
const CANCELLATION_ROUNDING: f64 = 1e-7;
/// A validation is conclusive if moving the ends by this many standard errors cannot change it.
const CONCLUSIVE_MARGIN: f64 = 2.0;
/// First order is not validated if it misses more than this share of its own variance.
const LARGEST_MISSED_SHARE: f64 = 0.25;

/// The first-order result. Its parts are missing where the model has no value or no derivative.
#[derive(Debug, Clone, Serialize)]
pub struct Gum {
    pub value: Option<f64>,
    pub u: Option<f64>,
    #[serde(serialize_with = "json::optional")]
    pub dof: Option<f64>,
    pub k: Option<f64>,
    pub expanded: Option<f64>,
    pub interval: Option<[f64; 2]>,
    /// With each other output.
    #[serde(serialize_with = "json::named")]
    pub correlation: Vec<(String, Option<f64>)>,
}

/// The comparison of the two coverage intervals (JCGM 101, 8.1.3).
#[derive(Debug, Clone, Serialize)]
pub struct Validation {
    pub tolerance: f64,
    pub d_low: f64,
    pub d_high: f64,
    /// False when the draws' own scatter could have turned the outcome.
    pub conclusive: bool,
}

impl Validation {
    /// None where first order gives no interval.
    fn new(
        gum: &Gum,
        monte_carlo: &MonteCarlo,
        budget: &Contributions,
        digits: usize,
    ) -> Option<Self> {
        let [low, high] = gum.interval?;
        let contributions = budget.components.iter().filter_map(|row| row.contribution);
        let largest = contributions.fold(0.0, f64::max);
        let tolerance = tolerance(gum.u?, digits)
            .max(END_ROUNDING * high.abs())
            .max(CANCELLATION_ROUNDING * largest);
        let [drawn_low, drawn_high] = monte_carlo.interval;
        let [low_error, high_error] = monte_carlo.standard_errors.interval;
        let d_low = (low - drawn_low).abs();
        let d_high = (high - drawn_high).abs();
        let holds_with = |margin: f64| {
            d_low + margin * low_error <= tolerance && d_high + margin * high_error <= tolerance
        };
        Some(Self {
            tolerance,
            d_low,
            d_high,
            conclusive: holds_with(CONCLUSIVE_MARGIN) == holds_with(-CONCLUSIVE_MARGIN),
        })
    }

    fn largest_difference(&self) -> f64 {
        self.d_low.max(self.d_high)
    }

    fn intervals_agree(&self) -> bool {
        self.largest_difference() <= self.tolerance
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    Gum,
    MonteCarlo,
}

/// The result to report: first order where that is validated, and otherwise Monte Carlo.
#[derive(Debug, Clone, Serialize)]
pub struct ReportedResult {
    pub method: Method,
    pub value: f64,
    pub u: Option<f64>,
    pub interval: [f64; 2],
}

#[derive(Debug, Clone, Serialize)]
pub struct Output {
    pub unit: String,
    pub result: ReportedResult,
    pub gum: Gum,
    pub monte_carlo: MonteCarlo,
    pub gum_validated: bool,
    pub validation: Option<Validation>,
    pub conformance_probability: Option<f64>,
    pub conformity: Option<Conformity>,
    pub budget: Contributions,
}

#[derive(Debug, Clone, Serialize)]
pub struct Regions {
    pub gum: Option<Region>,
    pub monte_carlo: Option<Region>,
}

#[derive(Debug, Clone, Serialize)]
pub struct BudgetEvaluation {
    pub coverage_probability: f64,
    #[serde(serialize_with = "json::named")]
    pub outputs: Vec<(String, Output)>,
    /// For several outputs, in their order.
    pub region: Option<Regions>,
}

#[derive(Debug)]
pub struct Request<'a> {
    pub model: &'a dyn Model,
    pub joint: &'a Joint,
    pub propagation: Propagation,
    pub repeats: Vec<usize>,
    /// For each output.
    pub units: Vec<String>,
    pub limits: Vec<Option<Limits>>,
}

impl Request<'_> {
    pub fn evaluate(
        &self,
        seed: Seed,
        progress: &dyn Progress,
        warnings: &mut Vec<String>,
    ) -> Result<BudgetEvaluation> {
        let names = self.model.outputs();
        let probability = self.propagation.coverage;
        let sample = self
            .propagation
            .run(self.model, self.joint, seed, progress)?;
        let linear = Linearisation::new(self.model, self.joint)?;
        warnings.extend(
            self.model
                .cautions(&self.joint.estimates(), &self.joint.uncertainties()),
        );
        warnings.extend(sample.warnings.iter().cloned().chain(linear.dof_warning()));
        if self.model.is_stepwise() {
            warnings.push(
                "the model is a step function (trees), so its sensitivities and first-order \
                 uncertainty mean little; use the Monte Carlo result"
                    .into(),
            );
        }
        let covariance = Array2::from_shape_fn((names.len(), names.len()), |(a, b)| {
            linear.covariance([a, b])
        });
        let outputs: Vec<_> = names
            .iter()
            .enumerate()
            .map(|(i, name)| (name.clone(), self.output(i, &linear, &covariance, &sample)))
            .collect();
        for (name, output) in &outputs {
            warnings.extend(output.monte_carlo.instability(name));
            warnings.extend(self.doubt(name, output));
        }
        let region = (names.len() > 1).then(|| Regions {
            gum: Region::gaussian(
                (0..names.len()).map(|i| linear.value(i)).collect(),
                &covariance,
                probability,
            ),
            monte_carlo: Region::of_draws(&sample.outputs, probability)
                .filter(|_| sample.fewest_dof.iter().all(|&dof| has_variance(dof))),
        });
        Ok(BudgetEvaluation {
            coverage_probability: probability,
            outputs,
            region,
        })
    }

    fn gum(&self, i: usize, linear: &Linearisation, covariance: &Array2<f64>) -> Gum {
        let u_of = |output: usize| {
            finite(covariance[[output, output]]).map(|variance| variance.max(0.0).sqrt())
        };
        let value = finite(linear.value(i));
        let u = u_of(i);
        let dof = u.map(|_| linear.effective_dof(i));
        let k = dof.map(|dof| {
            self.propagation
                .k
                .unwrap_or_else(|| coverage_factor(self.propagation.coverage, dof))
        });
        let expanded = k.zip(u).map(|(k, u)| k * u);
        let r = |j: usize| finite(covariance[[i, j]] / (u? * u_of(j)?)).map(|r| r.clamp(-1.0, 1.0));
        let correlation = self
            .model
            .outputs()
            .iter()
            .enumerate()
            .filter(|&(j, _)| j != i)
            .map(|(j, name)| (name.clone(), r(j)))
            .collect();
        Gum {
            value,
            u,
            dof,
            k,
            expanded,
            interval: value.zip(expanded).map(|(y, reach)| [y - reach, y + reach]),
            correlation,
        }
    }

    fn output(
        &self,
        i: usize,
        linear: &Linearisation,
        covariance: &Array2<f64>,
        sample: &Sample,
    ) -> Output {
        let gum = self.gum(i, linear, covariance);
        let monte_carlo = MonteCarlo::of(sample, i, self.propagation.coverage);
        let budget = Contributions::new(linear, i, &monte_carlo, &self.repeats);
        let validation = Validation::new(&gum, &monte_carlo, &budget, self.propagation.digits);
        // Clause 8 compares only the intervals' ends, and so cannot see rare, large deviations.
        let hides_variance = budget.higher_order_is_significant
            && budget.higher_order.is_some_and(|missed| {
                missed
                    .share
                    .is_none_or(|share| share > LARGEST_MISSED_SHARE)
            });
        let gum_validated =
            !hides_variance && validation.as_ref().is_some_and(Validation::intervals_agree);
        let result = match gum.value.zip(gum.interval) {
            Some((value, interval)) if gum_validated => ReportedResult {
                method: Method::Gum,
                value,
                u: gum.u,
                interval,
            },
            // Without a variance the mean of the draws does not settle.
            _ => ReportedResult {
                method: Method::MonteCarlo,
                value: monte_carlo
                    .u
                    .and(monte_carlo.mean)
                    .unwrap_or(monte_carlo.median),
                u: monte_carlo.u,
                interval: monte_carlo.interval,
            },
        };
        let conformity = self.limits[i]
            .as_ref()
            .map(|limits| limits.assess(&sample.outputs[i], Some(&gum), &result));
        let conformance_probability = conformity.as_ref().map(|found| found.probability);
        Output {
            unit: self.units[i].clone(),
            result,
            gum,
            monte_carlo,
            gum_validated,
            validation,
            conformance_probability,
            conformity,
            budget,
        }
    }

    /// Why the first-order result should not be reported, if it should not.
    fn doubt(&self, name: &str, output: &Output) -> Option<String> {
        let gum = &output.gum;
        let drawn = &output.monte_carlo;
        Some(match &output.validation {
            _ if gum.value.is_none() => {
                format!(
                    "`{name}` has no value at the inputs' estimates, so there is only a Monte \
                     Carlo result"
                )
            }
            Some(found) if !found.conclusive => {
                format!(
                    "{} draws are too few to tell whether the first-order result for `{name}` is \
                     valid; set `draws = \"adaptive\"` under [propagation]",
                    drawn.draws
                )
            }
            _ if output.gum_validated => return None,
            _ if gum.u == Some(0.0) => format!(
                "first order gives `{name}` no uncertainty, because the model is flat at the \
                 estimates or its slopes cancel; use the Monte Carlo result"
            ),
            Some(found) if found.intervals_agree() => format!(
                "the intervals of `{name}` agree, but rare, large deviations give it a far \
                 larger standard uncertainty than first order does; use the Monte Carlo result"
            ),
            Some(found) => format!(
                "an end of the first-order {} interval of `{name}` is {} from Monte Carlo's, and \
                 the numerical tolerance is {} (JCGM 101, clause 8); use the Monte Carlo result",
                stated_percent(self.propagation.coverage),
                with_unit(up_to(found.largest_difference(), 3), &output.unit),
                with_unit(up_to(found.tolerance, 3), &output.unit)
            ),
            None => {
                let rough = output
                    .budget
                    .components
                    .iter()
                    .filter(|row| row.contribution.is_none())
                    .map(|row| &row.name);
                format!(
                    "`{name}` has no derivative with respect to {} at the estimates, so there is \
                     only a Monte Carlo result",
                    listed(rough)
                )
            }
        })
    }
}
