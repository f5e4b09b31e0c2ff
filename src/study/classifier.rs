//! A classifier's `[model]` and `[training]`.

use super::model::{INPUTS, ONLY_TRAINED, ONNX, OUTPUTS, ReadyModel, SAVED};
use super::observations::ROW_KEYS;
use super::tables::TABLE_KEYS;
use super::training::FOLDS;
use super::{Context, categories, imported};
use crate::Result;
use crate::files::probabilities::labels;
use crate::files::saved::CalibratedModel;
use crate::learn::Dataset;
use crate::learn::classifier::{Augmentation, NetworkSettings, Trainer};
use crate::model::classifier::{Architecture, Signal};
use crate::setting::{AnyKey, Choice, Count, Entry, Flag, Keys, List, Number, Section, Text, keys};

/// A CNN's blocks halve the signal, so a shorter one leaves nothing.
const SHORTEST_SIGNAL: usize = 16;
/// By default the autocorrelation's lags span the signal's length over this.
const USUAL_LAG_DIVISOR: usize = 6;
const CNN_DEPTH: usize = 4;
const CNN_WIDTH: usize = 16;
const MLP_DEPTH: usize = 2;
const MLP_WIDTH: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Qda,
    Trees,
    Logistic,
    Mlp,
    Cnn,
}

const KINDS: [(&str, Kind); 5] = [
    ("qda", Kind::Qda),
    ("trees", Kind::Trees),
    ("logistic", Kind::Logistic),
    ("mlp", Kind::Mlp),
    ("cnn", Kind::Cnn),
];

/// The lags are filled in from `lags`.
const SIGNALS: [(&str, Signal); 3] = [
    ("standardised", Signal::Standardised),
    ("raw", Signal::Raw),
    ("autocorrelation", Signal::Autocorrelation(0)),
];

const AUGMENTATIONS: [(&str, Augmentation); 3] = [
    ("stretch", Augmentation::Stretch),
    ("reverse", Augmentation::Reverse),
    ("invert", Augmentation::Invert),
];

keys! {
    TRAIN_KEYS:
    /// The kind of classifier to train
    TRAIN: Kind = "train", Choice(&KINDS);
}

keys! {
    GRAPH_KEYS:
    /// Names a graph's outputs, in order
    CLASSES = "classes", List(Text);
    /// Apply a softmax to a graph's outputs
    LOGITS: bool = "logits", Flag, default false;
}

keys! {
    TREE_KEYS:
    /// The trees in the bag
    TREES: usize = "trees", Count::between(1, 10_000), default 200;
}

keys! {
    NETWORK_KEYS:
    /// A classifier's layers or blocks
    DEPTH: usize = "depth", Count::between(1, 50);
    /// The units or channels in a classifier's layer
    WIDTH: usize = "width", Count::between(1, 1024);
    /// The probability of dropout
    DROPOUT: f64 = "dropout", Number::between(0.0, 0.9, "a probability from 0 to 0.9"), default 0.1;
    /// The passes with dropout on
    PASSES: usize = "passes", Count::between(1, 1000), default 30;
}

keys! {
    SIGNAL_KEYS:
    /// What a CNN is shown
    SIGNAL: Signal = "signal", Choice(&SIGNALS), default Signal::Standardised;
    /// The lags of the autocorrelation
    LAGS = "lags", Count::at_least(1);
    /// Changes made to training signals
    AUGMENT: Vec<Augmentation> = "augment", List(Choice(&AUGMENTATIONS)), default Vec::new();
}

keys! {
    OPTIMISER_KEYS:
    /// A classifier's passes over the rows
    EPOCHS: usize = "epochs", Count::between(1, 100_000), default 30;
    /// A classifier's rows in a step
    BATCH_SIZE: usize = "batch_size", Count::between(1, 100_000), default 32;
    /// A classifier's learning rate
    LEARNING_RATE: f64 = "learning_rate", Number::POSITIVE, default 0.003;
    /// A classifier's decoupled weight decay
    WEIGHT_DECAY: f64 = "weight_decay", Number::NOT_NEGATIVE, default 0.01;
}

/// The keys that say where a classifier comes from; a study has one of them.
pub fn sources() -> Vec<AnyKey> {
    [TRAIN_KEYS, &[&ONNX, &SAVED]].concat()
}

pub fn is_trained(source: Entry) -> bool {
    source.is(&TRAIN)
}

pub fn model_keys() -> Vec<AnyKey> {
    let interface: Keys = &[&INPUTS, &OUTPUTS];
    [
        &sources(),
        interface,
        categories::KEYS,
        GRAPH_KEYS,
        TREE_KEYS,
        NETWORK_KEYS,
        SIGNAL_KEYS,
    ]
    .concat()
}

pub fn training_keys() -> Vec<AnyKey> {
    [ROW_KEYS, &[&FOLDS], OPTIMISER_KEYS, TABLE_KEYS].concat()
}

