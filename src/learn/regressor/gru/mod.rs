//! A recurrent network over the window of `lags`.

#[cfg(feature = "deep")]
mod descent;

use super::mlp::{BATCH_SIZE, EPOCHS, LEARNING_RATE, WEIGHT_DECAY, WIDTH};
use super::{Kind, Learner, Problem, Recipe, Stated, Trained};
use crate::Result;
use crate::error::bail;
use crate::model::Gru;
use crate::progress::Task;
use crate::quantity::rounding::number;
use serde::Serialize;

const USUAL_WIDTH: usize = 16;
/// Training keeps every row's state for its gradients.
const WIDEST: usize = 1024;
/// Without `epochs`, a run has about this many steps. Each goes through the whole window, so they
/// are far fewer than an MLP's.
const USUAL_STEPS: usize = 600;

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct GruSettings {
    pub width: usize,
    pub learning_rate: f64,
    pub weight_decay: f64,
    pub batch_size: usize,
    pub epochs: Option<usize>,
}

fn recipes(stated: &Stated) -> Result<Vec<Recipe>> {
    let width = stated.get(&WIDTH).map(|entry| entry.count(1..=WIDEST));
    let settings = GruSettings {
        width: width.transpose()?.unwrap_or(USUAL_WIDTH),
        learning_rate: stated.read(&LEARNING_RATE)?,
        weight_decay: stated.read(&WEIGHT_DECAY)?,
        batch_size: stated.read(&BATCH_SIZE)?,
        epochs: stated.read(&EPOCHS)?,
    };
    Ok(vec![settings.into()])
}

impl Learner for GruSettings {
    const KINDS: &[Kind] = &[Kind {
        name: "gru",
        noun: "a GRU",
        model_keys: &[&WIDTH],
        training_keys: &[&EPOCHS, &BATCH_SIZE, &LEARNING_RATE, &WEIGHT_DECAY],
        searched: &[&WIDTH, &LEARNING_RATE, &BATCH_SIZE, &WEIGHT_DECAY],
        recipes,
    }];

    type Fitted = Gru;
    const FORM: &str = "gru";
    const KEEPS_VALIDATED_FIT: bool = true;

    fn describe(&self) -> String {
        let mut text = format!(
            "GRU of width {}, rate {}, batch {}",
            self.width,
            number(self.learning_rate),
            self.batch_size
        );
        if self.weight_decay > 0.0 {
            text = format!("{text}, weight decay {}", number(self.weight_decay));
        }
        text
    }

    fn steps(&self, rows: usize) -> usize {
        let per_epoch = rows.div_ceil(self.batch_size);
        per_epoch * self.epochs.unwrap_or(USUAL_STEPS.div_ceil(per_epoch))
    }

    #[cfg_attr(not(feature = "deep"), expect(unused_variables))]
    fn train(&self, problem: &Problem, task: &dyn Task) -> Result<Trained<Gru>> {
        if problem.training.lags == 0 {
            bail!("a GRU runs over a window of earlier rows; give [model] their number as `lags`");
        }
        #[cfg(feature = "deep")]
        return descent::train(self, problem, task);
        #[cfg(not(feature = "deep"))]
        bail!("this build of mlgum cannot train a GRU; build it with the feature `deep`")
    }
}
