//! `[search]`, and with `[model]` and `[training]` the candidates that are trained.

use super::model::{self, TRAIN};
use super::root::SEARCH;
use super::training;
use crate::Result;
use crate::learn::auto::{self, Auto};
use crate::learn::regressor::spectral::{self, Treatment};
use crate::learn::regressor::{Kind, Stated, kinds};
use crate::learn::{Candidates, Plan, Recipe};
use crate::quantity::rounding::significant;
use crate::quantity::{Generator, Seed};
use crate::setting::{
    AnyKey, Choice, Count, Entry, Flag, Node, Number, Section, Shape, Value, distinct, keys, schema,
};
use rand::RngExt;
use serde_json::{Value as Json, json};

const MOST_CANDIDATES: usize = 10_000;
/// A random search may repeat itself, so it gets this many attempts for each trial.
const ATTEMPTS_PER_TRIAL: usize = 100;
/// A drawn value has few digits, so that it can be copied from the report into a study.
const DRAWN_DIGITS: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Method {
    Grid,
    Random,
}

keys! {
    OWN_KEYS:
    /// How points are chosen
    METHOD: Method = "method", Choice(&[("grid", Method::Grid), ("random", Method::Random)]);
    /// The points of a random search
    TRIALS: usize = "trials", Count::between(1, MOST_CANDIDATES), default 20;
    /// Successive halving
    HALVING: bool = "halving", Flag, default false;
}

keys! {
    RANGE_KEYS:
    /// The lower end
    FROM: f64 = "from", Number::POSITIVE;
    /// The upper end
    TO: f64 = "to", Number::POSITIVE;
}

/// The shape of `[search]`: its own keys, and the keys of regressors that it can vary.
#[derive(Debug)]
pub struct Axes;

fn searched() -> Vec<AnyKey> {
    let of_kinds = kinds().flat_map(|kind| kind.searched);
    distinct(of_kinds.chain(spectral::SEARCHED).copied())
}

impl Shape for Axes {
    fn schema(&self) -> Json {
        let mut table = schema::table(OWN_KEYS);
        for key in searched() {
            let help = format!(
                "{}: values to try, or a range {{ from, to }}",
                key.help().trim()
            );
            table["properties"][key.name()] = json!({"description": help});
        }
        table
    }

    fn keys(&self) -> Vec<AnyKey> {
        [OWN_KEYS, &searched()].concat()
    }
}

/// `quantities` are the names of the inputs and the measurand.
pub fn plan(
    root: &Section,
    model: &Section,
    training: &Section,
    quantities: &[String],
    seed: Seed,
) -> Result<Plan> {
    let train = model.require(&TRAIN, "the kind of model")?;
    let kind = TRAIN.of(train)?;
    let search = &root.open(&SEARCH)?;
    let is_auto = kind.name == auto::KIND.name;
    if is_auto {
        let why = "goes with one kind of model, while `auto` makes its own comparison";
        root.forbid(&[&SEARCH], train, why)?;
    }
    for section in [model, training, search] {
        refuse_other_kinds_keys(section, kind, train)?;
    }
    let validation = training::validation(training)?;
    let halving = search.read(&HALVING)?;
    let sections = Stated {
        point: &[],
        model,
        training,
        search,
    };
    let candidates = if is_auto {
        Candidates::Auto(Auto::read(&sections)?)
    } else {
        let recipes = candidates(kind, &sections, seed)?;
        Candidates::Listed { recipes, halving }
    };
    Ok(Plan {
        candidates,
        validation,
        scaling: model::scaling(model, quantities)?,
    })
}

fn refuse_other_kinds_keys(section: &Section, kind: &Kind, train: Entry) -> Result<()> {
    for key in kinds().flat_map(Kind::keys).filter(|&key| !kind.has(key)) {
        let owners: Vec<_> = kinds()
            .filter(|other| other.has(key))
            .map(|other| other.noun)
            .collect();
        section.forbid(&[key], train, &format!("only {} has", owners.join(" or ")))?;
    }
    Ok(())
}

