//! The `[inputs]`, `[[correlations]]`, `[propagation]` and `[limits]` of a study.

use super::component::{self, ComponentStatement, DETAILS, FORMS};
use super::context::Context;
use super::context::TABLE_KEYS;
use super::section::{Entry, Section};
use crate::Result;
use crate::error::suggestion;
use crate::files::probabilities::{Layout, Scoring};
use crate::files::table::Row;
use crate::propagate::{Draws, GuardBand, Limits, Propagation};
use crate::quantity::probability::normal_cdf;
use crate::quantity::rounding::number;
use crate::quantity::{Correlation, Input, Sampling, Size, statistics};

const INPUT_KEYS: &[&str] = &["value", "unit", "description", "components", "pmf"];
pub const PROPAGATION_KEYS: &[&str] = &[
    "draws",
    "sampling",
    "coverage",
    "digits",
    "drop_undefined",
    "k",
    "repeats",
];

/// The inputs in the table `key` of `parent`.
pub fn inputs(parent: &Section, key: &str, context: &mut Context) -> Result<Vec<Input>> {
    parent
        .entries(key)?
        .into_iter()
        .map(|entry| input(entry, context))
        .collect()
}

/// The names and units under `[inputs]`, whose values `[[measurements]]` may hold.
pub fn declared(root: &Section) -> Result<Vec<Input>> {
    let label = |entry: Entry| {
        let unit = entry
            .entries()
            .ok()
            .and_then(|mut keys| keys.find(|key| key.key == "unit")?.as_text());
        Input {
            unit: unit.unwrap_or_default().into(),
            ..Input::new(entry.key, 0.0, Vec::new())
        }
    };
    Ok(root.entries("inputs")?.into_iter().map(label).collect())
}

pub fn input(entry: Entry, context: &mut Context) -> Result<Input> {
    if !entry.is_table() {
        return Ok(Input::new(
            entry.key,
            entry.number_if(
                "an exact value, or a table with `value` and `u`",
                f64::is_finite,
            )?,
            Vec::new(),
        ));
    }
    let section = entry.section(
        format!("input `{}`", entry.key),
        &[INPUT_KEYS, FORMS, DETAILS],
    )?;
    let (unit, value) = (section.text("unit")?, section.read("value", Entry::number)?);
    let description = section.text("description")?;
    let form = section.one_of(&[FORMS, &["components", "pmf"]].concat())?;
    let stated = match form {
        Some(pmf) if pmf.key == "pmf" => {
            section.forbid(
                &[DETAILS, &["value", "unit"]].concat(),
                pmf,
                "a nominal input does not have",
            )?;
            return Ok(Input {
                description,
                ..nominal(entry.key, self::pmf(pmf, context)?)
            });
        }
        Some(list) if list.key == "components" => {
            section.forbid(DETAILS, list, "belongs inside each of the `components`")?;
            components(list, &section.title, value, &unit, context)?
        }
        _ => component::read(&section, value, &unit, context)?
            .into_iter()
            .collect(),
    };
    let implied: Vec<_> = stated.iter().filter_map(|stated| stated.estimate).collect();
    let value = match (value, &implied[..], form) {
        (Some(_), &[estimate], Some(form)) if form.key != "components" => {
            section.forbid(
                &["value"],
                form,
                &format!("follows from `{}` as {}", form.key, number(estimate)),
            )?;
            if section
                .get("value")
                .is_some_and(|value| value.node.depth < form.node.depth)
            {
                value.unwrap_or(estimate)
            } else {
                estimate
            }
        }
        (Some(value), ..) | (None, &[value], _) => value,
        _ => return Err(section.error(format!("{} needs `value`, its estimate", section.title))),
    };
    if value == 0.0
        && stated
            .iter()
            .any(|stated| matches!(stated.component.size, Size::Relative(_)))
    {
        context.warnings.push(format!(
            "{}: {} is 0, so its relative uncertainty is 0 too; state an absolute one",
            section.place(),
            section.title
        ));
    }
    Ok(Input {
        unit,
        description,
        ..Input::new(
            entry.key,
            value,
            stated.into_iter().map(|stated| stated.component).collect(),
        )
    })
}

