//! The calibration of a model against reference values (Angrisani et al., III-B).

use super::correction::{Candidate, CorrectionMethod};
use super::diagnostics::{Judgement, ModelSdAudit, NoiseComparison, Stability};
use super::drift::Drift;
use super::fit::{Fit, Fitter};
use super::folds::HeldOut;
use super::levels::{Level, suitable_width};
use super::line::Line;
use super::neighbourhoods::Neighbourhood;
use super::performance::{self, BeforeAndAfter, GroupParts, GroupPerformance, Performance};
use super::profiles::Profiles;
use super::scatter::{Driver, Growth};
use super::{CalibrationSettings, Coverage, Curve, ErrorModelKind, Instances};
use crate::Result;
use crate::error::{bail, counted};
use crate::learn::{Errors, rows_needed};
use crate::quantity::rounding::significant;
use crate::quantity::statistics::{self, mean, root_mean_square};
use crate::quantity::{Seed, json};
use serde::{Serialize, Serializer};

/// Fewer instances leave a fold too few to fit a line to.
const FEWEST_INSTANCES: usize = 6;
/// With fewer instances or degrees of freedom, the user is told how uncertain u_model is.
const FEW_INSTANCES: usize = 100;
const FEW_DOF: f64 = 10.0;
/// A correction that raises the RMSE by less than this is as good as none.
const NOTABLE_RISE: f64 = 1.01;

/// What the paper's line is fitted to.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum LinePoints {
    Levels,
    Rows,
}

#[derive(Debug, Clone, Serialize)]
pub struct Calibration {
    pub instances: usize,
    pub levels: Vec<Level>,
    /// The levels that are too small for the line. Their instances still count for u_model.
    pub levels_left_out: usize,
    /// None where each level is one repeated reference value.
    pub level_width: Option<f64>,
    pub line_through: LinePoints,
    /// The errors of the predictions before correction.
    #[serde(flatten)]
    pub errors: Errors,
    #[serde(flatten)]
    pub performance: Performance,
    /// After a correction that was fitted without each instance.
    pub rmse_corrected: f64,
    /// Its confidence limits, from leaving out one row, group or period at a time.
    #[serde(serialize_with = "json::interval")]
    pub rmse_corrected_interval: [f64; 2],
    pub corrected: Performance,
    /// The corrections that were tried, and what they were tried on.
    pub corrections: Vec<Candidate>,
    pub held_out: HeldOut,
    pub by_group: Vec<GroupPerformance>,
    pub groups: Option<GroupParts>,
    /// For each category of an input, and for each input that is missing in some instances.
    pub by_category: Vec<super::SubsetPerformance>,
    /// What the size of the error depends on, beyond its growth.
    pub drivers: Vec<Driver>,
    pub model_sd: Option<ModelSdAudit>,
    pub noise: Option<NoiseComparison>,
    pub stability: Option<Stability>,
    #[serde(flatten, serialize_with = "summarise")]
    pub curve: Curve,
    #[serde(skip)]
    pub profiles: Profiles,
}

/// What a result shows of a curve. Its trees are for the saved model alone.
#[derive(Serialize)]
struct CurveSummary<'a> {
    correction: CorrectionMethod,
    line: &'a Line,
    scatter: &'a [Neighbourhood],
    knee: Option<f64>,
    u_means: &'a [(f64, f64)],
    range: [f64; 2],
    growth: Option<Growth>,
    dof: f64,
    drift: Option<&'a Drift>,
}

fn summarise<S: Serializer>(curve: &Curve, serializer: S) -> Result<S::Ok, S::Error> {
    let summary = CurveSummary {
        correction: curve.correction.method(),
        line: &curve.line,
        scatter: &curve.scatter,
        knee: curve.knee,
        u_means: &curve.u_means,
        range: curve.range,
        growth: curve.error_model.as_ref().map(|model| model.growth),
        dof: curve.dof(),
        drift: curve.drift.as_ref(),
    };
    summary.serialize(serializer)
}

