//! From `[model]`, `[training]` and `[search]` to the candidates that are trained.

use super::document::{Node, Value};
use super::section::{Entry, Section};
use crate::Result;
use crate::error::suggestion;
use crate::learn::{Decay, MlpSettings, Plan, Recipe, Scaling, ScalingMethod, Validation};
use crate::model::Activation;
use crate::quantity::Seed;
use crate::quantity::rounding::significant;
use rand::RngExt;

/// The settings of a network that go under `[model]`, and those that go under `[training]`.
pub const NETWORK_KEYS: &[&str] = &["hidden", "layers", "width", "activation", "members"];
pub const OPTIMISER_KEYS: &[&str] = &[
    "epochs",
    "batch_size",
    "learning_rate",
    "decay",
    "weight_decay",
    "patience",
];
/// The settings of any trained model.
pub const FORM_KEYS: &[&str] = &["degree", "scaling", "target_scaling", "logarithmic"];
pub const VALIDATION_KEYS: &[&str] = &["validation", "folds", "learning_curve"];

const SEARCH_KEYS: &[&str] = &["method", "trials", "halving"];
const SEARCHED: &[&str] = &[
    "hidden",
    "layers",
    "width",
    "activation",
    "learning_rate",
    "batch_size",
    "weight_decay",
    "degree",
];
const MOST_CANDIDATES: usize = 10_000;
const MOST_WEIGHTS: usize = 50_000_000;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Mlp,
    Linear,
    Polynomial,
}

struct Settings<'a> {
    kind: Kind,
    model: &'a Section<'a>,
    training: &'a Section<'a>,
    search: Section<'a>,
}

/// `quantities` are the names of the inputs and the measurand.
pub fn plan(
    root: &Section,
    model: &Section,
    training: &Section,
    quantities: &[String],
    seed: Seed,
) -> Result<Plan> {
    let train = model.require("train", "the kind of model")?;
    let kind = train.choice(&[
        ("mlp", Kind::Mlp),
        ("linear", Kind::Linear),
        ("polynomial", Kind::Polynomial),
    ])?;
    let settings = Settings {
        kind,
        model,
        training,
        search: root.section("search", &[SEARCH_KEYS, SEARCHED])?,
    };
    for section in [model, training, &settings.search] {
        if kind != Kind::Mlp {
            section.forbid(
                &[NETWORK_KEYS, OPTIMISER_KEYS].concat(),
                train,
                "only an MLP has",
            )?;
        }
        if kind != Kind::Polynomial {
            section.forbid(&["degree"], train, "only a polynomial has")?;
        }
    }
    let validation = match training.one_of(&["validation", "folds"])? {
        Some(folds) if folds.key == "folds" => Validation::Folds(folds.count(2..=100)?),
        share => Validation::HoldOut(share.map_or(Ok(0.2), Entry::fraction)?),
    };
    let halving = settings
        .search
        .read("halving", Entry::boolean)?
        .unwrap_or(false);
    Ok(Plan {
        candidates: settings.candidates(seed)?,
        halving,
        validation,
        scaling: scaling(model, quantities)?,
    })
}

fn scaling(model: &Section, quantities: &[String]) -> Result<Scaling> {
    let method = |key| model.read(key, |entry| entry.choice(&ScalingMethod::NAMED));
    let inputs = method("scaling")?.unwrap_or(ScalingMethod::Standard);
    let known = |item: Entry| match item.text()? {
        name if quantities.iter().any(|known| known == name) => Ok(name.to_string()),
        name => Err(item.error(format!(
            "`{name}` is neither an input nor the measurand; {}",
            suggestion(name, quantities)
        ))),
    };
    Ok(Scaling {
        inputs,
        target: method("target_scaling")?.unwrap_or(inputs),
        logarithmic: model
            .items("logarithmic")
            .map(known)
            .collect::<Result<_>>()?,
    })
}