fn components(
    list: Entry,
    title: &str,
    value: Option<f64>,
    unit: &str,
    context: &mut Context,
) -> Result<Vec<ComponentStatement>> {
    let mut all: Vec<ComponentStatement> = Vec::new();
    for (i, item) in list.items().enumerate() {
        let section = item.section(
            format!("component {} of {title}", i + 1),
            &[&["name", "description"], FORMS, DETAILS],
        )?;
        let name = section
            .get("name")
            .or(section.get("shared"))
            .map_or(Ok((i + 1).to_string()), |name| {
                name.text().map(String::from)
            })?;
        if all.iter().any(|known| known.component.name == name) {
            return Err(item.error(format!(
                "{title} has two components named `{name}`; rename one"
            )));
        }
        let mut stated = component::read(&section, value, unit, context)?
            .ok_or_else(|| section.error(format!("{} needs a size, such as `u`", section.title)))?;
        let is_off_centre = |middle: f64| {
            value.is_some_and(|value| {
                [0.0, value]
                    .iter()
                    .all(|centre| (middle - centre).abs() > 1e-6 * stated.component.size.at(value))
            })
        };
        if section.get("bounds").is_some() && stated.estimate.is_some_and(is_off_centre) {
            return Err(item.error(format!(
                "{}: `bounds` must be centred on `value`, or on 0; move `value` to their middle (JCGM 100, 4.3.8)",
                section.title
            )));
        }
        stated.component.name = name;
        all.push(stated);
    }
    Ok(all)
}

/// A PMF: a table of classes, a list for numbered classes, or a row of a file.
pub fn pmf(entry: Entry, context: &mut Context) -> Result<Vec<(String, f64)>> {
    let probability =
        |class: Entry| class.number_if("a probability from 0 to 1", |p| (0.0..=1.0).contains(&p));
    let mut pmf: Vec<_> = match entry.is_table() {
        true if entry
            .entries()?
            .any(|key| key.key == "file" && key.as_text().is_some()) =>
        {
            return pmf_of_row(entry, context);
        }
        true => entry
            .entries()?
            .map(|class| Ok((class.key.to_string(), probability(class)?)))
            .collect::<Result<_>>()?,
        false => entry
            .items()
            .enumerate()
            .map(|(i, class)| Ok(((i + 1).to_string(), probability(class)?)))
            .collect::<Result<_>>()?,
    };
    let total = pmf.iter().fold(0.0, |sum, (_, p)| sum + p);
    if (total - 1.0).abs() > 1.001e-3 {
        return Err(entry.error(format!(
            "the probabilities of `{}` sum to {}; they must sum to 1",
            entry.key,
            number(total)
        )));
    }
    pmf.iter_mut().for_each(|(_, p)| *p /= total);
    Ok(pmf)
}

/// The PMF in one row of a table, for a nominal input of a budget.
fn pmf_of_row(entry: Entry, context: &mut Context) -> Result<Vec<(String, f64)>> {
    let section = entry.section(
        "`pmf`",
        &[&["file", "row", "prefix", "classes"], TABLE_KEYS],
    )?;
    let (file, wanted) = (
        section.require("file", "the table")?,
        section.require("row", "the number of the row of data, from 1")?,
    );
    let job = Scoring {
        prefix: section.read("prefix", Entry::text)?.map(String::from),
        classes: section.read("classes", Entry::names)?.unwrap_or_default(),
        ..Scoring::default()
    };
    let open = || context.table(file, &section, &[]);
    let (classes, mut reader) = (Layout::find(&job, &open)?.classes, open()?);
    let (mut row, mut pmf) = (Row::default(), Vec::new());
    for count in 0..wanted.count(1..=usize::MAX >> 12)? {
        if !reader.next(&mut row)? {
            return Err(wanted.error(format!(
                "{} has only {count} rows of data; lower `row`",
                reader.name()
            )));
        }
    }
    reader.check_width(&row)?;
    context.warnings.extend(reader.warnings());
    classes.read(&reader, &row, &mut pmf)?;
    Ok(classes.classes.into_iter().zip(pmf).collect())
}

fn nominal(name: &str, pmf: Vec<(String, f64)>) -> Input {
    let likeliest = statistics::ascending(&pmf.iter().map(|(_, p)| -p).collect::<Vec<_>>())[0];
    Input {
        pmf,
        ..Input::new(name, likeliest as f64, Vec::new())
    }
}

