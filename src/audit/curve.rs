//! What a calibration leaves for later use: the correction, and the model's uncertainty at a reading.

use super::Conditions;
use super::correction::Correction;
use super::drift::Drift;
use super::line::Line;
use super::neighbourhoods::{Neighbourhood, growth};
use super::scatter::{ErrorModel, Scatter, Starts};
use crate::Result;
use crate::error::error;
use crate::model::{Model, own_deviations};
use crate::quantity::statistics::interpolate;
use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};

/// An end level's own estimates scatter beyond the calibrated range by this many u_model.
const RANGE_MARGIN: f64 = 2.0;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Curve {
    /// The paper's line, whether or not it is the correction.
    pub line: Line,
    pub scatter: Vec<Neighbourhood>,
    /// Where errors grow with the value, as √(knee² + y²), the runs are interpolated in that shape.
    pub knee: Option<f64>,
    /// Reference value and u_mean of each level in the line.
    pub u_means: Vec<(f64, f64)>,
    /// The lowest and the highest reference value.
    pub range: [f64; 2],
    #[serde(default)]
    pub correction: Correction,
    /// None where the scatter is that of the instances with a similar estimate, as in format 1.
    #[serde(default)]
    pub error_model: Option<ErrorModel>,
    #[serde(default)]
    pub drift: Option<Drift>,
    /// What checks in service have changed.
    #[serde(default)]
    pub adjustment: Adjustment,
}

/// A change to the estimate and to its scatter (VIM 3.11).
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Adjustment {
    /// Added to the estimate.
    pub offset: f64,
    /// Multiplies the scatter.
    pub scale: f64,
    /// Those of the scale, if it was renewed.
    pub dof: Option<f64>,
}

impl Default for Adjustment {
    fn default() -> Self {
        Self {
            offset: 0.0,
            scale: 1.0,
            dof: None,
        }
    }
}

/// The parts of u_model at one reading. They add in quadrature.
#[derive(Debug, Clone, Copy)]
pub struct ModelBudget {
    pub scatter: Scatter,
    pub line: f64,
    pub references: f64,
    pub drift: f64,
}

impl ModelBudget {
    /// The model's standard uncertainty.
    pub fn u(&self) -> f64 {
        self.with_scatter(self.scatter.u)
    }

    /// The upper confidence limit of `u` where noise was taken out, and otherwise `u`.
    pub fn upper_limit(&self) -> f64 {
        self.with_scatter(self.scatter.upper_limit)
    }

    fn with_scatter(&self, scatter: f64) -> f64 {
        let parts = [scatter, self.line, self.references, self.drift];
        parts.iter().map(|u| u * u).sum::<f64>().sqrt()
    }
}

impl Curve {
    /// The estimate that a prediction gives.
    pub fn correct(&self, prediction: f64) -> f64 {
        self.correction.apply(&self.line, prediction) + self.adjustment.offset
    }

    /// The change of the estimate with the prediction.
    pub fn slope_at(&self, prediction: f64) -> f64 {
        self.correction.slope_at(&self.line, prediction)
    }

    /// The model's uncertainty in one reading.
    pub fn budget(&self, estimate: f64, conditions: &Conditions) -> ModelBudget {
        self.budget_from(estimate, conditions, None)
    }

    /// The same for many readings, which is quicker where they are alike.
    fn budgets(&self, estimates: &[f64], conditions: &[Conditions]) -> Vec<ModelBudget> {
        let model = self.error_model.as_ref();
        let starts = model.and_then(|model| model.starts(estimates, conditions));
        (estimates.iter().zip(conditions))
            .map(|(&estimate, conditions)| self.budget_from(estimate, conditions, starts.as_ref()))
            .collect()
    }

    /// The same for rows of the model's inputs. `times` is empty where they are not known.
    pub fn budgets_of_rows(
        &self,
        model: &dyn Model,
        rows: ArrayView2<f64>,
        estimates: &[f64],
        times: &[f64],
    ) -> Result<Vec<ModelBudget>> {
        let model_sds = self.model_sds(model, rows)?;
        let rows = rows.as_standard_layout();
        let conditions: Vec<_> = (rows.rows().into_iter().enumerate())
            .map(|(place, row)| Conditions {
                inputs: row.to_slice().unwrap_or_default(),
                model_sd: model_sds.get(place).copied(),
                time: times.get(place).copied(),
            })
            .collect();
        Ok(self.budgets(estimates, &conditions))
    }

    fn budget_from(
        &self,
        estimate: f64,
        conditions: &Conditions,
        starts: Option<&Starts>,
    ) -> ModelBudget {
        let scatter = match &self.error_model {
            Some(model) => model.at(estimate, conditions, starts),
            None => self.typical_scatter(estimate),
        };
        let time = |drift: &Drift| conditions.time.unwrap_or_else(|| drift.end_of_span());
        let drift = self.drift.as_ref().map(|drift| drift.u_at(time(drift)));
        self.completed(estimate, scatter, drift)
    }

    /// The model's standard uncertainty in a typical reading with this estimate, at the time of
    /// the last calibration row.
    pub fn u_model(&self, estimate: f64) -> f64 {
        self.typical_budget(estimate, None).u()
    }

    /// The budget of a typical reading with this estimate, at `time` or else when the
    /// calibration was new.
    pub fn typical_budget(&self, estimate: f64, time: Option<f64>) -> ModelBudget {
        let drift = self.drift.as_ref();
        let drift = drift.map(|drift| drift.u_at(time.unwrap_or(drift.last)));
        self.completed(estimate, self.typical_scatter(estimate), drift)
    }