impl Settings<'_> {
    fn candidates(&self, seed: Seed) -> Result<Vec<Recipe>> {
        let search = &self.search;
        let trials = search.read("trials", |entry| entry.count(1..=MOST_CANDIDATES))?;
        let is_random = search
            .read("method", |entry| {
                entry.choice(&[("grid", false), ("random", true)])
            })?
            .unwrap_or(trials.is_some());
        if let Some(method) = search.get("method").filter(|_| !is_random) {
            search.forbid(&["trials"], method, "only a random search has")?;
        }
        let mut rng = seed.child("search").generator();
        let axes: Vec<_> = SEARCHED.iter().filter_map(|key| search.get(key)).collect();
        let lengths: Vec<_> = axes.iter().map(|axis| axis.items().count()).collect();
        if let Some(empty) = lengths.iter().position(|&length| length == 0) {
            return Err(axes[empty].must_be("a list of values to try"));
        }
        let points = lengths
            .iter()
            .fold(1, |points: usize, &length| points.saturating_mul(length));
        if !is_random && points > MOST_CANDIDATES {
            return Err(search.error(format!(
                "the grid has {points} points, and the limit is {MOST_CANDIDATES}; use `method = \"random\"`"
            )));
        }
        let wanted = if is_random {
            trials.unwrap_or(20)
        } else {
            points
        };
        let mut recipes = Vec::new();
        // A random search may repeat itself, so it gets more attempts than it needs.
        for attempt in 0..if is_random { 100 * wanted } else { points } {
            let (mut rest, mut point) = (attempt, Vec::new());
            for (axis, &length) in axes.iter().zip(&lengths) {
                let index = if is_random {
                    rng.random_range(0..length)
                } else {
                    rest % length
                };
                rest /= length;
                point.extend(match axis.items().nth(index) {
                    Some(range) if range.is_table() && is_random => {
                        Some(drawn(range, rng.random())?)
                    }
                    item => item.map(|item| item.node.clone()),
                });
            }
            let recipe = self.recipe(
                &axes
                    .iter()
                    .zip(&point)
                    .map(|(&axis, node)| Entry { node, ..axis })
                    .collect::<Vec<_>>(),
            )?;
            if !recipes.contains(&recipe) {
                recipes.push(recipe);
            }
            if recipes.len() == wanted {
                break;
            }
        }
        Ok(recipes)
    }

    /// The recipe at one point of the search; the other settings are those of the study.
    fn recipe(&self, point: &[Entry]) -> Result<Recipe> {
        let searched = |key: &str| point.iter().copied().find(|entry| entry.key == key);
        let get = |key: &str| {
            searched(key)
                .or(self.model.get(key))
                .or(self.training.get(key))
        };
        let count = |key, most| get(key).map(|entry| entry.count(1..=most)).transpose();
        match self.kind {
            Kind::Linear => return Ok(Recipe::Polynomial { degree: 1 }),
            Kind::Polynomial => {
                return Ok(Recipe::Polynomial {
                    degree: count("degree", 20)?.unwrap_or(2),
                });
            }
            Kind::Mlp => {}
        }
        let default = MlpSettings::default();
        let mut shape = Vec::new();
        for section in [&self.search, self.model] {
            shape.extend(
                section
                    .one_of(&["hidden", "layers"])?
                    .into_iter()
                    .chain(section.one_of(&["hidden", "width"])?),
            );
        }
        let listed = get("hidden")
            .map(|list| {
                list.items()
                    .map(|item| item.count(1..=100_000))
                    .collect::<Result<Vec<_>>>()
            })
            .transpose()?;
        let base = listed.unwrap_or(default.hidden);
        let hidden = match shape.iter().take(2).all(|entry| entry.key == "hidden") {
            true => base,
            false => vec![
                count("width", 100_000)?
                    .or(base.first().copied())
                    .unwrap_or(64);
                count("layers", 1000)?.unwrap_or(base.len())
            ],
        };
        let members = count("members", 100)?.unwrap_or(default.members);
        if hidden
            .windows(2)
            .map(|pair| pair[0] * pair[1] * members)
            .sum::<usize>()
            > MOST_WEIGHTS
        {
            return Err(self.model.error(format!(
                "the model would have more than {MOST_WEIGHTS} weights, which is the limit; make it narrower"
            )));
        }
        Ok(Recipe::Mlp(MlpSettings {
            hidden,
            members,
            activation: get("activation").map_or(Ok(default.activation), |entry| {
                entry.choice(&Activation::NAMED)
            })?,
            learning_rate: get("learning_rate")
                .map_or(Ok(default.learning_rate), Entry::positive)?,
            decay: get("decay").map_or(Ok(default.decay), |entry| entry.choice(&Decay::NAMED))?,
            weight_decay: get("weight_decay")
                .map_or(Ok(default.weight_decay), Entry::non_negative)?,
            batch_size: count("batch_size", 1_000_000)?.unwrap_or(default.batch_size),
            epochs: count("epochs", 1_000_000)?,
            patience: count("patience", 1_000_000)?,
        }))
    }
}

/// The value at `position` (0 to 1) of a `{ from, to }` range, uniform in its logarithm.
fn drawn(range: Entry, position: f64) -> Result<Node> {
    let section = range.section(format!("the range of `{}`", range.key), &[&["from", "to"]])?;
    let (from, to) = (
        section.require("from", "its lower end")?.positive()?,
        section.require("to", "its upper end")?.positive()?,
    );
    let value = from * (to / from).powf(position);
    let is_continuous = matches!(range.key, "learning_rate" | "weight_decay");
    Ok(range.node.with_value(Value::Float(if is_continuous {
        significant(value, 3).parse().unwrap_or(value)
    } else {
        value.round()
    })))
}
