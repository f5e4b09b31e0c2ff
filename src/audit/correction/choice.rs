//! Fits each form of correction without some instances, and tries it on them.

use super::spline::{Flexibility, Spline};
use super::{Correction, CorrectionMethod};
use crate::Result;
use crate::audit::clusters::Clusters;
use crate::audit::folds::{Folds, HeldOut};
use crate::audit::levels::Levels;
use crate::audit::line::Line;
use crate::audit::scatter::{Growth, Residuals};
use crate::audit::{CalibrationSettings, Instances};
use crate::learn::pick;
use crate::learn::split::Split;
use crate::quantity::Seed;
use crate::quantity::statistics::{mean, root_mean_square};
use rayon::prelude::*;
use serde::Serialize;

/// A curve gets at most one term for this many instances.
const ROWS_PER_TERM: usize = 10;
/// A smaller gain in the mean squared error is not worth a more complex correction.
const LEAST_GAIN: f64 = 0.02;
/// A correction that leaves less than this share of the mean squared error needs no test. Two or
/// three groups could never pass one.
const DECISIVE_SHARE: f64 = 0.25;
/// The loss is weighted, so a form could gain on it and raise the plain RMSE. This much of a rise
/// is within the noise of cross-fitting.
const MOST_RMSE_RATIO: f64 = 1.01;
/// Errors below this share of the largest reference are rounding.
const ROUNDING: f64 = 1e-12;

/// A correction before it is fitted.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Form {
    None,
    Line,
    Curve(Flexibility),
}

impl Form {
    pub fn parameters(self) -> usize {
        match self {
            Self::None => 0,
            Self::Line => 2,
            Self::Curve(flexibility) => flexibility.terms(),
        }
    }

    fn method(self) -> CorrectionMethod {
        match self {
            Self::None => CorrectionMethod::None,
            Self::Line => CorrectionMethod::Line,
            Self::Curve(_) => CorrectionMethod::Curve,
        }
    }
}

/// A form that was tried.
#[derive(Debug, Clone, Serialize)]
pub struct Candidate {
    pub correction: CorrectionMethod,
    pub parameters: usize,
    /// On the instances that were held out.
    pub rmse: f64,
    pub chosen: bool,
}

#[derive(Debug)]
pub struct Choice {
    pub form: Form,
    pub candidates: Vec<Candidate>,
}

impl Choice {
    /// A form that was chosen elsewhere.
    pub fn given(form: Form) -> Self {
        Self {
            form,
            candidates: Vec::new(),
        }
    }
}

/// How one form did on the instances that were held out.
struct Trial {
    form: Form,
    rmse: f64,
    /// The mean squared error less the stated noise.
    net_mse: f64,
    /// The weighted mean squared error.
    gross_loss: f64,
    /// Each weighted squared error less the stated noise.
    losses: Vec<f64>,
}

/// Fits corrections to one set of instances.
pub struct Corrector<'a> {
    instances: &'a Instances,
    settings: &'a CalibrationSettings,
    line: &'a Line,
    pub folds: Folds,
    /// The distinct reference values that a fold keeps, where whole levels are left out.
    most_terms: usize,
    /// Inverse variances, so that an error of so many percent counts alike over the range.
    weights: Vec<f64>,
}

impl<'a> Corrector<'a> {
    pub fn new(
        instances: &'a Instances,
        settings: &'a CalibrationSettings,
        levels: &Levels,
        line: &'a Line,
        seed: Seed,
    ) -> Result<Self> {
        let folds = Folds::for_correction(instances, levels, seed)?;
        let mut most_terms = instances.len() / ROWS_PER_TERM;
        if levels.are_resolved(&instances.predictions) {
            let inner = levels.all.len().saturating_sub(2);
            most_terms = most_terms.min(levels.all.len() - inner.div_ceil(folds.all.len()));
        }
        let mut corrector = Self {
            instances,
            settings,
            line,
            folds,
            most_terms,
            weights: vec![1.0; instances.len()],
        };
        // The first pilot is unweighted, and so too rough at the small values to end with.
        corrector.reweigh();
        corrector.reweigh();
        Ok(corrector)
    }

    fn flexibilities(&self) -> impl Iterator<Item = Flexibility> {
        let is_supported =
            |form: &Flexibility| *form == Flexibility::STRAIGHT || form.terms() <= self.most_terms;
        Flexibility::ALL.into_iter().filter(is_supported)
    }

    /// Takes the weights from the errors that a polynomial leaves.
    fn reweigh(&mut self) {
        let polynomials = self.flexibilities().filter(|form| form.inner_knots == 0);
        let pilot = polynomials.last().map_or(Form::None, Form::Curve);
        let residuals = Residuals::of(self.instances, &self.fit(pilot), self.line);
        let growth = Growth::of_estimates(&residuals);
        let weight = |&estimate: &f64| growth.at(estimate, None).powi(-2);
        self.weights = residuals.estimates.iter().map(weight).collect();
    }

    /// The form fitted to all the instances.
    pub fn fit(&self, form: Form) -> Correction {
        fit(form, self.instances, &self.weights)
    }

