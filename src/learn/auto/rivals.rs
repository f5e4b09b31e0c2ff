//! What other kinds of model achieve on the same rows. Advice to change the model rests on this.

use super::comparison::Judge;
use super::ladder::STEP_TO_TREES;
use super::{Auto, Contest, Spectrum, entrants};
use crate::Result;
use crate::learn::search::{Candidate, Identification, Part, Plan, Trial};
use crate::learn::{Dataset, Recipe};
use crate::progress::Progress;
use crate::quantity::Seed;

/// Rivals train on no more rows than this, so that advice stays cheap beside the training itself.
const MOST_ROWS: usize = 10_000;

/// A kind of model that did clearly better than the chosen one.
#[derive(Debug, Clone)]
pub struct Rival {
    pub description: String,
    /// The share by which its validation RMSE is lower.
    pub gain: f64,
}

#[derive(Debug, Clone)]
pub struct Alternatives {
    /// The kinds that were validated, in words.
    pub tried: Vec<&'static str>,
    /// The rows that they trained on, if those were only a sample.
    pub sampled_rows: Option<usize>,
    pub better: Option<Rival>,
}

impl Alternatives {
    fn among(candidates: &[Candidate]) -> Self {
        let mut tried = Vec::new();
        for candidate in candidates.iter().filter(|one| one.errors.is_some()) {
            let is_blend = matches!(candidate.settings, Recipe::Blend(_));
            if !is_blend && !tried.contains(&candidate.settings.noun()) {
                tried.push(candidate.settings.noun());
            }
        }
        Self {
            tried,
            sampled_rows: None,
            better: None,
        }
    }
}

impl Identification {
    /// What `auto` has tried, if it chose the model.
    pub fn alternatives(&self) -> Option<Alternatives> {
        (self.choice.as_ref()).map(|_| Alternatives::among(&self.candidates))
    }
}

impl Plan {
    /// Validates the quick kinds on the splits that chose the model, and adds them to `found`.
    pub fn try_rivals(
        &self,
        data: &Dataset,
        found: &mut Identification,
        seed: Seed,
        progress: &dyn Progress,
    ) -> Result<Alternatives> {
        let mut parts = self.parts(data, seed)?;
        let is_sampled = parts.iter().any(|part| part.training.len() > MOST_ROWS);
        for Part { training, .. } in parts.iter_mut().filter(|_| is_sampled) {
            let mut sample = seed.child("rivals").permutation(training.len());
            sample.truncate(MOST_ROWS);
            *training = training.select(&sample);
        }
        let recipes = rivals(&parts, found, data.has_missing())?;
        let contest = Contest {
            plan: self,
            parts: &parts,
            seed,
            progress,
        };
        let mut trials = contest.run(&recipes, "other model");
        trials.sort_by(|a, b| a.mse().total_cmp(&b.mse()));
        found.rivals = trials.iter().map(Trial::in_full).collect();

        let judge = Judge::of(&parts);
        let as_rival = |trial: &Trial| {
            let predictions = &trial.outcome.as_ref().ok()?.predictions;
            let is_better = judge.is_clearly_better(predictions, &found.predictions, STEP_TO_TREES);
            is_better.then(|| Rival {
                description: trial.recipe.describe(),
                gain: judge.gain(predictions, &found.predictions),
            })
        };
        Ok(Alternatives {
            sampled_rows: is_sampled.then_some(MOST_ROWS),
            better: trials.iter().find_map(as_rival),
            ..Alternatives::among(&found.rivals)
        })
    }
}

/// The entrants of `auto` that are not in the table yet, apart from the networks, which are slow.
fn rivals(parts: &[Part], found: &Identification, meets_missing: bool) -> Result<Vec<Recipe>> {
    let data = &parts[0].training;
    let auto = Auto {
        is_smooth_only: false,
        spectrum: Spectrum::Open(None),
        meets_missing,
    };
    let mut recipes = auto.planes(data, &auto.treatments(data)?);
    let others = (entrants::curves(data, parts).into_iter()).chain(entrants::trees());
    recipes.extend(others.map(|recipe| auto.dressed(recipe, None)));
    recipes.retain(|recipe| found.candidates.iter().all(|one| one.settings != *recipe));
    Ok(recipes)
}
