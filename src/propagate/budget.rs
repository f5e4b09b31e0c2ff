//! An uncertainty budget: first order and Monte Carlo for every output, and which to report.

use super::artefacts::Artefacts;
use super::conformity::{Conformity, Limits};
use super::contributions::{Contributions, finite};
use super::first_order::Linearisation;
use super::monte_carlo::has_variance;
use super::region::Region;
use super::screening::{self, Departure};
use super::statement::{Evidence, Method, ReportedResult};
use super::validation::{Comparison, Validation};
use super::{MonteCarlo, Propagation, Sample};
use crate::Result;
use crate::error::bail;
use crate::model::Model;
use crate::progress::Progress;
use crate::quantity::probability::coverage_factor;
use crate::quantity::{Joint, Seed, json};
use ndarray::Array2;
use serde::Serialize;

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
    /// How far floating-point rounding moves one draw.
    pub rounding: Vec<f64>,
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
        let mut sample = self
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
        let gum = |i| self.gum(i, &linear, &covariance);
        let mut gums: Vec<_> = (0..names.len()).map(gum).collect();
        for (i, gum) in gums.iter().enumerate() {
            self.artefacts(i, gum).refuse_if_lost(&sample.outputs[i])?;
        }
        self.clean(&mut sample, &mut gums);
        let compare = |(i, gum)| {
            let monte_carlo = MonteCarlo::of(&sample, i, probability);
            let budget = Contributions::new(&linear, i, &monte_carlo, &self.repeats);
            Comparison::new(gum, monte_carlo, budget, self.propagation.digits)
        };
        let comparisons: Vec<_> = gums.iter().enumerate().map(compare).collect();
        let screened = self.screen(&comparisons, &mut gums)?;
        let mut outputs = Vec::new();
        for (i, (gum, comparison)) in gums.into_iter().zip(comparisons).enumerate() {
            let output = self.output(i, gum, comparison, &sample.outputs[i], screened.get(i))?;
            warnings.extend(output.monte_carlo.instability(&names[i]));
            outputs.push((names[i].clone(), output));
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

    /// Takes rounding and the jumps of angles out of the draws. An exact output gets its value.
    fn clean(&self, sample: &mut Sample, gums: &mut [Gum]) {
        for (i, gum) in gums.iter_mut().enumerate() {
            let artefacts = self.artefacts(i, gum);
            let draws = &mut sample.outputs[i];
            artefacts.unwrap_angle(draws);
            if let Some(value) = artefacts.exact_value(draws) {
                draws.fill(value);
                sample.fewest_dof[i] = f64::INFINITY;
                gum.value = Some(value);
                gum.interval = Some([value; 2]);
            }
        }
    }

    fn artefacts<'b>(&'b self, i: usize, gum: &'b Gum) -> Artefacts<'b> {
        Artefacts {
            name: &self.model.outputs()[i],
            unit: &self.units[i],
            gum,
            rounding: self.rounding[i],
        }
    }

    /// The summary of each output's screening draws; none where they could not change a result.
    fn screen(&self, comparisons: &[Comparison], gums: &mut [Gum]) -> Result<Vec<MonteCarlo>> {
        let has_t = screening::has_t(self.joint);
        let is_needed = |comparison: &Comparison| match self.propagation.method {
            None => has_t || !comparison.is_clearly_validated(),
            Some(Method::MonteCarlo) => comparison.monte_carlo.u.is_none(),
            Some(Method::Gum) => false,
        };
        if !comparisons.iter().any(is_needed) {
            return Ok(Vec::new());
        }
        let mut sample = screening::draw(self.model, self.joint, &self.propagation)?;
        self.clean(&mut sample, gums);
        let summary = |i| MonteCarlo::of(&sample, i, self.propagation.coverage);
        Ok((0..gums.len()).map(summary).collect())
    }

    fn output(
        &self,
        i: usize,
        gum: Gum,
        comparison: Comparison,
        draws: &[f64],
        screened: Option<&MonteCarlo>,
    ) -> Result<Output> {
        let has_t = screening::has_t(self.joint);
        let has_spread = comparison.monte_carlo.u != Some(0.0);
        // The study's own draws are more, and can show what is too rare for the screening.
        let is_plainly_missed =
            (gum.u == Some(0.0) && has_spread) || (comparison.hides_variance && !has_t);
        let departure = match screened {
            _ if is_plainly_missed => Departure::Moments,
            Some(screened) => screening::departure(&gum, screened, &self.propagation),
            None => Departure::None,
        };
        let evidence = Evidence {
            settings: &self.propagation,
            gum: &gum,
            draws,
            monte_carlo: &comparison.monte_carlo,
            screened,
            has_t,
            departure,
        };
        let Some(result) = evidence.result() else {
            bail!(
                "`{}` has no value or no derivative at the estimates, so first order gives no \
                 result; remove `method` from [propagation]",
                self.model.outputs()[i]
            );
        };
        let conformity = self.limits[i]
            .as_ref()
            .map(|limits| limits.assess(draws, Some(&gum), result.value, result.u));
        Ok(Output {
            unit: self.units[i].clone(),
            result,
            gum,
            gum_validated: comparison.is_validated(),
            monte_carlo: comparison.monte_carlo,
            validation: comparison.validation,
            conformance_probability: conformity.as_ref().map(|found| found.probability),
            conformity,
            budget: comparison.budget,
        })
    }
}