    /// The residuals of the instances that are held out, in the order of `Folds::held`.
    fn held_out(&self, form: Form) -> Residuals {
        let of_fold = |fold: &Split| {
            let kept = self.instances.select_without_inputs(&fold.kept);
            let held = self.instances.select_without_inputs(&fold.held);
            let correction = fit(form, &kept, &pick(&self.weights, &fold.kept));
            if form != Form::Line {
                return Residuals::of(&held, &correction, self.line);
            }
            let settings = self.settings.for_a_part(kept.len(), self.instances.len());
            let levels = Levels::of(&kept, settings.level_width, settings.min_instances);
            let line = Line::of(&kept, &levels, settings.weighting);
            // Whether there is a slope is judged once, on all the instances.
            let line = Line {
                slope_is_significant: self.line.slope_is_significant && line.slope.is_normal(),
                ..line
            };
            Residuals::of(&held, &correction, &line)
        };
        Residuals::joined(self.folds.all.par_iter().map(of_fold).collect())
    }

    /// Each instance's error under a correction fitted without it. The first rows of a series are
    /// never held out, and keep their error in `fitted`.
    pub fn cross_fitted_errors(&self, form: Form, fitted: &Residuals) -> Vec<f64> {
        let mut errors = fitted.errors.clone();
        if form != Form::None {
            let held_out = self.held_out(form).errors;
            for (row, error) in self.folds.held().into_iter().zip(held_out) {
                errors[row] = error;
            }
        }
        errors
    }

    fn trial(&self, form: Form) -> Trial {
        let residuals = self.held_out(form);
        let weights = pick(&self.weights, &self.folds.held());
        let largest = (self.instances.references.iter()).fold(0.0, |a: f64, b| a.max(b.abs()));
        let squares: Vec<_> = (residuals.errors.iter())
            .map(|error| error.abs().max(ROUNDING * largest).powi(2))
            .collect();
        let net: Vec<_> = (squares.iter().zip(&residuals.noise))
            .map(|(square, noise)| square - noise * noise)
            .collect();
        let weighted = |values: &[f64]| -> Vec<f64> {
            values.iter().zip(&weights).map(|(v, w)| v * w).collect()
        };
        Trial {
            form,
            rmse: root_mean_square(residuals.errors.iter().copied()),
            net_mse: mean(&net),
            gross_loss: mean(&weighted(&squares)),
            losses: weighted(&net),
        }
    }

    /// Tries every form, and chooses among those that the settings allow.
    pub fn choose(&self) -> Choice {
        let curves = self.flexibilities().map(Form::Curve);
        let forms = [Form::None, Form::Line].into_iter().chain(curves);
        let trials: Vec<_> = forms.map(|form| self.trial(form)).collect();
        let uncorrected = &trials[0];
        let allowance = (MOST_RMSE_RATIO.powi(2) - 1.0) * uncorrected.rmse.powi(2);
        let is_allowed = |trial: &&Trial| match self.settings.correction {
            CorrectionMethod::Auto => trial.net_mse <= uncorrected.net_mse + allowance,
            method => trial.form.method() == method,
        };
        let allowed: Vec<_> = trials.iter().filter(is_allowed).collect();
        let form = match self.simplest_of_the_best(&allowed) {
            Some(form) if self.line.slope_is_significant => form,
            _ => Form::None,
        };
        let candidate = |trial: &Trial| Candidate {
            correction: trial.form.method(),
            parameters: trial.form.parameters(),
            rmse: trial.rmse,
            chosen: trial.form == form,
        };
        Choice {
            form,
            candidates: trials.iter().map(candidate).collect(),
        }
    }

    /// `trials` has the simplest first.
    fn simplest_of_the_best(&self, trials: &[&Trial]) -> Option<Form> {
        let best = (trials.iter()).min_by(|a, b| mean(&a.losses).total_cmp(&mean(&b.losses)))?;
        let held = self.folds.held();
        let clusters = match self.folds.held_out {
            HeldOut::Rows | HeldOut::Levels => Clusters::of_rows(held.len()),
            HeldOut::Groups | HeldOut::LaterRows => self.instances.clusters().select(&held),
        };
        let is_clearly_worse = |trial: &Trial| {
            let pairs = trial.losses.iter().zip(&best.losses);
            let gains: Vec<_> = pairs.map(|(own, best)| own - best).collect();
            let share_gained = mean(&gains) / trial.gross_loss;
            share_gained > 1.0 - DECISIVE_SHARE
                || share_gained > LEAST_GAIN && clusters.show_a_gain(&gains)
        };
        let simplest = trials.iter().find(|trial| !is_clearly_worse(trial));
        simplest.map(|trial| trial.form)
    }
}

fn fit(form: Form, instances: &Instances, weights: &[f64]) -> Correction {
    match form {
        Form::None => Correction::None,
        Form::Line => Correction::Line,
        Form::Curve(flexibility) => {
            let Instances {
                predictions,
                references,
                ..
            } = instances;
            Spline::fit(flexibility, predictions, references, weights)
                .map_or(Correction::None, Correction::Curve)
        }
    }
}