pub fn correlations(parent: &Section) -> Result<Vec<Correlation>> {
    let mut correlations = Vec::new();
    for item in parent.items("correlations") {
        let section = item.section("[[correlations]]", &[&["between", "r"]])?;
        let between = section.require("between", "the names of the inputs")?;
        let r = section
            .require("r", "the correlation coefficient")?
            .number_if("a correlation coefficient from -1 to 1", |r| r.abs() <= 1.0)?;
        let names = between.names()?;
        if names.len() < 2 {
            return Err(between.must_be("a list of two inputs or more"));
        }
        for (i, first) in names.iter().enumerate() {
            correlations.extend(names[i + 1..].iter().map(|second| Correlation {
                between: [first.clone(), second.clone()],
                r,
            }));
        }
    }
    Ok(correlations)
}

/// Where a fault in the inputs taken together is to be looked for.
pub fn joint_place(root: &Section) -> String {
    root.items("correlations")
        .next()
        .map_or_else(|| root.place(), Entry::place)
}

/// `sampling` is the command line's, which outranks the study's.
pub fn propagation(section: &Section, sampling: Option<Sampling>) -> Result<Propagation> {
    let default = Propagation::default();
    let draws = |entry: Entry| match entry.as_text() {
        Some("adaptive") => Ok(Draws::Adaptive),
        Some(_) => Err(entry.must_be("a number without quotes, or \"adaptive\"")),
        None => entry.count(100..=100_000_000).map(Draws::Fixed),
    };
    let coverage = |entry: Entry| {
        entry.number_if("a probability from 0.5 to 0.99999, such as 0.95", |p| {
            (0.5..=0.99999).contains(&p)
        })
    };
    let k = section
        .one_of(&["k", "coverage"])?
        .filter(|entry| entry.key == "k");
    let k = k
        .map(|k| {
            k.number_if("a coverage factor from 1 to 4", |k| {
                (1.0..=4.0).contains(&k)
            })
        })
        .transpose()?;
    Ok(Propagation {
        draws: section.read("draws", draws)?.unwrap_or(default.draws),
        sampling: sampling
            .or(section.read("sampling", |entry| entry.choice(&Sampling::NAMED))?)
            .unwrap_or_default(),
        coverage: match k {
            Some(k) => 2.0 * normal_cdf(k) - 1.0,
            None => section
                .read("coverage", coverage)?
                .unwrap_or(default.coverage),
        },
        k,
        digits: section
            .read("digits", |entry| entry.count(1..=4))?
            .unwrap_or(default.digits),
        drop_undefined: section
            .read("drop_undefined", Entry::boolean)?
            .unwrap_or(default.drop_undefined),
    })
}

/// Which of `outputs` an entry of `[limits]` or `[units]` is for.
pub fn output_named(entry: Entry, outputs: &[String]) -> Result<usize> {
    let unknown = || {
        entry.error(format!(
            "`{}` is not an output; {}",
            entry.key,
            suggestion(entry.key, outputs)
        ))
    };
    outputs
        .iter()
        .position(|name| name == entry.key)
        .ok_or_else(unknown)
}

/// The limits of each of `outputs`.
pub fn limits(root: &Section, outputs: &[String]) -> Result<Vec<Option<Limits>>> {
    let mut limits = vec![None; outputs.len()];
    for entry in root.entries("limits")? {
        limits[output_named(entry, outputs)?] = Some(limits_of(entry)?);
    }
    Ok(limits)
}

fn limits_of(entry: Entry) -> Result<Limits> {
    let section = entry.section(
        format!("[limits.{}]", entry.key),
        &[&["lower", "upper", "guard_band", "guard_factor"]],
    )?;
    let tolerance = match (
        section.read("lower", Entry::number)?,
        section.read("upper", Entry::number)?,
    ) {
        (None, None) => {
            return Err(section.error(format!("{} needs `lower`, `upper` or both", section.title)));
        }
        (Some(lower), Some(upper)) if lower >= upper => {
            return Err(section.error(format!(
                "in {}, `lower` must be below `upper`",
                section.title
            )));
        }
        (lower, upper) => [
            lower.unwrap_or(f64::NEG_INFINITY),
            upper.unwrap_or(f64::INFINITY),
        ],
    };
    let guard_band = match section.one_of(&["guard_band", "guard_factor"])? {
        Some(factor) if factor.key == "guard_factor" => GuardBand::Factor(factor.number()?),
        width => GuardBand::Width(width.map_or(Ok(0.0), Entry::number)?),
    };
    Ok(Limits {
        tolerance,
        guard_band,
    })
}
