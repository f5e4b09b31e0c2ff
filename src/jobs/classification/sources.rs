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

/// Whether the PMFs cover a source, with the reason.
#[derive(Clone, Copy)]
enum Covered {
    Yes(&'static str),
    Partly(&'static str),
    No(&'static str),
    Unknown,
}

use Covered::{No, Partly, Unknown, Yes};

impl Covered {
    fn for_source(self, source: &'static str) -> UncertaintySource {
        let (covered, how) = match self {
            Yes(how) => ("yes", how),
            Partly(how) => ("partly", how),
            No(how) => ("no", how),
            Unknown => ("unknown", "it depends on how the model was made"),
        };
        UncertaintySource {
            source,
            covered,
            how,
        }
    }
}

/// The sources whose answer varies. Any PMF covers the fifth, the assignment of classes.
struct Answers {
    training_data: Covered,
    choice_of_model: Covered,
    parameters: Covered,
    new_inputs: Covered,
}

impl Answers {
    fn listed(self) -> Vec<UncertaintySource> {
        let assignment = Yes("the PMF spreads over the classes that such inputs can have");
        vec![
            self.training_data.for_source("1. training data"),
            assignment.for_source("2. class assignment"),
            self.choice_of_model.for_source("3. choice of model"),
            self.parameters.for_source("4. model parameters"),
            self.new_inputs.for_source("5. new input data"),
        ]
    }
}

pub fn of_table(has_passes: bool) -> Vec<UncertaintySource> {
    let parameters = if has_passes {
        Partly("by the spread between the passes, if they vary the parameters")
    } else {
        Unknown
    };
    let answers = Answers {
        training_data: Unknown,
        choice_of_model: Unknown,
        parameters,
        new_inputs: Unknown,
    };
    answers.listed()
}

/// Which rows come with the uncertainty of their inputs.
#[derive(Debug, Clone, Copy)]
pub struct UncertainInputs {
    pub in_training: bool,
    pub in_test: bool,
}

/// `trainer` is none for a model from elsewhere.
pub fn of_model(trainer: Option<&Trainer>, uncertain: UncertainInputs) -> Vec<UncertaintySource> {
    let training_data = match trainer {
        None => Unknown,
        Some(Trainer::Quadratic) if uncertain.in_training => Partly(
            "the inputs' uncertainty widens each class; errors in the labels are not modelled",
        ),
        Some(_) => No("it is not modelled; only the noise that the rows happen to hold is learned"),
    };
    let parameters = match trainer {
        None => Unknown,
        Some(Trainer::Quadratic) => Yes("the posterior is integrated exactly"),
        Some(Trainer::Trees(_)) => Partly("each tree grows on another bootstrap sample"),
        Some(Trainer::Network(_)) => Partly("Monte Carlo dropout approximates the posterior"),
        Some(Trainer::Logistic) => No("the weights are point estimates"),
    };
    let new_inputs = if uncertain.in_test {
        Yes("the PMF is the mean over realisations of the inputs")
    } else {
        No("the inputs are taken as exact")
    };
    let answers = Answers {
        training_data,
        choice_of_model: No("one form of model is assumed"),
        parameters,
        new_inputs,
    };
    answers.listed()
}