/// `train` is the entry of that name in `model`.
pub fn trainer(
    train: Entry,
    model: &Section,
    training: &Section,
    data: &Dataset,
) -> Result<Trainer> {
    let kind = TRAIN.of(train)?;
    let name = train.choice(&KINDS.map(|(name, _)| (name, name)))?;
    let is_network = matches!(kind, Kind::Mlp | Kind::Cnn);
    for (keys, applies) in [
        (TREE_KEYS, kind == Kind::Trees),
        (NETWORK_KEYS, is_network),
        (OPTIMISER_KEYS, is_network),
        (SIGNAL_KEYS, kind == Kind::Cnn),
        (GRAPH_KEYS, false),
        (&[&OUTPUTS], false),
    ] {
        if !applies {
            let why = format!("\"{name}\" does not have");
            model.forbid(keys, train, &why)?;
            training.forbid(keys, train, &why)?;
        }
    }
    match kind {
        Kind::Qda => Ok(Trainer::Quadratic),
        Kind::Logistic => Ok(Trainer::Logistic),
        Kind::Trees => Ok(Trainer::Trees(model.read(&TREES)?)),
        Kind::Mlp => network(model, training, None),
        Kind::Cnn => network(model, training, Some(signal(train, model, data)?)),
    }
}

fn signal(train: Entry, model: &Section, data: &Dataset) -> Result<Signal> {
    if let Some(input) = data.categories.inputs().next() {
        return Err(train.error(format!(
            "a CNN takes its inputs as the samples of one signal, and `{}` holds categories; \
             leave it out, or use \"mlp\"",
            data.names[input]
        )));
    }
    let inputs = data.names.len();
    if inputs < SHORTEST_SIGNAL {
        return Err(train.error(format!(
            "a CNN takes its inputs as the samples of one signal, and {inputs} are too few; \
             use \"mlp\""
        )));
    }
    let lags = match model.get(&LAGS) {
        Some(entry) => entry.count(1..=inputs / 2)?,
        None => inputs / USUAL_LAG_DIVISOR,
    };
    Ok(match model.read(&SIGNAL)? {
        Signal::Autocorrelation(_) => Signal::Autocorrelation(lags),
        other => other,
    })
}

/// A CNN if there is a signal, and otherwise an MLP.
fn network(model: &Section, training: &Section, signal: Option<Signal>) -> Result<Trainer> {
    let usual_depth = signal.map_or(MLP_DEPTH, |_| CNN_DEPTH);
    let usual_width = signal.map_or(MLP_WIDTH, |_| CNN_WIDTH);
    let dropout = model.read(&DROPOUT)?;
    if let Some(list) = model.get(&AUGMENT) {
        // Refuses one that is given twice.
        list.names()?;
    }
    Ok(Trainer::Network(NetworkSettings {
        architecture: Architecture {
            signal,
            depth: model.read(&DEPTH)?.unwrap_or(usual_depth),
            width: model.read(&WIDTH)?.unwrap_or(usual_width),
            dropout,
        },
        passes: model.read(&PASSES)?,
        epochs: training.read(&EPOCHS)?,
        batch_size: training.read(&BATCH_SIZE)?,
        learning_rate: training.read(&LEARNING_RATE)?,
        weight_decay: training.read(&WEIGHT_DECAY)?,
        augmentations: model.read(&AUGMENT)?,
    }))
}

/// Loads the classifier that `source`, an ONNX or a saved file, names.
pub fn load(
    source: Entry,
    model: &Section,
    training: &Section,
    context: &mut Context,
) -> Result<ReadyModel> {
    let only_trained = [
        TREE_KEYS,
        categories::KEYS,
        &[&FOLDS],
        NETWORK_KEYS,
        SIGNAL_KEYS,
        OPTIMISER_KEYS,
    ]
    .concat();
    model.forbid(&only_trained, source, ONLY_TRAINED)?;
    training.forbid(&only_trained, source, ONLY_TRAINED)?;
    if source.is(&ONNX) {
        let names = model.get(&CLASSES).map(Entry::names).transpose()?;
        let classes = names.map(|names| names.iter().map(|name| labels::canonical(name)).collect());
        return imported::load_classifier(model, source, classes, model.read(&LOGITS)?, context);
    }
    model.forbid(
        &[&INPUTS, &OUTPUTS, &CLASSES, &LOGITS],
        source,
        "a saved model has of its own",
    )?;
    let saved =
        CalibratedModel::read(&context.files, source.text()?).map_err(|e| e.at(source.place()))?;
    if saved.record.curve.is_some() {
        return Err(source.error("this saved model is a regressor; use `mlgum audit`"));
    }
    Ok(ReadyModel::new(saved.model, saved.record.description).made_from(saved.record.model))
}
