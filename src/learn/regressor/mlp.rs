//! A multilayer perceptron (MLP), or an ensemble of them.

use super::{Kind, Learner, Problem, Recipe, Stated, Trained};
use crate::Result;
use crate::learn::descent::{Run, ScaledRows};
use crate::learn::{Dataset, Decay};
use crate::model::{Activation, Form, Network};
use crate::progress::Task;
use crate::quantity::rounding::number;
use crate::quantity::statistics;
use crate::setting::{Choice, Count, List, Number, keys};
use ndarray::ArrayView2;
use rayon::prelude::*;
use serde::Serialize;

const USUAL_WIDTH: usize = 64;
const USUAL_LAYERS: usize = 3;
const WIDEST: usize = 100_000;
/// More would not fit in memory with their gradients and moments.
const MOST_WEIGHTS: usize = 50_000_000;
/// Without `epochs`, a run has about this many steps, within the two limits below.
const USUAL_STEPS: usize = 20_000;
const FEWEST_EPOCHS: usize = 20;
const MOST_EPOCHS: usize = 2000;

keys! {
    MODEL_KEYS:
    /// The widths of the hidden layers
    HIDDEN: Vec<usize> = "hidden", List(Count::between(1, WIDEST)),
        default vec![USUAL_WIDTH; USUAL_LAYERS];
    /// The number of hidden layers
    LAYERS: usize = "layers", Count::between(1, 1000);
    /// The units in a layer
    pub WIDTH: usize = "width", Count::between(1, WIDEST);
    /// The function between layers. A smooth one keeps sensitivities from jumping
    ACTIVATION: Activation = "activation", Choice(&Activation::NAMED), default Activation::Silu;
    /// The networks in an ensemble
    MEMBERS: usize = "members", Count::between(1, 100), default 1;
}

