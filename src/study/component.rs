//! One component of uncertainty, typed as its source states it.

use super::context::{Context, TABLE_KEYS};
use super::section::{Entry, Section};
use crate::Result;
use crate::quantity::probability::coverage_factor;
use crate::quantity::{Component, Distribution, Effect, Evaluation, Link, Size, statistics};

/// The settings that state a size; a component has one of them.
pub const FORMS: &[&str] = &[
    "u",
    "expanded",
    "half_width",
    "bounds",
    "resolution",
    "s",
    "observations",
    "samples",
    "counts",
];
/// The settings that qualify it.
pub const DETAILS: &[&str] = &[
    "k",
    "coverage",
    "n",
    "series",
    "pdf",
    "dof",
    "beta",
    "inexactness",
    "shape",
    "type",
    "effect",
    "shared",
];

/// Which forms each qualifying setting goes with.
const GOES_WITH: [(&str, &[&str]); 7] = [
    ("k", &["expanded"]),
    ("coverage", &["expanded"]),
    ("n", &["s"]),
    ("series", &["observations"]),
    (
        "pdf",
        &[
            "u",
            "expanded",
            "half_width",
            "bounds",
            "s",
            "observations",
            "pdf",
        ],
    ),
    (
        "dof",
        &["u", "expanded", "half_width", "bounds", "resolution", "s"],
    ),
    (
        "shared",
        &["u", "expanded", "half_width", "resolution", "s"],
    ),
];

/// Parameters are filled in from the other settings.
const SHAPES: [(&str, Distribution); 15] = [
    ("normal", Distribution::Normal),
    ("gaussian", Distribution::Normal),
    ("rectangular", Distribution::Rectangular),
    ("uniform", Distribution::Rectangular),
    ("triangular", Distribution::Triangular),
    ("trapezoidal", Distribution::Trapezoidal { beta: 0.0 }),
    (
        "curvilinear_trapezoidal",
        Distribution::CurvilinearTrapezoidal { inexactness: 0.0 },
    ),
    ("arcsine", Distribution::Arcsine),
    ("u_shaped", Distribution::Arcsine),
    ("t", Distribution::T { dof: 0.0 }),
    ("student_t", Distribution::T { dof: 0.0 }),
    ("exponential", Distribution::Exponential),
    ("gamma", Distribution::Gamma { shape: 0.0 }),
    ("log_normal", Distribution::LogNormal { sigma: 0.0 }),
    ("poisson", Distribution::Poisson { mean: 0.0 }),
];

/// A component, and the input's estimate if the component's form implies one.
pub struct ComponentStatement {
    pub component: Component,
    pub estimate: Option<f64>,
}

/// `None` when the section states no uncertainty. `value` is the input's stated estimate.
pub fn read(
    section: &Section,
    value: Option<f64>,
    unit: &str,
    context: &mut Context,
) -> Result<Option<ComponentStatement>> {
    let Some(form) = section.one_of(FORMS)?.or(section.get("pdf")) else {
        return match DETAILS.iter().find_map(|key| section.get(key)) {
            Some(detail) => Err(detail.error(format!(
                "{} has `{}` but no size; add `u`, `expanded`, `half_width` or `s`",
                section.title, detail.key
            ))),
            None => Ok(None),
        };
    };
    let applies = |key: &str| {
        GOES_WITH
            .iter()
            .all(|(detail, forms)| *detail != key || forms.contains(&form.key))
    };
    for (detail, _) in GOES_WITH.iter().filter(|(detail, _)| !applies(detail)) {
        section.forbid(&[detail], form, &format!("does not go with `{}`", form.key))?;
    }
    let detail = |key: &str| section.get(key).filter(|_| applies(key));
    let pdf = detail("pdf")
        .map(|entry| entry.choice(&SHAPES))
        .transpose()?;
    let dof = detail("dof")
        .map(|entry| entry.number_if("a number of at least 0.5, or \"inf\"", |n| n >= 0.5))
        .transpose()?;

    let ComponentStatement {
        mut component,
        estimate,
    } = by_form(section, form, (value, unit), (pdf, dof), context)?;
    if let Some(pdf) = pdf {
        let value = value.or(estimate).unwrap_or(0.0);
        component.distribution =
            parameterised(section, pdf, value, component.weight(value), component.dof)?;
        if component.distribution != Distribution::t(component.dof)
            && matches!(component.link, Link::Series { .. })
        {
            return Err(section.error(format!(
                "{}: readings of a `series` are drawn from a multivariate t; remove `pdf`",
                section.title
            )));
        }
    }
    for (key, name) in [
        ("beta", "trapezoidal"),
        ("inexactness", "curvilinear trapezoidal"),
        ("shape", "gamma"),
    ] {
        if pdf.is_none_or(|pdf| pdf.name() != name) {
            section.forbid(
                &[key],
                detail("pdf").unwrap_or(form),
                &format!("goes only with the {name} `pdf`"),
            )?;
        }
    }
    if matches!(form.key, "half_width" | "bounds" | "resolution") {
        let unbounded = || {
            form.error(format!(
                "{}: a {} distribution has no half-width; give `u`, or `expanded` with `k`",
                section.title,
                component.distribution.name()
            ))
        };
        component.divisor *= component.distribution.divisor().ok_or_else(unbounded)?;
    }
    if let Some(shared) = detail("shared") {
        component.link = Link::Shared(shared.text()?.into());
    }
    component.evaluation = section
        .read("type", |entry| {
            entry.choice(&[("A", Evaluation::A), ("B", Evaluation::B)])
        })?
        .unwrap_or(component.evaluation);
    // An effect is not assumed to average out unless its scatter was observed.
    let usual = if component.evaluation == Evaluation::A {
        Effect::Random
    } else {
        Effect::Systematic
    };
    component.effect = section
        .read("effect", |entry| {
            entry.choice(&[
                ("random", Effect::Random),
                ("systematic", Effect::Systematic),
            ])
        })?
        .unwrap_or(usual);
    Ok(Some(ComponentStatement {
        component,
        estimate,
    }))
}