    fn typical_scatter(&self, estimate: f64) -> Scatter {
        let relative = |near: &Neighbourhood| {
            let size = near.u_scatter.unwrap_or(near.rms_error);
            (near.estimate, size / self.growth(near.estimate))
        };
        let u = self.growth(estimate) * interpolate(&self.scatter, estimate, relative);
        Scatter { u, upper_limit: u }
    }

    /// `drift` is relative to the growth.
    fn completed(&self, estimate: f64, scatter: Scatter, drift: Option<f64>) -> ModelBudget {
        // Other corrections are judged on rows that they never saw, which shows their uncertainty.
        let line = match self.correction {
            Correction::Line if self.line.slope_is_significant => {
                self.line.u_at(estimate) / self.line.gain()
            }
            _ => 0.0,
        };
        let u_reference = |near: &Neighbourhood| (near.estimate, near.u_reference);
        ModelBudget {
            scatter: Scatter {
                u: self.adjustment.scale * scatter.u,
                upper_limit: self.adjustment.scale * scatter.upper_limit,
            },
            line,
            references: interpolate(&self.scatter, estimate, u_reference),
            drift: drift.map_or(0.0, |drift| drift * self.growth(estimate)),
        }
    }

    pub(super) fn growth(&self, estimate: f64) -> f64 {
        growth(self.knee, estimate)
    }

    /// Whether stated noise was taken out of the scatter.
    pub fn is_net_of_noise(&self) -> bool {
        (self.error_model.as_ref()).is_some_and(ErrorModel::is_net_of_noise)
    }

    /// Whether two readings with one estimate and one time can differ in their u_model.
    pub fn depends_on_conditions(&self) -> bool {
        (self.error_model.as_ref()).is_some_and(|model| model.is_local() || model.uses_model_sd())
    }

    /// The model's own standard deviation at each row of inputs, if u_model depends on it.
    fn model_sds(&self, model: &dyn Model, rows: ArrayView2<f64>) -> Result<Vec<f64>> {
        if !(self.error_model.as_ref()).is_some_and(ErrorModel::uses_model_sd) {
            return Ok(Vec::new());
        }
        own_deviations(model, rows)?.ok_or_else(|| {
            error!("the model was calibrated with its own standard deviation, and now gives none; calibrate it again")
        })
    }

    /// The paper's reading: how well the mean prediction is known.
    pub fn u_model_of_mean(&self, estimate: f64) -> f64 {
        interpolate(&self.u_means, estimate, |&point| point) / self.line.gain()
    }

    /// Whether an estimate lies in the calibrated range, widened by the scatter at its ends.
    pub fn spans(&self, estimate: f64) -> bool {
        let [low, high] = self.range;
        let lowest = low - RANGE_MARGIN * self.u_model(low);
        let highest = high + RANGE_MARGIN * self.u_model(high);
        (lowest..=highest).contains(&estimate)
    }

    /// The degrees of freedom of the scatter. Without an error model they are the instances in the
    /// smallest neighbourhood, less the line's two parameters.
    pub fn dof(&self) -> f64 {
        let smallest = || {
            self.scatter
                .iter()
                .map(|near| near.count)
                .min()
                .unwrap_or(0)
        };
        let calibrated = match &self.error_model {
            Some(model) => model.dof,
            None => smallest().saturating_sub(2).max(1) as f64,
        };
        calibrated.min(self.adjustment.dof.unwrap_or(f64::INFINITY))
    }

    /// Those of u_model in a budget, which takes a typical reading at the end of the span.
    pub fn dof_of_budget(&self) -> f64 {
        let Some(drift) = &self.drift else {
            return self.dof();
        };
        let [low, high] = self.range;
        let budget = self.typical_budget(low.midpoint(high), Some(drift.end_of_span()));
        self.effective_dof(&budget, 0.0)
    }

    /// The share of the scatter's variance that all readings of one group have in common.
    pub fn share_between_groups(&self) -> f64 {
        (self.error_model.as_ref()).map_or(0.0, |model| model.share_between_groups)
    }

    /// The effective degrees of freedom of u_model combined with `u_other`, which is taken as
    /// exactly known (JCGM 100, equation G.2b).
    pub fn effective_dof(&self, budget: &ModelBudget, u_other: f64) -> f64 {
        let combined = budget.u().hypot(u_other);
        if combined == 0.0 {
            return self.dof();
        }
        let from_rows = match self.error_model {
            Some(_) => budget.scatter.u.hypot(budget.line),
            None => budget.scatter.u.hypot(budget.line).hypot(budget.references),
        };
        let of_rows = (from_rows / combined).powi(4) / self.dof();
        (of_rows + self.inverse_dof_of_drift(budget.drift / combined)).recip()
    }

    /// Drift's term of the Welch-Satterthwaite sum, where it is this fraction of the uncertainty.
    pub(super) fn inverse_dof_of_drift(&self, fraction: f64) -> f64 {
        (self.drift.as_ref()).map_or(0.0, |drift| fraction.powi(4) / drift.dof)
    }

    /// Whether the parts fit a model of this many inputs, as those read from a file may not.
    pub fn is_well_formed(&self, inputs: usize) -> bool {
        let fits = |model: &ErrorModel| model.is_well_formed(inputs);
        !self.scatter.is_empty()
            && self.correction.is_well_formed()
            && self.error_model.as_ref().is_none_or(fits)
    }
}
