//! Validates candidate recipes and keeps the best (Angrisani et al., III-A).

use super::auto::{Auto, Choice, Contest};
use super::fit::{Fit, Fitting};
use super::regressor::polynomial;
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
/// Unless the study says otherwise, this share of the rows is held out.
const USUAL_SHARE: f64 = 0.2;
/// A model that is trained again anyway is validated in folds if a share would be too few rows.
const USUAL_FOLDS: usize = 5;
const MOST_FOLDED_ROWS: usize = 2500;
/// Rows in groups or in a series say less than their number suggests, so more of them get folds.
const MOST_FOLDED_DEPENDENT_ROWS: usize = 12_000;

#[derive(Debug, Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Validation {
    /// The share of the rows that is held out.
    HoldOut(f64),
    Folds(usize),
}

#[derive(Debug, Clone)]
pub enum Candidates {
    Listed { recipes: Vec<Recipe>, halving: bool },
    Auto(Auto),
}

#[derive(Debug, Clone)]
pub struct Plan {
    pub candidates: Candidates,
    /// None leaves it to the rows and the kind of model.
    pub validation: Option<Validation>,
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

impl Candidate {
    pub(super) fn scored(recipe: Recipe, errors: Errors) -> Self {
        Self {
            description: recipe.describe(),
            settings: recipe,
            effort: FULL_EFFORT,
            errors: Some(errors),
            failure: None,
        }
    }

    pub(super) fn mse(&self) -> f64 {
        self.errors.map_or(f64::INFINITY, |errors| errors.mse)
    }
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
    /// The chosen one, and then the others, best first.
    pub candidates: Vec<Candidate>,
    pub baselines: Vec<Candidate>,
    /// Other kinds that were tried because the verdict blames the model.
    pub rivals: Vec<Candidate>,
    /// Present if `auto` chose.
    pub choice: Option<Choice>,
    pub history: Vec<Epoch>,
    /// The chosen recipe's, for the validation rows.
    #[serde(skip)]
    pub(super) predictions: Vec<f64>,
}

impl Identification {
    pub fn chosen(&self) -> &Candidate {
        &self.candidates[0]
    }
}

#[derive(Debug)]
pub struct BestModel {
    pub regressor: Regressor,
    /// With what its training chose, such as the number of components.
    pub description: String,
    pub summary: Identification,
}

/// The end of a comparison.
#[derive(Debug)]
pub(super) struct Winner {
    /// The winner is first.
    pub candidates: Vec<Candidate>,
    /// Its fit on the first part, if it has one of its own.
    pub fit: Option<Fit>,
    pub kept_at: f64,
    pub predictions: Vec<f64>,
    pub choice: Option<Choice>,
}

/// One split of the rows.
#[derive(Debug)]
pub(super) struct Part {
    pub training: Dataset,
    pub validation: Dataset,
}

/// How one recipe did in one round.
#[derive(Debug)]
pub(super) struct Trial<'a> {
    pub recipe: &'a Recipe,
    pub outcome: Result<ValidationResult>,
}