/// A searched key, with the values to try.
#[derive(Debug)]
struct Axis<'a> {
    key: AnyKey,
    entry: Entry<'a>,
    values: Vec<Entry<'a>>,
}

impl Axis<'_> {
    /// One of the values. A `{ from, to }` range is uniform in its logarithm.
    fn draw(&self, rng: &mut Generator) -> Result<Node> {
        let item = self.values[rng.random_range(0..self.values.len())];
        if !item.is_table() {
            return Ok(item.node.clone());
        }
        let range = item.section(format!("the range of `{}`", item.key), RANGE_KEYS)?;
        let from = range.need(&FROM, "its lower end")?;
        let to = range.need(&TO, "its upper end")?;
        let value = from * (to / from).powf(rng.random());
        let rounded = if self.key.shape().is_continuous() {
            significant(value, DRAWN_DIGITS).parse().unwrap_or(value)
        } else {
            value.round()
        };
        Ok(item.node.with_value(Value::Float(rounded)))
    }
}

/// The searched keys in the order of `kind`, and then those that a stage inherits from another.
fn axes<'a>(kind: &Kind, search: &Section<'a>) -> Result<Vec<Axis<'a>>> {
    let mut axes = Vec::new();
    for key in distinct([kind.searched, &searched()].concat()) {
        let Some(entry) = search.get(key) else {
            continue;
        };
        let values: Vec<_> = entry.items().collect();
        if values.is_empty() {
            return Err(entry.must_be("a list of values to try"));
        }
        axes.push(Axis { key, entry, values });
    }
    Ok(axes)
}

/// The point of this number, with the first axis changing fastest.
fn grid_point(axes: &[Axis], mut number: usize) -> Vec<Node> {
    let mut point = Vec::new();
    for axis in axes {
        point.push(axis.values[number % axis.values.len()].node.clone());
        number /= axis.values.len();
    }
    point
}

fn method(search: &Section) -> Result<Method> {
    let Some(entry) = search.get(&METHOD) else {
        return Ok(if search.has(&TRIALS) {
            Method::Random
        } else {
            Method::Grid
        });
    };
    let method = METHOD.of(entry)?;
    if method == Method::Grid {
        search.forbid(&[&TRIALS], entry, "only a random search has")?;
    }
    Ok(method)
}

fn grid_size(axes: &[Axis], search: &Section) -> Result<usize> {
    let lengths = axes.iter().map(|axis| axis.values.len());
    let points = lengths.fold(1, usize::saturating_mul);
    if points > MOST_CANDIDATES {
        return Err(search.error(format!(
            "the grid has {points} points, and the limit is {MOST_CANDIDATES}; \
             use `method = \"random\"`"
        )));
    }
    Ok(points)
}

fn candidates(kind: &Kind, sections: &Stated, seed: Seed) -> Result<Vec<Recipe>> {
    let search = sections.search;
    let trials = search.read(&TRIALS)?;
    let method = method(search)?;
    let axes = axes(kind, search)?;
    let attempts = match method {
        Method::Grid => grid_size(&axes, search)?,
        Method::Random => ATTEMPTS_PER_TRIAL * trials,
    };
    let mut rng = seed.child("search").generator();
    let mut recipes = Vec::new();
    for attempt in 0..attempts {
        let nodes = match method {
            Method::Grid => grid_point(&axes, attempt),
            Method::Random => axes
                .iter()
                .map(|axis| axis.draw(&mut rng))
                .collect::<Result<_>>()?,
        };
        let point: Vec<_> = axes
            .iter()
            .zip(&nodes)
            .map(|(axis, node)| Entry { node, ..axis.entry })
            .collect();
        let stated = Stated {
            point: &point,
            ..*sections
        };
        let treatment = Treatment::read(&stated)?;
        for recipe in (kind.recipes)(&stated)? {
            let recipe = match &treatment {
                Some(treatment) => treatment.before(recipe),
                None => recipe,
            };
            if !recipes.contains(&recipe) {
                recipes.push(recipe);
            }
        }
        if method == Method::Random && recipes.len() >= trials {
            break;
        }
    }
    Ok(recipes)
}