/// Refuses references that no model could be calibrated against.
pub fn require_enough(references: &[f64]) -> Result<()> {
    if references.len() < FEWEST_INSTANCES {
        bail!(
            "too few instances: a calibration needs {FEWEST_INSTANCES}, and has {}; add calibration rows",
            counted(references.len(), "row")
        );
    }
    let [low, high] = statistics::extent(references.iter().copied());
    if low == high {
        bail!(
            "too few levels: every reference is the same, so nothing shows that the model follows \
             the measurand; add instances at other reference values"
        );
    }
    Ok(())
}

/// The calibration, and the test of its intervals at the coverage `probability`.
pub fn calibrate(
    instances: &Instances,
    settings: &CalibrationSettings,
    probability: f64,
    seed: Seed,
) -> Result<(Calibration, Coverage)> {
    require_enough(&instances.references)?;
    if instances.has_noise() && settings.error_model == ErrorModelKind::ByEstimate {
        bail!("the error model `by_estimate` cannot take `noise` out; remove one of the two");
    }
    let errors = Errors::between(&instances.predictions, &instances.references);
    require_finite(errors.mse)?;
    let fitter = Fitter {
        instances,
        settings,
        probability,
        seed,
    };
    let fit = fitter.fit(None)?;
    let [_, highest] = fit.curve.range;
    require_finite(fit.curve.u_model(highest) + fit.curve.line.u_slope)?;
    let coverage = Coverage::cross_fit(&fitter, &fit)?;
    Ok((Calibration::new(&fitter, fit, errors), coverage))
}

fn require_finite(figure: f64) -> Result<()> {
    if !figure.is_finite() {
        bail!(
            "the predictions or references are too large or too small to calibrate; check for \
             fill values, or change the unit"
        );
    }
    Ok(())
}

impl Calibration {
    fn new(fitter: &Fitter, fit: Fit, errors: Errors) -> Self {
        let instances = fitter.instances;
        let references = &instances.references;
        let pairs = instances.predictions.iter().zip(references);
        let before: Vec<_> = pairs.map(|(y, reference)| y - reference).collect();
        let after = &fit.cross_fitted_errors;
        let clusters = instances.clusters();
        let mut levels = fit.levels.all.clone();
        for level in &mut levels {
            level.corrected_bias = mean(&crate::learn::pick(&fit.residuals.errors, &level.rows));
        }
        let (line_through, levels_left_out) = if fit.levels.carry_the_line {
            let left_out = levels.iter().filter(|level| !level.in_line);
            (LinePoints::Levels, left_out.count())
        } else {
            (LinePoints::Rows, 0)
        };
        let both = BeforeAndAfter {
            before: &before,
            after,
        };
        Self {
            instances: instances.len(),
            levels,
            levels_left_out,
            level_width: fit.levels.width,
            line_through,
            errors,
            performance: Performance::of(&before, references),
            rmse_corrected: root_mean_square(after.iter().copied()),
            rmse_corrected_interval: performance::rms_interval(after, &clusters),
            corrected: Performance::of(after, references),
            by_group: performance::by_group(instances, both),
            groups: (instances.several_groups()).map(|groups| GroupParts::of(after, &groups)),
            by_category: super::SubsetPerformance::all(instances, &fit),
            model_sd: ModelSdAudit::of(instances, &before, &fit, &clusters, fitter.probability),
            noise: NoiseComparison::of(&fit),
            stability: Stability::of(instances, &fit),
            profiles: Profiles::of(
                instances,
                &fit,
                fitter.probability,
                fitter.seed.child("sample"),
            ),
            corrections: fit.choice.candidates,
            held_out: fit.held_out,
            drivers: fit.drivers,
            curve: fit.curve,
        }
    }

