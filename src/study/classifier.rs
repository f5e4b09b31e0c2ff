//! The settings of a classifier's study.

use super::observations::fits;
use crate::Result;
use crate::error::suggestion;
use crate::learn::classifier::{Augmentation, NetworkSettings, Trainer};
use crate::model::classifier::{Architecture, Signal};
use crate::nominal::{Settings, Statistic};
use crate::quantity::{Input, Joint};
use crate::study::context::Context;
use crate::study::document::Value;
use crate::study::inputs;
use crate::study::section::{Entry, Section};

pub const NETWORK_KEYS: &[&str] = &["depth", "width", "dropout", "passes"];
pub const SIGNAL_KEYS: &[&str] = &["signal", "lags", "augment"];
pub const OPTIMISER_KEYS: &[&str] = &["epochs", "batch_size", "learning_rate", "weight_decay"];
pub const VERDICT_KEYS: &[&str] = &["ece", "loss", "shift", "duplicates"];

/// `train` is the setting of that name in `model`.
pub fn trainer(
    train: Entry,
    model: &Section,
    training: &Section,
    inputs: usize,
) -> Result<Trainer> {
    let kind =
        train.choice(&["qda", "trees", "logistic", "mlp", "cnn"].map(|name| (name, name)))?;
    let own: [(&[&str], bool); 5] = [
        (&["trees"], kind == "trees"),
        (NETWORK_KEYS, matches!(kind, "mlp" | "cnn")),
        (OPTIMISER_KEYS, matches!(kind, "mlp" | "cnn")),
        (SIGNAL_KEYS, kind == "cnn"),
        (&["classes", "logits"], false),
    ];
    for (keys, _) in own.iter().filter(|(_, applies)| !applies) {
        [model, training].iter().try_for_each(|section| {
            section.forbid(keys, train, &format!("\"{kind}\" does not have"))
        })?;
    }
    let get = |key| model.get(key).or(training.get(key));
    let count = |key, most: usize, default: usize| {
        get(key).map_or(Ok(default), |entry| entry.count(1..=most))
    };
    let signal = match kind {
        "qda" => return Ok(Trainer::Quadratic),
        "logistic" => return Ok(Trainer::Logistic),
        "trees" => return Ok(Trainer::Trees(count("trees", 10_000, 200)?)),
        "mlp" => None,
        _ if inputs < 16 => {
            return Err(train.error(format!(
                "a CNN takes its inputs as the samples of one signal, and {inputs} are too few; use \"mlp\""
            )));
        }
        _ => {
            let choices = [
                ("standardised", Signal::Standardised),
                ("raw", Signal::Raw),
                (
                    "autocorrelation",
                    Signal::Autocorrelation(count("lags", inputs / 2, inputs / 6)?),
                ),
            ];
            Some(get("signal").map_or(Ok(Signal::Standardised), |entry| entry.choice(&choices))?)
        }
    };
    let (depth, width) = if signal.is_some() { (4, 16) } else { (2, 64) };
    let dropout = get("dropout").map_or(Ok(0.1), |entry| {
        entry.number_if("a probability from 0 to 0.9", |p| (0.0..=0.9).contains(&p))
    })?;
    let augmentation = |item: Entry| {
        item.choice(&[
            ("stretch", Augmentation::Stretch),
            ("reverse", Augmentation::Reverse),
            ("invert", Augmentation::Invert),
        ])
    };
    model.read("augment", Entry::names)?;
    Ok(Trainer::Network(NetworkSettings {
        architecture: Architecture {
            signal,
            depth: count("depth", 50, depth)?,
            width: count("width", 1024, width)?,
            dropout,
        },
        passes: count("passes", 1000, 30)?,
        epochs: count("epochs", 100_000, 30)?,
        batch_size: count("batch_size", 100_000, 32)?,
        learning_rate: get("learning_rate").map_or(Ok(0.003), Entry::positive)?,
        weight_decay: get("weight_decay").map_or(Ok(0.01), Entry::non_negative)?,
        augmentations: model
            .items("augment")
            .map(augmentation)
            .collect::<Result<_>>()?,
    }))
}

pub fn assessment(root: &Section) -> Result<Settings> {
    let (scores, verdict) = (
        root.section("scores", &[&["alpha", "star", "clip", "coverage"]])?,
        root.section("verdict", &[VERDICT_KEYS])?,
    );
    let default = Settings::default();
    Ok(Settings {
        alpha: scores
            .read("alpha", |entry| {
                entry.number_if("above 0 and at most 1", |alpha| alpha > 0.0 && alpha <= 1.0)
            })?
            .unwrap_or(default.alpha),
        starred: scores
            .items("star")
            .map(|item| item.choice(&Statistic::STARRABLE))
            .collect::<Result<_>>()?,
        clip: scores
            .read("clip", Entry::fraction)?
            .unwrap_or(default.clip),
        coverage: scores
            .read("coverage", Entry::fraction)?
            .unwrap_or(default.coverage),
        most_ece: verdict
            .read("ece", Entry::fraction)?
            .unwrap_or(default.most_ece),
        most_loss: verdict.read("loss", Entry::fraction)?,
    })
}

/// The uncertainty of each of the inputs `names`, from the last entry of `[inputs]` that fits it.
/// The values come from the rows, so 1 stands in for them.
pub fn uncertainties(root: &Section, names: &[String], context: &mut Context) -> Result<Joint> {
    let entries = root.entries("inputs")?;
    for entry in &entries {
        if !names.iter().any(|name| fits(entry.key, name)) {
            return Err(entry.error(format!(
                "`{}` is not an input of the model; {}",
                entry.key,
                suggestion(entry.key, names)
            )));
        }
        if let Some(given) = entry.entries()?.find(|key| {
            [
                "value",
                "pmf",
                "bounds",
                "observations",
                "samples",
                "counts",
            ]
            .contains(&key.key)
        }) {
            return Err(given.error(format!(
                "a classifier's inputs take their values from its rows; replace `{}` by a size such as `u`",
                given.key
            )));
        }
    }
    let input = |name: &String| {
        let Some(&entry) = entries.iter().rfind(|entry| fits(entry.key, name)) else {
            return Ok(Input::new(name, 1.0, Vec::new()));
        };
        let node = entry
            .node
            .with_value(Value::Table(vec![(
                "value".into(),
                entry.node.with_value(Value::Float(1.0)),
            )]))
            .overlaid(entry.node);
        inputs::input(
            Entry {
                key: name,
                node: &node,
                ..entry
            },
            context,
        )
    };
    Joint::new(
        names.iter().map(input).collect::<Result<_>>()?,
        &inputs::correlations(root)?,
    )
    .map_err(|e| e.at(inputs::joint_place(root)))
}
