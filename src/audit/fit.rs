//! From instances to a curve: levels, line, correction, error model and drift.

use super::correction::{Choice, Correction, Corrector, Form};
use super::curve::Adjustment;
use super::drift::Drift;
use super::folds::HeldOut;
use super::levels::Levels;
use super::line::Line;
use super::neighbourhoods::{self, Neighbours};
use super::scatter::{
    Driver, Effort, ErrorModel, FittedErrorModel, Growth, Residuals, Sample, share_between,
};
use super::{CalibrationSettings, Curve, ErrorModelKind, Instances};
use crate::Result;
use crate::quantity::{Seed, statistics};
use rayon::prelude::*;

/// A curve, with what was found on the way to it.
#[derive(Debug)]
pub struct Fit {
    pub curve: Curve,
    pub levels: Levels,
    pub choice: Choice,
    pub held_out: HeldOut,
    /// What the correction leaves of the instances that it was fitted to.
    pub residuals: Residuals,
    /// Each error under a correction that was fitted without its instance.
    pub cross_fitted_errors: Vec<f64>,
    pub drivers: Vec<Driver>,
}

impl Fit {
    /// The errors over their growth with the estimate.
    pub fn relative_errors(&self) -> Vec<f64> {
        let pairs = self.residuals.errors.iter().zip(&self.residuals.estimates);
        pairs
            .map(|(error, &estimate)| error / self.curve.growth(estimate))
            .collect()
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Fitter<'a> {
    pub instances: &'a Instances,
    pub settings: &'a CalibrationSettings,
    /// The coverage probability.
    pub probability: f64,
    pub seed: Seed,
}

impl Fitter<'_> {
    /// `form` is that of the correction, where it is already chosen: this is then one fold of a test.
    pub fn fit(&self, form: Option<Form>) -> Result<Fit> {
        let Self {
            instances,
            settings,
            ..
        } = *self;
        let levels = Levels::of(instances, settings.level_width, settings.min_instances);
        let line = Line::of(instances, &levels, settings.weighting);
        let seed = self.seed.child("correction");
        let corrector = Corrector::new(instances, settings, &levels, &line, seed)?;
        let choice = form.map_or_else(|| corrector.choose(), Choice::given);
        let correction = corrector.fit(choice.form);
        let residuals = Residuals::of(instances, &correction, &line);
        let cross_fitted_errors = corrector.cross_fitted_errors(choice.form, &residuals);
        let held_out = corrector.folds.held_out;
        let mut fit = Fit {
            curve: self.bare_curve(line, correction, &levels),
            levels,
            choice,
            held_out,
            residuals,
            cross_fitted_errors,
            drivers: Vec::new(),
        };
        match settings.error_model {
            ErrorModelKind::Auto => {
                self.add_error_model(&mut fit, form.map_or(Effort::Full, |_| Effort::Fold));
            }
            ErrorModelKind::ByEstimate => fit.curve.knee = neighbourhoods::knee(&fit.residuals),
        }
        self.add_neighbourhoods(&mut fit);
        if !instances.times.is_empty() {
            let scatters = self.relative_scatters(&fit);
            fit.curve.drift = Drift::of(fit.relative_errors(), &scatters, instances);
        }
        Ok(fit)
    }

    /// The scatter that the curve states for each instance, over its growth with the estimate.
    fn relative_scatters(&self, fit: &Fit) -> Vec<f64> {
        let of_row = |(row, &estimate): (usize, &f64)| {
            let budget =
                (self.instances).under_conditions(row, |at| fit.curve.budget(estimate, at));
            budget.scatter.u / fit.curve.growth(estimate)
        };
        let estimates = fit.residuals.estimates.par_iter();
        estimates.enumerate().map(of_row).collect()
    }

    /// A curve that corrects, but knows no uncertainty yet.
    fn bare_curve(&self, line: Line, correction: Correction, levels: &Levels) -> Curve {
        let u_means = if levels.carry_the_line {
            let usable = levels.all.iter().filter(|level| level.in_line);
            usable
                .filter_map(|level| Some((level.reference, level.u_mean?)))
                .collect()
        } else {
            let references = levels.all.iter().map(|level| level.reference);
            references.map(|at| (at, line.u_at(at))).collect()
        };
        Curve {
            line,
            scatter: Vec::new(),
            knee: None,
            u_means,
            range: statistics::extent(self.instances.references.iter().copied()),
            correction,
            error_model: None,
            drift: None,
            adjustment: Adjustment::default(),
        }
    }

    fn add_error_model(&self, fit: &mut Fit, effort: Effort) {
        let sample = Sample {
            instances: self.instances,
            levels: &fit.levels,
            residuals: &Residuals {
                errors: self.errors_of_new_readings(fit),
                ..fit.residuals.clone()
            },
            parameters: fit.choice.form.parameters(),
            probability: self.probability,
        };
        let FittedErrorModel { model, drivers } =
            ErrorModel::fit(&sample, effort, self.seed.child("error model"));
        if let Growth::Estimate { knee } = model.growth {
            fit.curve.knee = Some(knee);
        }
        fit.curve.error_model = Some(model);
        fit.drivers = drivers;
    }

    /// Errors as large as those of readings that the correction has not seen.
    fn errors_of_new_readings(&self, fit: &Fit) -> Vec<f64> {
        let form = fit.choice.form;
        // The line adds its own uncertainty, and the way from earlier rows to later ones is drift.
        let is_counted_elsewhere = match fit.held_out {
            HeldOut::Groups => false,
            HeldOut::Rows | HeldOut::Levels => form == Form::Line,
            HeldOut::LaterRows => true,
        };
        if form == Form::None || !is_counted_elsewhere {
            return fit.cross_fitted_errors.clone();
        }
        let errors = &fit.residuals.errors;
        let rows = errors.len() as f64;
        let mut inflation = rows / (rows - form.parameters() as f64).max(1.0);
        // A fit to G groups leaves (G − 1)/G of their variance, and a new group has (G + 1)/G.
        if let Some(groups) = self.instances.several_groups() {
            inflation += 2.0 * share_between(errors, &groups) / groups.dof();
        }
        errors
            .iter()
            .map(|error| error * inflation.sqrt())
            .collect()
    }

    fn add_neighbourhoods(&self, fit: &mut Fit) {
        let neighbours = Neighbours {
            instances: self.instances,
            levels: &fit.levels.all,
            residuals: &fit.residuals,
            knee: fit.curve.knee,
        };
        fit.curve.scatter = match &fit.curve.error_model {
            Some(model) => neighbours.neighbourhoods(Some(&|row| {
                let estimate = fit.residuals.estimates[row];
                (self.instances).under_conditions(row, |at| model.at(estimate, at, None).u)
            })),
            None => neighbours.neighbourhoods(None),
        };
    }
}