    /// The degrees of freedom of the paper's line.
    pub fn line_dof(&self) -> f64 {
        let points = match self.line_through {
            LinePoints::Levels => self.levels.len() - self.levels_left_out,
            LinePoints::Rows => self.instances,
        };
        points as f64 - 2.0
    }

    pub fn warnings(&self, instances: &Instances, settings: &CalibrationSettings) -> Vec<String> {
        [
            self.warning_on_line(instances, settings),
            self.warning_on_correction(settings),
            self.warning_on_size(),
            self.warning_on_model_sd(),
            (instances.has_times() && self.curve.drift.is_none()).then(|| {
                "the calibration rows all have about the same time, so they show no drift, and \
                 u_model leaves it out; calibrate over a longer period"
                    .into()
            }),
        ]
        .into_iter()
        .flatten()
        .chain(self.warning_on_rare_categories())
        .collect()
    }

    fn warning_on_rare_categories(&self) -> Option<String> {
        let needed = rows_needed(self.instances);
        let rare = (self.by_category.iter()).filter(|subset| subset.instances < needed);
        let named = |subset: &super::SubsetPerformance| match &subset.category {
            Some(category) => format!("{} = {category}", subset.input),
            None => format!("{} missing", subset.input),
        };
        let rare: Vec<_> = rare.map(named).collect();
        (!rare.is_empty()).then(|| {
            format!(
                "fewer than {needed} calibration rows have {}, so such readings are outside the \
                 calibrated domain; add rows, or merge rare categories",
                crate::error::listed(rare)
            )
        })
    }

    fn warning_on_line(
        &self,
        instances: &Instances,
        settings: &CalibrationSettings,
    ) -> Option<String> {
        match self.line_through {
            LinePoints::Levels if self.curve.line.weighting != settings.weighting => Some(
                "a level has no scatter at all, so the levels cannot be weighted and the line is \
                 an ordinary one; check that its instances are distinct measurements"
                    .into(),
            ),
            LinePoints::Rows if self.level_width.is_none() => Some(
                "there are only two reference values, so nothing shows how the model errs between \
                 them; add instances there"
                    .into(),
            ),
            LinePoints::Rows if settings.level_width.is_some() => Some(format!(
                "too few levels of this width have {} instances, so the line is fitted to the \
                 rows; leave `level_width` out, or try {}",
                settings.min_instances,
                suitable_width(&instances.references)
            )),
            _ => None,
        }
    }

    fn warning_on_correction(&self, settings: &CalibrationSettings) -> Option<String> {
        let is_forced = settings.correction != CorrectionMethod::Auto;
        (is_forced && self.rmse_corrected > NOTABLE_RISE * self.errors.rmse).then(|| {
            format!(
                "the correction raises the RMSE from {} to {}; unless the readings to come are \
                 spread more widely than the calibration's, set `correction` to auto",
                significant(self.errors.rmse, 3),
                significant(self.rmse_corrected, 3)
            )
        })
    }

    fn warning_on_size(&self) -> Option<String> {
        let dof = self.curve.dof();
        let (basis, remedy) = match &self.groups {
            Some(groups) if dof < FEW_DOF => (counted(groups.count, "group"), "add groups"),
            _ if self.instances < FEW_INSTANCES => (
                counted(self.instances, "calibration instance"),
                "add instances",
            ),
            _ => return None,
        };
        Some(format!(
            "with {basis}, u_model is itself uncertain by about {} % (JCGM 100, E.4.3); {remedy}",
            significant(100.0 / (2.0 * dof).sqrt(), 2)
        ))
    }

    fn warning_on_model_sd(&self) -> Option<String> {
        let audit = self.model_sd.as_ref()?;
        (audit.judgement == Judgement::TooSmall).then(|| {
            format!(
                "the model's own standard deviation is too small: its errors are {} times as \
                 large; state u_model in its place",
                significant(audit.ratio, 2)
            )
        })
    }
}