fn by_form(
    section: &Section,
    form: Entry,
    (value, unit): (Option<f64>, &str),
    (pdf, dof): (Option<Distribution>, Option<f64>),
    context: &mut Context,
) -> Result<ComponentStatement> {
    let stated_dof = dof.unwrap_or(f64::INFINITY);
    // With degrees of freedom, a standard uncertainty is the scale of a t (JCGM 101, 6.4.9.7).
    let sized = |size, divisor, dof| Component {
        size,
        divisor,
        dof,
        distribution: Distribution::t(dof),
        ..Component::normal(0.0)
    };
    let bounded = |size, divisor| Component {
        distribution: Distribution::Rectangular,
        ..sized(size, divisor, stated_dof)
    };
    let observed = |component| Component {
        evaluation: Evaluation::A,
        ..component
    };
    let (component, estimate) = match form.key {
        "u" => (sized(form.size(unit)?, 1.0, stated_dof), None),
        "expanded" => (
            sized(
                form.size(unit)?,
                stated_coverage_factor(section, pdf, stated_dof)?,
                stated_dof,
            ),
            None,
        ),
        "half_width" => (bounded(form.size(unit)?, 1.0), None),
        // JCGM 100, F.2.2.1
        "resolution" => (bounded(form.size(unit)?, 2.0), None),
        "bounds" => match form
            .items()
            .map(Entry::number)
            .collect::<Result<Vec<_>>>()?[..]
        {
            [low, high] if low <= high => (
                bounded(Size::Absolute((high - low) / 2.0), 1.0),
                Some(low.midpoint(high)),
            ),
            _ => return Err(form.must_be("a lower and an upper bound, such as [9.9, 10.1]")),
        },
        "s" => {
            let n = section
                .require("n", "the number of readings behind `s`")?
                .count(2 - usize::from(dof.is_some())..=1 << 40)? as f64;
            (
                observed(sized(form.size(unit)?, n.sqrt(), dof.unwrap_or(n - 1.0))),
                None,
            )
        }
        "observations" => {
            let (readings, _) = series(form, section.get("series").is_some(), context)?;
            let (n, mean, s) = (
                readings.len() as f64,
                statistics::mean(&readings),
                statistics::standard_deviation(&readings),
            );
            if s == 0.0 {
                context.warnings.push(format!("{}: the readings are all equal, so their type A uncertainty is 0; add a component for the `resolution`", form.place()));
            }
            let link = section
                .read("series", Entry::text)?
                .map_or(Link::None, |name| Link::Series {
                    name: name.into(),
                    readings,
                });
            (
                observed(Component {
                    link,
                    ..sized(Size::Absolute(s), n.sqrt(), n - 1.0)
                }),
                Some(mean),
            )
        }
        "samples" => {
            let (values, file) = series(form, true, context)?;
            let (mean, s) = (
                statistics::mean(&values),
                statistics::standard_deviation(&values),
            );
            (
                Component {
                    link: Link::Samples {
                        set: file.unwrap_or_else(|| section.title.clone()),
                        values,
                    },
                    ..Component::normal(s)
                },
                Some(mean),
            )
        }
        // JCGM 101, 6.4.11
        "counts" => {
            let shape = form.count(0..=1 << 50)? as f64 + 1.0;
            (
                observed(Component {
                    distribution: Distribution::Gamma { shape },
                    ..Component::normal(shape.sqrt())
                }),
                Some(shape),
            )
        }
        // Only `pdf` is given, which is enough where the expectation fixes the variance.
        _ => match (pdf, value) {
            (Some(Distribution::Exponential), Some(value)) if value > 0.0 => {
                (sized(Size::Relative(1.0), 1.0, f64::INFINITY), None)
            }
            (Some(Distribution::Poisson { .. }), Some(value)) if value > 0.0 => {
                (observed(sized(Size::Root, 1.0, f64::INFINITY)), None)
            }
            (Some(Distribution::Exponential | Distribution::Poisson { .. }), _) => {
                return Err(form.error(format!(
                    "{} needs a `value` above 0 for this `pdf`",
                    section.title
                )));
            }
            _ => {
                return Err(form.error(format!(
                    "{} has `pdf` but no size; add `u` or `half_width`",
                    section.title
                )));
            }
        },
    };
    Ok(ComponentStatement {
        component,
        estimate,
    })
}

