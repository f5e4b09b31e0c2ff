//! `train = "auto"`: validates every kind of regressor that suits the rows, and takes the simplest
//! that no other clearly beats.

mod comparison;
mod entrants;
mod ladder;
mod rivals;

pub use rivals::Alternatives;

use super::regressor::spectral::{Bands, Treatment};
use super::regressor::{Kind, Stated};
use super::search::{Candidate, Part, Plan, Trial, Winner};
use super::{Dataset, Recipe};
use crate::Result;
use crate::error::{counted, error};
use crate::progress::Progress;
use crate::quantity::Seed;
use crate::setting::{Flag, keys};
use comparison::Judge;
use ladder::{Entrant, Ladder, Outcome, Rung};
use rayon::prelude::*;
use serde::Serialize;

keys! {
    KEYS:
    /// Whether auto leaves out trees, which are step functions
    SMOOTH: bool = "smooth", Flag, default false;
}

/// Its candidates depend on the rows, so it lists none beforehand.
pub const KIND: Kind = Kind {
    name: "auto",
    noun: "`train = \"auto\"`",
    model_keys: KEYS,
    training_keys: &[],
    searched: &[],
    recipes: |_| Ok(Vec::new()),
};

/// What a study says of the inputs as a spectrum.
#[derive(Debug, Clone)]
enum Spectrum {
    /// Where it is, if that is stated. The usual treatments are tried on one that is found.
    Open(Option<Bands>),
    /// The one treatment, or none.
    Settled(Option<Treatment>),
}

#[derive(Debug, Clone)]
pub struct Auto {
    is_smooth_only: bool,
    spectrum: Spectrum,
    /// Whether any training or calibration row lacks an input.
    pub meets_missing: bool,
}

/// Why `auto` took its model.
#[derive(Debug, Clone, Serialize)]
pub struct Choice {
    /// Whether the model holds no trees.
    pub smooth: bool,
    pub smooth_only: bool,
    pub reason: String,
}

impl Auto {
    pub fn read(stated: &Stated) -> Result<Self> {
        let spectrum = if Treatment::is_stated(stated) {
            Spectrum::Settled(Treatment::read(stated)?)
        } else {
            Treatment::refuse_filter_keys(stated)?;
            Spectrum::Open(Bands::read(stated)?)
        };
        Ok(Self {
            is_smooth_only: stated.read(&SMOOTH)?,
            spectrum,
            meets_missing: false,
        })
    }

    /// Planes come first, and their choice settles how a spectrum is treated for the slower kinds.
    pub(super) fn choose(&self, contest: &Contest, data: &Dataset) -> Result<Winner> {
        let treatments = self.treatments(data)?;
        let planes = self.planes(data, &treatments);
        let mut trials = contest.run(&planes, "linear model");
        let per_treatment = planes.len() / treatments.len();
        let rung = |index: usize| match index {
            _ if index < per_treatment => Rung::PlainPlane,
            _ if index < planes.len() => Rung::Plane,
            _ => Rung::Smooth,
        };
        let judge = Judge::of(contest.parts);
        let validated = Entrant::all_of(&trials, rung);
        let favourite = Ladder::new(&validated, &judge, data.len()).best_plane();
        let place = favourite.and_then(|best| planes.iter().position(|one| *one == best.recipe));
        let treatment = treatments[place.unwrap_or(0) / per_treatment].as_ref();

        let mut others = entrants::curves(data, contest.parts);
        others.extend(entrants::networks(data, contest.parts));
        if !self.is_smooth_only {
            others.extend(entrants::trees());
        }
        let dressed = |recipe| self.dressed(recipe, treatment);
        let others: Vec<_> = others.into_iter().map(dressed).collect();
        trials.extend(contest.run(&others, "other model"));

        let validated = Entrant::all_of(&trials, rung);
        match Ladder::new(&validated, &judge, data.len()).climb(self.is_smooth_only) {
            Some(outcome) => Ok(self.winner(&trials, outcome)),
            None => {
                let failure = trials.into_iter().find_map(|trial| trial.outcome.err());
                Err(failure.unwrap_or_else(|| error!("there is no candidate to train")))
            }
        }
    }

    fn winner(&self, trials: &[Trial], outcome: Outcome) -> Winner {
        let mut candidates: Vec<_> = trials.iter().map(Trial::in_full).collect();
        for blend in outcome.blends {
            if candidates.iter().all(|one| one.settings != blend.settings) {
                candidates.push(blend);
            }
        }
        let chosen = outcome.chosen;
        let is_other = |one: &Candidate| one.settings != chosen.recipe;
        candidates
            .sort_by(|a, b| (is_other(a).cmp(&is_other(b))).then(a.mse().total_cmp(&b.mse())));
        Winner {
            candidates,
            fit: None,
            kept_at: chosen.stop_at,
            choice: Some(Choice {
                smooth: chosen.rung < Rung::Trees,
                smooth_only: self.is_smooth_only,
                reason: outcome.reason,
            }),
            predictions: chosen.predictions,
        }
    }

    /// There is one at least, and the plainest is first.
    fn treatments(&self, data: &Dataset) -> Result<Vec<Option<Treatment>>> {
        let bands = match &self.spectrum {
            Spectrum::Settled(only) => return Ok(vec![only.clone()]),
            Spectrum::Open(Some(stated)) => Some(stated.among(&data.names)?),
            Spectrum::Open(None) => entrants::find_spectrum(data),
        };
        let usual = bands.map(|bands| entrants::treatments(bands, data));
        let treated = usual.into_iter().flatten().map(Some);
        Ok(std::iter::once(None).chain(treated).collect())
    }

    /// Every plane after the first treatment, then every plane after the second, and so on.
    fn planes(&self, data: &Dataset, treatments: &[Option<Treatment>]) -> Vec<Recipe> {
        let planes = treatments.iter().flat_map(|treatment| {
            let planes = entrants::planes(data).into_iter();
            planes.map(move |plane| self.dressed(plane, treatment.as_ref()))
        });
        planes.collect()
    }

    fn dressed(&self, recipe: Recipe, treatment: Option<&Treatment>) -> Recipe {
        let treated = match treatment {
            Some(treatment) => treatment.before(recipe),
            None => recipe,
        };
        entrants::able_to_meet(self.meets_missing, treated)
    }
}

/// The splits on which recipes are compared.
#[derive(Debug)]
pub(super) struct Contest<'a> {
    pub plan: &'a Plan,
    pub parts: &'a [Part],
    pub seed: Seed,
    pub progress: &'a dyn Progress,
}

impl Contest<'_> {
    /// A trial for each recipe, in order. Only those that cannot do without the validation rows see
    /// them: a network that stopped at its luckiest epoch would look better than it is.
    fn run<'r>(&self, recipes: &'r [Recipe], noun: &str) -> Vec<Trial<'r>> {
        let label = format!("trying {}", counted(recipes.len(), noun));
        let task = self.progress.start(&label, recipes.len() as u64);
        let trial = |recipe: &'r Recipe| {
            let outcome = self.plan.validate_fairly(recipe, self.parts, self.seed);
            task.advance(1);
            Trial { recipe, outcome }
        };
        recipes.par_iter().with_max_len(1).map(trial).collect()
    }
}
