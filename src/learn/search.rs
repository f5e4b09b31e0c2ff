//! Validates candidate recipes and keeps the best (Angrisani et al., III-A).

use super::fit::{Fit, Fitting};
use super::regressor::polynomial::{self, PolynomialSettings};
use super::{Dataset, Epoch, Errors, Recipe, Scaling, split};
use crate::Result;
use crate::error::{counted, error};
use crate::model::{Regressor, predict};
use crate::progress::{Progress, Silent, Task};
use crate::quantity::{Seed, statistics};
use rayon::prelude::*;
use serde::Serialize;

/// Fewer rows leave next to none for validation.
const FEWEST_ROWS: usize = 10;
/// Successive halving keeps one candidate in three, and gives it three times the steps.
const ELIMINATION: usize = 3;
const FULL_EFFORT: f64 = 1.0;
/// Fewer steps than this say nothing about a candidate.
const FEWEST_STEPS: usize = 300;
/// A baseline is a polynomial of at most this degree and this many terms, so that it is quick.
const BASELINE_DEGREE: usize = 3;
const BASELINE_TERMS: usize = 200;
/// With fewer rows for each term, a baseline would fit the noise.
const ROWS_PER_TERM: usize = 2;

#[derive(Debug, Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Validation {
    /// The share of the rows that is held out.
    HoldOut(f64),
    Folds(usize),
}

#[derive(Debug, Clone)]
pub struct Plan {
    pub candidates: Vec<Recipe>,
    pub halving: bool,
    pub validation: Validation,
    pub scaling: Scaling,
}

/// One recipe's validation errors, from the longest run that it was given.
#[derive(Debug, Clone, Serialize)]
pub struct Candidate {
    pub description: String,
    pub settings: Recipe,
    /// The share of a full run.
    pub effort: f64,
    #[serde(flatten)]
    pub errors: Option<Errors>,
    pub failure: Option<String>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Identification {
    pub rows: usize,
    pub validation: Validation,
    /// Whether the chosen recipe was trained again, on all rows.
    #[serde(skip)]
    pub is_retrained: bool,
    /// The chosen model's errors on the validation rows.
    #[serde(flatten)]
    pub errors: Errors,
    /// Best first.
    pub candidates: Vec<Candidate>,
    pub baselines: Vec<Candidate>,
    pub history: Vec<Epoch>,
}

impl Identification {
    pub fn chosen(&self) -> &Candidate {
        &self.candidates[0]
    }
}

#[derive(Debug)]
pub struct BestModel {
    pub regressor: Regressor,
    pub summary: Identification,
}

/// One split of the rows.
#[derive(Debug)]
pub(super) struct Part {
    pub training: Dataset,
    pub validation: Dataset,
}

/// How one recipe did in one round.
#[derive(Debug)]
struct Trial<'a> {
    recipe: &'a Recipe,
    outcome: Result<ValidationResult>,
}

impl Trial<'_> {
    fn mse(&self) -> f64 {
        self.outcome
            .as_ref()
            .map_or(f64::INFINITY, |outcome| outcome.errors.mse)
    }

    fn candidate(&self, effort: f64) -> Candidate {
        Candidate {
            description: self.recipe.describe(),
            settings: self.recipe.clone(),
            effort,
            errors: self.outcome.as_ref().ok().map(|outcome| outcome.errors),
            failure: self.outcome.as_ref().err().map(ToString::to_string),
        }
    }
}

#[derive(Debug)]
struct ValidationResult {
    errors: Errors,
    /// The fit on the first part.
    fit: Fit,
    /// The share of the schedule at which the parts did best, on average.
    kept_at: f64,
}

impl Plan {
    pub(super) fn parts(&self, data: &Dataset, seed: Seed) -> Result<Vec<Part>> {
        let data = data.with_indicators();
        let seed = seed.child("validation");
        let splits = match self.validation {
            Validation::HoldOut(fraction) => vec![data.hold_out(fraction, seed)?],
            Validation::Folds(k) => data.folds(k, seed)?,
        };
        let part = |split: split::Split| Part {
            training: data.select(&split.kept),
            validation: data.select(&split.held),
        };
        Ok(splits.into_iter().map(part).collect())
    }

    pub fn identify(
        &self,
        data: &Dataset,
        seed: Seed,
        progress: &dyn Progress,
    ) -> Result<BestModel> {
        if data.len() < FEWEST_ROWS {
            return Err(error!(
                "{} are too few to train on; at least {FEWEST_ROWS} are needed",
                counted(data.len(), "row")
            )
            .at(&data.origin));
        }
        self.scaling.check(data)?;
        let data = &*data.with_indicators();
        let parts = self.parts(data, seed)?;
        let (candidates, outcome) = self.tournament(&parts, seed, progress)?;
        let chosen = &candidates[0].settings;
        // The held-out rows cannot be spared if they are the latest, or one of only two groups.
        let can_spare = data.times.is_empty() && split::group_count(&data.groups) != 2;
        let is_retrained = parts.len() > 1 || !can_spare;
        let regressor = if !is_retrained {
            outcome.fit.regressor
        } else {
            // All rows train the final model, so it stops where the folds did best.
            let steps = chosen.steps(data.len());
            let fitting = Fitting {
                training: data,
                validation: None,
                scaling: &self.scaling,
                steps,
                stop_at: outcome.kept_at,
                seed,
            };
            let task = progress.start("training on all rows", (steps * chosen.members()) as u64);
            chosen.fit(fitting, &*task)?.regressor
        };
        let baselines = self.baselines(&parts, seed);
        let summary = Identification {
            rows: data.len(),
            validation: match self.validation {
                Validation::Folds(_) => Validation::Folds(parts.len()),
                held_out @ Validation::HoldOut(_) => held_out,
            },
            is_retrained,
            errors: outcome.errors,
            candidates,
            baselines,
            history: outcome.fit.history,
        };
        Ok(BestModel { regressor, summary })
    }