keys! {
    TRAINING_KEYS:
    /// Passes over the rows
    pub EPOCHS: usize = "epochs", Count::between(1, 1_000_000);
    /// The rows in a step
    pub BATCH_SIZE: usize = "batch_size", Count::between(1, 1_000_000), default 64;
    /// Adam's learning rate. For boosting, each tree's weight, by default 0.05
    pub LEARNING_RATE: f64 = "learning_rate", Number::POSITIVE, default 0.01;
    /// How the learning rate falls
    DECAY: Decay = "decay", Choice(&Decay::NAMED), default Decay::Cosine;
    /// Decoupled weight decay
    pub WEIGHT_DECAY: f64 = "weight_decay", Number::NOT_NEGATIVE, default 0.0;
    /// The epochs without a better validation error after which training stops
    PATIENCE: usize = "patience", Count::between(1, 1_000_000);
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct MlpSettings {
    pub hidden: Vec<usize>,
    pub activation: Activation,
    pub members: usize,
    pub learning_rate: f64,
    pub decay: Decay,
    pub weight_decay: f64,
    pub batch_size: usize,
    pub epochs: Option<usize>,
    pub patience: Option<usize>,
}

impl Default for MlpSettings {
    fn default() -> Self {
        Self {
            hidden: (HIDDEN.default)(),
            activation: (ACTIVATION.default)(),
            members: (MEMBERS.default)(),
            learning_rate: (LEARNING_RATE.default)(),
            decay: (DECAY.default)(),
            weight_decay: (WEIGHT_DECAY.default)(),
            batch_size: (BATCH_SIZE.default)(),
            epochs: None,
            patience: None,
        }
    }
}

fn recipes(stated: &Stated) -> Result<Vec<Recipe>> {
    let hidden = hidden_widths(stated)?;
    let members = stated.read(&MEMBERS)?;
    let weights: usize = hidden
        .array_windows()
        .map(|[from, to]| from * to * members)
        .sum();
    if weights > MOST_WEIGHTS {
        return Err(stated.model.error(format!(
            "the model would have more than {MOST_WEIGHTS} weights, which is the limit; \
             make it narrower"
        )));
    }
    let settings = MlpSettings {
        hidden,
        members,
        activation: stated.read(&ACTIVATION)?,
        learning_rate: stated.read(&LEARNING_RATE)?,
        decay: stated.read(&DECAY)?,
        weight_decay: stated.read(&WEIGHT_DECAY)?,
        batch_size: stated.read(&BATCH_SIZE)?,
        epochs: stated.read(&EPOCHS)?,
        patience: stated.read(&PATIENCE)?,
    };
    Ok(vec![settings.into()])
}

/// From `hidden`, or from `layers` and `width`. The search's way of stating them comes first.
fn hidden_widths(stated: &Stated) -> Result<Vec<usize>> {
    let mut ways = Vec::new();
    for section in [stated.search, stated.model] {
        ways.extend(section.one_of(&[&HIDDEN, &LAYERS])?);
        ways.extend(section.one_of(&[&HIDDEN, &WIDTH])?);
    }
    let listed = stated.read(&HIDDEN)?;
    // A section that uses `hidden` gives it twice above, once for each rival.
    if ways.iter().take(2).all(|entry| entry.is(&HIDDEN)) {
        return Ok(listed);
    }
    let width = stated.read(&WIDTH)?.or(listed.first().copied());
    let layers = stated.read(&LAYERS)?.unwrap_or(listed.len());
    Ok(vec![width.unwrap_or(USUAL_WIDTH); layers])
}

impl Learner for MlpSettings {
    const KINDS: &[Kind] = &[Kind {
        name: "mlp",
        noun: "an MLP",
        model_keys: MODEL_KEYS,
        training_keys: TRAINING_KEYS,
        searched: &[
            &HIDDEN,
            &LAYERS,
            &WIDTH,
            &ACTIVATION,
            &LEARNING_RATE,
            &BATCH_SIZE,
            &WEIGHT_DECAY,
        ],
        recipes,
    }];

    type Fitted = Vec<Network>;
    const FORM: &str = "networks";
    const KEEPS_VALIDATED_FIT: bool = true;

    fn describe(&self) -> String {
        let shape = match &self.hidden[..] {
            [first, rest @ ..] if rest.iter().all(|width| width == first) => {
                format!("{}×{first}", self.hidden.len())
            }
            widths => format!("{widths:?}"),
        };
        let mut text = format!(
            "MLP {shape} {}, rate {}, batch {}",
            self.activation.name(),
            number(self.learning_rate),
            self.batch_size
        );
        if self.members > 1 {
            text = format!("ensemble of {} × {text}", self.members);
        }
        if self.weight_decay > 0.0 {
            text = format!("{text}, weight decay {}", number(self.weight_decay));
        }
        text
    }

    fn steps(&self, rows: usize) -> usize {
        let per_epoch = rows.div_ceil(self.batch_size);
        let usual_epochs = (USUAL_STEPS / per_epoch).clamp(FEWEST_EPOCHS, MOST_EPOCHS);
        per_epoch * self.epochs.unwrap_or(usual_epochs)
    }

    fn members(&self) -> usize {
        self.members
    }

    fn train(&self, problem: &Problem, task: &dyn Task) -> Result<Trained<Vec<Network>>> {
        let training = scaled(problem, problem.training);
        let validation = problem.validation.map(|rows| scaled(problem, rows));
        let run = Run {
            settings: self,
            training: &training,
            validation: validation.as_ref(),
            target: problem.target_scale,
            steps: problem.steps,
            stop_at: problem.stop_at,
        };
        let mut members = (0..self.members)
            .into_par_iter()
            .map(|member| run.train(problem.seed.nth(member), task))
            .collect::<Result<Vec<_>>>()?;
        let kept_at: Vec<_> = members.iter().map(|member| member.kept_at).collect();
        Ok(Trained {
            history: std::mem::take(&mut members[0].history),
            kept_at: statistics::mean(&kept_at),
            form: members.into_iter().map(|member| member.form).collect(),
            settled: None,
        })
    }
}

fn scaled<'a>(problem: &Problem, rows: &'a Dataset) -> ScaledRows<'a> {
    ScaledRows {
        inputs: problem.scaled_inputs(rows).mapv(|x| x as f32),
        references: &rows.references,
    }
}

/// One network, or the members of an ensemble.
impl Form for Vec<Network> {
    fn members(&self, scaled: ArrayView2<f64>) -> Vec<Vec<f64>> {
        let single = scaled.mapv(|x| x as f32);
        self.iter()
            .map(|network| network.predict(single.view()))
            .collect()
    }

    fn slopes(&self, scaled: ndarray::ArrayView1<f64>) -> Option<ndarray::Array1<f64>> {
        let mut sum = ndarray::Array1::zeros(scaled.len());
        for network in self {
            sum += &network.slopes(scaled)?;
        }
        Some(sum / self.len() as f64)
    }

    fn is_well_formed(&self, inputs: usize) -> bool {
        !self.is_empty() && self.iter().all(|network| network.is_well_formed(inputs))
    }
}