fn stated_coverage_factor(section: &Section, pdf: Option<Distribution>, dof: f64) -> Result<f64> {
    let stated = section
        .require_one_of(&["k", "coverage"])
        .map_err(|e| e.advising("the certificate states it, most often k = 2"))?;
    match (stated.key, pdf) {
        ("k", _) => stated.positive(),
        (_, None | Some(Distribution::Normal | Distribution::T { .. })) => {
            Ok(coverage_factor(stated.fraction()?, dof))
        }
        _ => Err(stated.error(
            "`coverage` gives a coverage factor only for a normal or t distribution; give `k`",
        )),
    }
}

fn parameterised(
    section: &Section,
    shape: Distribution,
    value: f64,
    u: f64,
    dof: f64,
) -> Result<Distribution> {
    let relative = || match u / value {
        _ if u == 0.0 => Ok(1.0),
        relative if value > 0.0 && (1e-100..1e100).contains(&relative) => Ok(relative),
        _ => Err(section.error(format!(
            "{} needs a `value` above 0 for a {} distribution",
            section.title,
            shape.name()
        ))),
    };
    Ok(match shape {
        Distribution::Trapezoidal { .. } => {
            let beta = section.require("beta", "the width of the top over that of the base")?;
            Distribution::Trapezoidal {
                beta: beta.number_if("from 0 to 1", |n| (0.0..=1.0).contains(&n))?,
            }
        }
        Distribution::CurvilinearTrapezoidal { .. } => Distribution::CurvilinearTrapezoidal {
            inexactness: section
                .require(
                    "inexactness",
                    "the fraction by which the half-width may be wrong",
                )?
                .fraction()?,
        },
        Distribution::T { .. } if dof.is_infinite() => section
            .require("dof", "for a t distribution")
            .map(|_| Distribution::Normal)?,
        Distribution::T { .. } => Distribution::T { dof },
        Distribution::Gamma { .. } => Distribution::Gamma {
            shape: section
                .get("shape")
                .map_or_else(|| Ok(relative()?.powi(-2)), Entry::positive)?,
        },
        Distribution::LogNormal { .. } => Distribution::LogNormal {
            sigma: relative()?.powi(2).ln_1p().sqrt(),
        },
        // With a stated u it is a count times a constant, with that relative uncertainty.
        Distribution::Poisson { .. } => Distribution::Poisson {
            mean: relative()?.powi(-2),
        },
        other => other,
    })
}

/// Values listed in the study or held in a column of a file, and that file's name.
fn series(
    entry: Entry,
    is_paired: bool,
    context: &mut Context,
) -> Result<(Vec<f64>, Option<String>)> {
    let (values, file) = if entry.is_table() {
        let section = entry.section(
            format!("`{}`", entry.key),
            &[&["file", "column"], TABLE_KEYS],
        )?;
        let (file, column) = (
            section.require("file", "the table")?,
            section
                .require("column", "the name of the column")?
                .text()?,
        );
        let mut reader = context.table(file, &section, &[column])?;
        let values = reader
            .read(&reader.require(&[column])?, None)?
            .numbers
            .swap_remove(0);
        if reader.skipped.count > 0 && is_paired {
            return Err(entry.error("rows cannot be skipped here, since these values are paired with others row by row; mend or remove the bad rows"));
        }
        context.warnings.extend(reader.warnings());
        // By content, since one file can be named in several ways.
        let identity = context.files.checksum(file.text()?).unwrap_or_default();
        (
            values,
            Some(format!("{}{}", identity, section.text("sheet")?)),
        )
    } else {
        (
            entry.items().map(Entry::number).collect::<Result<_>>()?,
            None,
        )
    };
    if values.len() < 2 {
        return Err(entry.error(format!(
            "`{}` needs two values or more to show any scatter; for one reading, give `value` with `u`",
            entry.key
        )));
    }
    Ok((values, file))
}