    /// Every candidate, best first, and the winner's outcome.
    fn tournament(
        &self,
        parts: &[Part],
        seed: Seed,
        progress: &dyn Progress,
    ) -> Result<(Vec<Candidate>, ValidationResult)> {
        let mut alive: Vec<_> = self.candidates.iter().collect();
        let eliminations = if self.halving {
            alive.len().saturating_sub(1).max(1).ilog(ELIMINATION)
        } else {
            0
        };
        // A candidate that lasts longer ranks higher, so each round goes in front.
        let mut ranked = Vec::new();
        for rounds_left in (1..=eliminations).rev() {
            let effort = 1.0 / ELIMINATION.pow(rounds_left) as f64;
            let trials = self.round(&alive, parts, effort, seed, progress);
            let (survivors, losers) = trials.split_at(trials.len().div_ceil(ELIMINATION));
            ranked.splice(..0, losers.iter().map(|trial| trial.candidate(effort)));
            alive = survivors.iter().map(|trial| trial.recipe).collect();
        }
        let finalists = self.round(&alive, parts, FULL_EFFORT, seed, progress);
        let candidates = finalists.iter().map(|trial| trial.candidate(FULL_EFFORT));
        ranked.splice(..0, candidates);
        match finalists.into_iter().next() {
            Some(winner) => Ok((ranked, winner.outcome?)),
            None => Err(error!("there is no candidate to train")),
        }
    }

    /// Validates each of `recipes` with the share `effort` of a full run. The best comes first.
    fn round<'a>(
        &self,
        recipes: &[&'a Recipe],
        parts: &[Part],
        effort: f64,
        seed: Seed,
        progress: &dyn Progress,
    ) -> Vec<Trial<'a>> {
        let mut total = 0;
        for recipe in recipes {
            for part in parts {
                total += steps(recipe, part, effort) * recipe.members();
            }
        }
        let label = if self.candidates.len() == 1 {
            "training".into()
        } else {
            format!("search, {}", counted(recipes.len(), "candidate"))
        };
        let task = progress.start(&label, total as u64);
        let trial = |&recipe| Trial {
            recipe,
            outcome: self.validate(recipe, parts, effort, seed, &*task),
        };
        let mut trials: Vec<_> = recipes.par_iter().with_max_len(1).map(trial).collect();
        trials.sort_by(|a, b| a.mse().total_cmp(&b.mse()));
        trials
    }

    fn validate(
        &self,
        recipe: &Recipe,
        parts: &[Part],
        effort: f64,
        seed: Seed,
        task: &dyn Task,
    ) -> Result<ValidationResult> {
        let fit = |part: &Part| {
            let fitting = Fitting {
                training: &part.training,
                validation: Some(&part.validation),
                scaling: &self.scaling,
                steps: steps(recipe, part, effort),
                stop_at: 1.0,
                seed,
            };
            let fit = recipe.fit(fitting, task)?;
            let predictions = predict(&fit.regressor, part.validation.inputs.view())?;
            Ok((predictions, fit))
        };
        let fitted = parts.par_iter().map(fit).collect::<Result<Vec<_>>>()?;
        let (predictions, mut fits): (Vec<_>, Vec<_>) = fitted.into_iter().unzip();
        let references: Vec<_> = parts
            .iter()
            .flat_map(|part| part.validation.references.iter().copied())
            .collect();
        let errors = Errors::between(&predictions.concat(), &references);
        if !errors.mse.is_finite() {
            return Err(error!(
                "the fit diverged: its validation error is not finite; use a simpler model"
            ));
        }
        let stops: Vec<_> = fits.iter().map(|fit| fit.kept_at).collect();
        Ok(ValidationResult {
            errors,
            fit: fits.swap_remove(0),
            kept_at: statistics::mean(&stops),
        })
    }

    /// The low-degree polynomials that the rows can support and that are quick to fit.
    fn baselines(&self, parts: &[Part], seed: Seed) -> Vec<Candidate> {
        let (rows, inputs) = parts[0].training.inputs.dim();
        let most_terms = (rows / ROWS_PER_TERM).min(BASELINE_TERMS) as f64;
        let validated = |recipe: Recipe| {
            let trial = Trial {
                recipe: &recipe,
                outcome: self.validate(&recipe, parts, FULL_EFFORT, seed, &Silent),
            };
            trial.candidate(FULL_EFFORT)
        };
        (1..=BASELINE_DEGREE)
            .filter(|&degree| polynomial::term_count(inputs, degree) <= most_terms)
            .map(|degree| Recipe::from(PolynomialSettings { degree }))
            .filter(|recipe| !self.candidates.contains(recipe))
            .map(validated)
            .collect()
    }
}

fn steps(recipe: &Recipe, part: &Part, effort: f64) -> usize {
    let full = recipe.steps(part.training.len());
    let share = (full as f64 * effort) as usize;
    share.max(FEWEST_STEPS).min(full)
}
