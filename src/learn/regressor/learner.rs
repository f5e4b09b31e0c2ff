//! What a kind of regressor provides, and what it is given.

use super::Recipe;
use crate::Result;
use crate::learn::fit::Fitting;
use crate::learn::{Dataset, Epoch, Scaling};
use crate::model::{Form, Scale};
use crate::progress::Task;
use crate::quantity::Seed;
use crate::setting::{AnyKey, Declared, Entry, Keys, Section, Setting};
use ndarray::Array2;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The checked settings of a kind of regressor. They are serialised into the table of candidates.
pub trait Learner {
    /// The values of `train` that this module offers.
    const KINDS: &[Kind];

    /// What training gives. Learners may share a form, as linear ones can a polynomial.
    type Fitted: Form + Serialize + DeserializeOwned;

    /// The name of `Fitted` in a saved model. It can never change.
    const FORM: &str;

    /// Whether `Fitted` holds other regressors, which then do the scaling.
    const HOLDS_REGRESSORS: bool = false;

    /// Whether the fit that was validated on held-out rows is the final model. Other kinds are
    /// trained again on all rows.
    const KEEPS_VALIDATED_FIT: bool = false;

    /// A few words for the report.
    fn describe(&self) -> String;

    /// The one recipe for which this learner only prepares the inputs, if there is one.
    fn inner(&self) -> Option<&Recipe> {
        None
    }

    /// The kind of model, as a sentence names it.
    fn noun(&self) -> &'static str {
        let own = || Self::KINDS.last().map_or("", |kind| kind.noun);
        self.inner().map_or_else(own, Recipe::noun)
    }

    /// Whether inputs may be missing, which NaN marks. Its form must say the same.
    fn takes_missing(&self) -> bool {
        false
    }

    /// Whether only validation rows can tell it when to stop.
    fn needs_validation(&self) -> bool {
        self.inner().is_some_and(Recipe::needs_validation)
    }

    /// The steps of one member's full run on `rows` rows.
    fn steps(&self, rows: usize) -> usize {
        self.inner().map_or(1, |inner| inner.steps(rows))
    }

    /// The number of runs in one training.
    fn members(&self) -> usize {
        self.inner().map_or(1, Recipe::members)
    }

    /// Advances `task` by `problem.steps` for each member.
    fn train(&self, problem: &Problem, task: &dyn Task) -> Result<Trained<Self::Fitted>>;
}

/// One value of `train`, with the keys that go with it. Kinds may share a key.
#[derive(Debug)]
pub struct Kind {
    pub name: &'static str,
    /// Completes "only ... has" in messages.
    pub noun: &'static str,
    pub model_keys: Keys,
    pub training_keys: Keys,
    /// Those of its keys that `[search]` can vary. A random search draws them in this order.
    pub searched: Keys,
    /// The candidates at one point of the search. They may be those of other learners.
    pub recipes: fn(&Stated) -> Result<Vec<Recipe>>,
}

impl Kind {
    pub fn keys(&self) -> Vec<AnyKey> {
        [self.model_keys, self.training_keys].concat()
    }

    pub fn has(&self, key: AnyKey) -> bool {
        self.keys().iter().any(|own| own.name() == key.name())
    }
}

/// What a study states for one point of its search.
#[derive(Debug)]
pub struct Stated<'a> {
    /// The searched keys at this point. They outrank the sections.
    pub point: &'a [Entry<'a>],
    pub model: &'a Section<'a>,
    pub training: &'a Section<'a>,
    pub search: &'a Section<'a>,
}

impl Stated<'_> {
    pub fn get(&self, key: &dyn Declared) -> Option<Entry<'_>> {
        let searched = self.point.iter().copied().find(|entry| entry.is(key));
        searched.or(self.model.get(key)).or(self.training.get(key))
    }

    pub fn read<S: Setting>(&self, key: &S) -> Result<S::Output> {
        key.value(self.get(key))
    }
}

/// The rows that a learner trains on, their scales, and the length of the run.
#[derive(Debug)]
pub struct Problem<'a> {
    pub training: &'a Dataset,
    /// For watching the run and stopping it early.
    pub validation: Option<&'a Dataset>,
    pub scaling: &'a Scaling,
    pub input_scales: &'a [Scale],
    pub target_scale: Scale,
    /// The length of the run's schedule.
    pub steps: usize,
    /// The share of the schedule that is run.
    pub stop_at: f64,
    pub seed: Seed,
}

impl Problem<'_> {
    pub fn scaled_inputs(&self, rows: &Dataset) -> Array2<f64> {
        Scale::apply_all(self.input_scales, rows.inputs.view())
    }

    pub fn scaled_targets(&self, rows: &Dataset) -> Vec<f64> {
        let references = rows.references.iter();
        references
            .map(|&value| self.target_scale.apply(value))
            .collect()
    }

    /// What a regressor inside the form trains on, if the form applies `change` to the inputs.
    pub fn within(&self, change: impl Fn(Array2<f64>) -> Array2<f64>) -> InnerRows {
        let changed = |rows: &Dataset| Dataset {
            inputs: change(self.scaled_inputs(rows)),
            ..rows.clone()
        };
        InnerRows {
            training: changed(self.training),
            validation: self.validation.map(changed),
            scaling: self.scaling.after_logarithms(self.training),
        }
    }
}

#[derive(Debug)]
pub struct InnerRows {
    pub training: Dataset,
    pub validation: Option<Dataset>,
    pub scaling: Scaling,
}

impl InnerRows {
    /// With the run and the seed of `outer`.
    pub(super) fn fitting(&self, outer: &Problem) -> Fitting<'_> {
        Fitting {
            training: &self.training,
            validation: self.validation.as_ref(),
            scaling: &self.scaling,
            steps: outer.steps,
            stop_at: outer.stop_at,
            seed: outer.seed,
        }
    }
}

/// A fitted form, and how its training went.
#[derive(Debug)]
pub struct Trained<F> {
    pub form: F,
    /// The run of the first member.
    pub history: Vec<Epoch>,
    /// The share of the schedule after which the kept form was reached.
    pub kept_at: f64,
    /// The recipe with what training chose filled in, if it chose anything.
    pub settled: Option<Recipe>,
}

impl<F: Form> Trained<F> {
    /// A form that was fitted in one step.
    pub fn at_once(form: F) -> Self {
        Self {
            form,
            history: Vec::new(),
            kept_at: 1.0,
            settled: None,
        }
    }

    pub fn settled_as(self, recipe: impl Into<Recipe>) -> Self {
        Self {
            settled: Some(recipe.into()),
            ..self
        }
    }

    pub(super) fn boxed(self) -> Trained<Box<dyn Form>> {
        Trained {
            form: Box::new(self.form),
            history: self.history,
            kept_at: self.kept_at,
            settled: self.settled,
        }
    }
}