impl Trial<'_> {
    pub fn mse(&self) -> f64 {
        self.outcome
            .as_ref()
            .map_or(f64::INFINITY, |outcome| outcome.errors.mse)
    }

    pub fn in_full(&self) -> Candidate {
        self.candidate(FULL_EFFORT)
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
pub(super) struct ValidationResult {
    errors: Errors,
    /// For the validation rows, part after part.
    pub predictions: Vec<f64>,
    /// The fit on the first part.
    pub fit: Fit,
    /// The share of the schedule at which the parts did best, on average.
    pub kept_at: f64,
}

/// How a recipe is run on each part.
#[derive(Debug, Clone, Copy)]
struct Run {
    effort: f64,
    sees_validation: bool,
    seed: Seed,
}

impl Plan {
    fn listed(&self) -> &[Recipe] {
        match &self.candidates {
            Candidates::Listed { recipes, .. } => recipes,
            Candidates::Auto(_) => &[],
        }
    }

    /// Whether rows with missing inputs can be trained on and measured.
    pub fn takes_missing(&self) -> bool {
        self.listed().iter().all(Recipe::takes_missing)
    }

    /// Tells `auto` of rows that its model will have to take.
    pub fn prepare_for(&mut self, rows: &Dataset) {
        if let Candidates::Auto(auto) = &mut self.candidates {
            auto.meets_missing |= rows.has_missing();
        }
    }

    fn keeps_validated_fit(&self) -> bool {
        self.listed().iter().any(Recipe::keeps_validated_fit)
    }

    fn validation(&self, data: &Dataset) -> Validation {
        let most_folded = if data.groups.is_empty() && data.times.is_empty() {
            MOST_FOLDED_ROWS
        } else {
            MOST_FOLDED_DEPENDENT_ROWS
        };
        let usual = if self.keeps_validated_fit() || data.len() > most_folded {
            Validation::HoldOut(USUAL_SHARE)
        } else {
            Validation::Folds(USUAL_FOLDS)
        };
        self.validation.unwrap_or(usual)
    }

    pub(super) fn parts(&self, data: &Dataset, seed: Seed) -> Result<Vec<Part>> {
        let data = data.with_indicators();
        let seed = seed.child("validation");
        let splits = match self.validation(&data) {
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
        let contest = Contest {
            plan: self,
            parts: &parts,
            seed,
            progress,
        };
        let mut winner = match &self.candidates {
            Candidates::Listed { halving, .. } => self.tournament(&contest, *halving)?,
            Candidates::Auto(auto) => auto.choose(&contest, data)?,
        };
        let history = winner
            .fit
            .as_mut()
            .map(|fit| std::mem::take(&mut fit.history));
        // The held-out rows cannot be spared if they are the latest, or one of only two groups.
        let can_spare = data.times.is_empty() && split::group_count(&data.groups) != 2;
        let is_retrained = parts.len() > 1 || !can_spare || !self.keeps_validated_fit();
        let fit = match winner.fit.filter(|_| !is_retrained) {
            Some(fit) => fit,
            None => contest.train_on_all(&winner.candidates[0].settings, winner.kept_at, data)?,
        };
        let summary = Identification {
            rows: data.len(),
            validation: match self.validation(data) {
                Validation::Folds(_) => Validation::Folds(parts.len()),
                held_out @ Validation::HoldOut(_) => held_out,
            },
            is_retrained,
            errors: Errors::between(&winner.predictions, &references(&parts)),
            candidates: winner.candidates,
            baselines: self.baselines(data, &parts, seed),
            rivals: Vec::new(),
            choice: winner.choice,
            history: history.unwrap_or_default(),
            predictions: winner.predictions,
        };
        Ok(BestModel {
            regressor: fit.regressor,
            description: fit.settled.describe(),
            summary,
        })
    }

    fn tournament(&self, contest: &Contest, halving: bool) -> Result<Winner> {
        let Contest {
            parts,
            seed,
            progress,
            ..
        } = *contest;
        let mut alive: Vec<_> = self.listed().iter().collect();
        let eliminations = if halving {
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
        ranked.splice(..0, finalists.iter().map(Trial::in_full));
        let winner = finalists.into_iter().next();
        let outcome = winner
            .ok_or_else(|| error!("there is no candidate to train"))?
            .outcome?;
        Ok(Winner {
            candidates: ranked,
            fit: Some(outcome.fit),
            kept_at: outcome.kept_at,
            predictions: outcome.predictions,
            choice: None,
        })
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
        let label = if self.listed().len() == 1 {
            "training".into()
        } else {
            format!("search, {}", counted(recipes.len(), "candidate"))
        };
        let task = progress.start(&label, total as u64);
        let run = Run {
            effort,
            sees_validation: true,
            seed,
        };
        let trial = |&recipe| Trial {
            recipe,
            outcome: self.validate(recipe, parts, run, &*task),
        };
        let mut trials: Vec<_> = recipes.par_iter().with_max_len(1).map(trial).collect();
        trials.sort_by(|a, b| a.mse().total_cmp(&b.mse()));
        trials
    }

    /// A full run, which sees the validation rows only if it cannot stop without them.
    pub(super) fn validate_fairly(
        &self,
        recipe: &Recipe,
        parts: &[Part],
        seed: Seed,
    ) -> Result<ValidationResult> {
        let run = Run {
            effort: FULL_EFFORT,
            sees_validation: recipe.needs_validation(),
            seed,
        };
        self.validate(recipe, parts, run, &Silent)
    }

    fn validate(
        &self,
        recipe: &Recipe,
        parts: &[Part],
        run: Run,
        task: &dyn Task,
    ) -> Result<ValidationResult> {
        let fit = |part: &Part| {
            let fitting = Fitting {
                training: &part.training,
                validation: run.sees_validation.then_some(&part.validation),
                scaling: &self.scaling,
                steps: steps(recipe, part, run.effort),
                stop_at: 1.0,
                seed: run.seed,
            };
            let fit = recipe.fit(fitting, task)?;
            let predictions = predict(&fit.regressor, part.validation.inputs.view())?;
            Ok((predictions, fit))
        };
        let fitted = parts.par_iter().map(fit).collect::<Result<Vec<_>>>()?;
        let (predictions, mut fits): (Vec<_>, Vec<_>) = fitted.into_iter().unzip();
        let predictions = predictions.concat();
        let errors = Errors::between(&predictions, &references(parts));
        if !errors.mse.is_finite() {
            return Err(error!(
                "the fit diverged: its validation error is not finite; use a simpler model"
            ));
        }
        let stops: Vec<_> = fits.iter().map(|fit| fit.kept_at).collect();
        Ok(ValidationResult {
            errors,
            predictions,
            fit: fits.swap_remove(0),
            kept_at: statistics::mean(&stops),
        })
    }

    /// Polynomials to compare with. `auto` has them among its candidates.
    fn baselines(&self, data: &Dataset, parts: &[Part], seed: Seed) -> Vec<Candidate> {
        if self.listed().is_empty() || data.has_missing() {
            return Vec::new();
        }
        let (rows, inputs) = parts[0].training.inputs.dim();
        let validated = |recipe: Recipe| {
            let trial = Trial {
                recipe: &recipe,
                outcome: self.validate_fairly(&recipe, parts, seed),
            };
            trial.in_full()
        };
        polynomial::quick(rows, inputs)
            .map(Recipe::from)
            .filter(|recipe| !self.listed().contains(recipe))
            .map(validated)
            .collect()
    }
}

impl Contest<'_> {
    /// Nothing is left to validate on, so the run stops where the parts did best.
    fn train_on_all(&self, recipe: &Recipe, stop_at: f64, data: &Dataset) -> Result<Fit> {
        let steps = recipe.steps(data.len());
        let fitting = Fitting {
            training: data,
            validation: None,
            scaling: &self.plan.scaling,
            steps,
            stop_at,
            seed: self.seed,
        };
        let total = (steps * recipe.members()) as u64;
        let task = self.progress.start("training on all rows", total);
        recipe.fit(fitting, &*task)
    }
}

/// Of the validation rows, part after part.
fn references(parts: &[Part]) -> Vec<f64> {
    let of_parts = parts.iter().map(|part| &part.validation.references);
    of_parts.flatten().copied().collect()
}

fn steps(recipe: &Recipe, part: &Part, effort: f64) -> usize {
    let full = recipe.steps(part.training.len());
    let share = (full as f64 * effort) as usize;
    share.max(FEWEST_STEPS).min(full)
}
