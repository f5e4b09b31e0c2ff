//! Which of the five sources of uncertainty (Bilson et al., 1.2.1) a classifier's PMFs cover.

use crate::learn::classifier::Trainer;
use serde::Serialize;

#[derive(Debug, Clone, Serialize)]
pub struct UncertaintySource {
    pub source: &'static str,
    /// `yes`, `partly`, `no` or `unknown`.
    pub covered: &'static str,
    pub how: &'static str,
}

type Answer = (&'static str, &'static str);

const UNKNOWN: Answer = ("unknown", "it depends on how the model was made");

fn table(
    [training, parameters, new_inputs]: [Answer; 3],
    choice: Answer,
) -> Vec<UncertaintySource> {
    let assignment = (
        "yes",
        "the PMF spreads over the classes that such inputs can have",
    );
    let sources = [
        "1. training data",
        "2. class assignment",
        "3. choice of model",
        "4. model parameters",
        "5. new input data",
    ];
    sources
        .into_iter()
        .zip([training, assignment, choice, parameters, new_inputs])
        .map(|(source, (covered, how))| UncertaintySource {
            source,
            covered,
            how,
        })
        .collect()
}

pub fn of_table(has_passes: bool) -> Vec<UncertaintySource> {
    table(
        [
            UNKNOWN,
            if has_passes {
                (
                    "partly",
                    "by the spread between the passes, if they vary the parameters",
                )
            } else {
                UNKNOWN
            },
            UNKNOWN,
        ],
        UNKNOWN,
    )
}

/// `trainer` is none for a model from elsewhere. The flags say whether the training rows, and the
/// test rows, come with their inputs' uncertainty.
pub fn of_model(
    trainer: Option<&Trainer>,
    [in_training, in_test]: [bool; 2],
) -> Vec<UncertaintySource> {
    let implicit = (
        "no",
        "it is not modelled; only the noise that the rows happen to hold is learned",
    );
    let (training, parameters) = match trainer {
        None => (UNKNOWN, UNKNOWN),
        Some(Trainer::Quadratic) => (
            if in_training {
                (
                    "partly",
                    "the inputs' uncertainty widens each class; errors in the labels are not modelled",
                )
            } else {
                implicit
            },
            ("yes", "the posterior is integrated exactly"),
        ),
        Some(Trainer::Trees(_)) => (
            implicit,
            ("partly", "each tree grows on another bootstrap sample"),
        ),
        Some(Trainer::Network(_)) => (
            implicit,
            ("partly", "Monte Carlo dropout approximates the posterior"),
        ),
        Some(Trainer::Logistic) => (implicit, ("no", "the weights are point estimates")),
    };
    let new_inputs = if in_test {
        ("yes", "the PMF is the mean over realisations of the inputs")
    } else {
        ("no", "the inputs are taken as exact")
    };
    table(
        [training, parameters, new_inputs],
        ("no", "one form of model is assumed"),
    )
}
