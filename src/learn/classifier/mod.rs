//! Trains classifiers. The references of their data are the indices of the classes.

#[cfg(feature = "deep")]
mod deep;
mod logistic;
mod quadratic;
mod trees;

use super::{Dataset, ScalingMethod};
use crate::Result;
use crate::model::Scale;
use crate::model::classifier::{Architecture, Classifier, Rule};
use crate::progress::Progress;
use crate::quantity::Seed;
use crate::quantity::rounding::number;
use ndarray::Array2;

/// Changes that leave a signal's class as it is, made at random in training.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Augmentation {
    /// A part of the signal, played up to 1.4 times faster or slower.
    Stretch,
    Reverse,
    Invert,
}

#[derive(Debug, Clone)]
#[cfg_attr(not(feature = "deep"), expect(dead_code))]
pub struct NetworkSettings {
    pub architecture: Architecture,
    pub passes: usize,
    pub epochs: usize,
    pub batch_size: usize,
    pub learning_rate: f64,
    pub weight_decay: f64,
    pub augmentations: Vec<Augmentation>,
}

#[derive(Debug, Clone)]
pub enum Trainer {
    Quadratic,
    Trees(usize),
    Logistic,
    Network(NetworkSettings),
}

/// The realisations of an observation's inputs, by its row.
pub type Realisations<'a> = &'a (dyn Fn(usize) -> Result<Array2<f64>> + Sync);

impl Trainer {
    pub fn describe(&self) -> String {
        match self {
            Self::Quadratic => "Bayesian QDA".into(),
            Self::Trees(count) => format!("the votes of {count} trees"),
            Self::Logistic => "logistic regression".into(),
            Self::Network(NetworkSettings {
                architecture: shape,
                passes,
                ..
            }) => {
                let kind = if shape.signal.is_some() {
                    format!(
                        "a residual CNN of {} blocks with {} channels",
                        shape.depth, shape.width
                    )
                } else {
                    format!("an MLP {}×{}", shape.depth, shape.width)
                };
                format!(
                    "{kind}, {passes} passes with a dropout of {}",
                    number(shape.dropout)
                )
            }
        }
    }

    /// The scale of each input. Trees need none.
    fn scales(&self, data: &Dataset) -> Vec<Scale> {
        let standard = |values: Vec<f64>| ScalingMethod::Standard.fit(values, false);
        match self {
            Self::Trees(_) => {
                let unchanged = Scale {
                    logarithmic: false,
                    origin: 0.0,
                    span: 1.0,
                };
                vec![unchanged; data.names.len()]
            }
            // The samples of a signal share one scale.
            Self::Network(settings) if settings.architecture.signal.is_some() => {
                vec![standard(data.inputs.iter().copied().collect()); data.names.len()]
            }
            _ => {
                let columns = data.inputs.columns().into_iter();
                columns.map(|column| standard(column.to_vec())).collect()
            }
        }
    }

    /// Only the quadratic discriminant uses the `realisations`; the others learn from their means.
    pub fn train(
        &self,
        data: &Dataset,
        classes: &[String],
        realisations: Realisations,
        seed: Seed,
        progress: &dyn Progress,
    ) -> Result<Classifier> {
        let scales = self.scales(data);
        let rows = Scale::apply_all(&scales, data.inputs.view());
        let labels: Vec<_> = data
            .references
            .iter()
            .map(|&class| class as usize)
            .collect();
        let rule = match self {
            Self::Quadratic => {
                let scaled = |row| Ok(Scale::apply_all(&scales, realisations(row)?.view()));
                Rule::Quadratic(quadratic::fit(&labels, classes.len(), &scaled)?)
            }
            &Self::Trees(count) => {
                let task = progress.start("growing trees", count as u64);
                let trees = trees::bag(rows.view(), &labels, classes.len(), count, seed, &*task);
                Rule::Trees(trees)
            }
            Self::Logistic => logistic::fit(rows.view(), &labels, classes.len())?,
            #[cfg(feature = "deep")]
            Self::Network(settings) => Rule::Network(deep::fit(
                rows.view(),
                &labels,
                classes.len(),
                settings,
                seed,
                progress,
            )?),
            #[cfg(not(feature = "deep"))]
            Self::Network(_) => {
                crate::error::bail!(
                    "this build of mlgum has no dropout networks; build it with the feature `deep`"
                )
            }
        };
        Ok(Classifier {
            inputs: data.names.clone(),
            classes: classes.to_vec(),
            scales,
            rule,
        })
    }
}

#[cfg(test)]
mod tests;
