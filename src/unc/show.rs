//! Describes the uncertainties that a file holds.

use super::component::read_field;
use super::field::{Class, Field};
use super::grid::Grid;
use super::netcdf::Dataset;
use super::spelling::component_names;
use crate::Result;
use crate::error::{bail, error, excerpt, listed, suggestion};
use crate::quantity::statistics::sorted;
use crate::study::{Context, Outcome};
use serde::Serialize;

/// The most elements along a dimension that a figure shows.
const DRAWN: usize = 64;

/// Figures that are missing or unknown are NaN, and null in JSON.
#[derive(Debug, Default, Serialize)]
pub struct Shown {
    pub variables: Vec<Variable>,
    pub points: Vec<Point>,
    pub correlation: Vec<Vec<f64>>,
    /// What breaks the conventions, or had to be assumed.
    pub irregularities: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct Point {
    pub at: String,
    pub value: f64,
    pub total: f64,
    pub random: f64,
    pub systematic: f64,
    pub structured: f64,
}

#[derive(Debug, Serialize)]
pub struct Variable {
    pub name: String,
    pub unit: String,
    pub dimensions: Grid,
    pub elements: usize,
    pub missing: usize,
    pub value: Range,
    pub total: Range,
    pub components: Vec<Component>,
    #[serde(skip)]
    pub transects: Vec<Transect>,
}

#[derive(Debug, Serialize)]
pub struct Component {
    pub name: String,
    pub class: Class,
    pub distribution: String,
    pub correlation: Vec<String>,
    pub u: Range,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Range {
    pub least: f64,
    pub median: f64,
    pub most: f64,
}

/// Elements along one dimension.
#[derive(Debug)]
pub struct Transect {
    pub dimension: String,
    pub start: String,
    pub indices: Vec<usize>,
    /// Each component's standard uncertainties, and then the total's.
    pub u: Vec<Vec<f64>>,
    pub correlation: Vec<Vec<f64>>,
}

impl Range {
    fn of(values: impl Iterator<Item = f64>) -> Self {
        let values = sorted(values.filter(|value| !value.is_nan()).collect());
        let (at, last) = (|i: usize| values.get(i).copied().unwrap_or(f64::NAN), values.len().saturating_sub(1));
        Self { least: at(0), median: (at(last / 2) + at(last.div_ceil(2))) / 2.0, most: at(last) }
    }
}

fn correlations(field: &Field, elements: &[usize]) -> Vec<Vec<f64>> {
    elements.iter().map(|&p| elements.iter().map(|&q| field.correlation([p, q])).collect()).collect()
}

impl Variable {
    /// The transects pass through the element `through`, or the first that has an uncertainty.
    pub(super) fn of(field: &Field, through: Option<usize>) -> Self {
        let (grid, count) = (&field.grid, field.values.len());
        let through =
            through.or_else(|| (0..count).find(|&i| !(field.values[i] + field.u(i, None)).is_nan())).unwrap_or(0);
        let transect = |dimension: &super::grid::Dimension| {
            let stride = grid.stride(&dimension.name);
            let start = through - through / stride % dimension.size * stride;
            let indices: Vec<_> = (0..dimension.size).step_by(dimension.size.div_ceil(DRAWN)).collect();
            let elements: Vec<_> = indices.iter().map(|i| start + i * stride).collect();
            let mut u: Vec<Vec<_>> =
                field.effects.iter().map(|effect| elements.iter().map(|&i| effect.terms[i].abs()).collect()).collect();
            u.push(elements.iter().map(|&i| field.u(i, None)).collect());
            Transect {
                dimension: dimension.name.clone(),
                start: grid.label(start),
                indices,
                u,
                correlation: correlations(field, &elements),
            }
        };
        let component = |effect: &super::field::Effect| Component {
            name: effect.name.clone(),
            class: effect.class(),
            distribution: effect.distribution.clone(),
            correlation: effect.groups.iter().map(|group| group.describe()).collect(),
            u: Range::of(effect.terms.iter().map(|term| term.abs())),
        };
        let has_effects = !field.effects.is_empty();
        Self {
            name: field.name.clone(),
            unit: field.unit.clone(),
            dimensions: grid.clone(),
            elements: count,
            missing: field.values.iter().filter(|value| value.is_nan()).count(),
            value: Range::of(field.values.iter().copied()),
            total: Range::of((0..count).filter(|_| has_effects).map(|i| field.u(i, None))),
            components: field.effects.iter().map(component).collect(),
            transects: grid.0.iter().filter(|dimension| dimension.size > 1 && has_effects).map(transect).collect(),
        }
    }
}

/// The element that `time=0,lat=2` names.
fn element(grid: &Grid, text: &str) -> Result<usize> {
    let (mut element, mut rest) = (0, grid.clone());
    for part in text.split(',').filter(|part| !part.trim().is_empty()) {
        let (name, index) = part.split_once('=').map_or((part, ""), |(name, index)| (name.trim(), index.trim()));
        let size = grid
            .find(name)
            .ok_or_else(|| error!("there is no dimension `{name}`; {}", suggestion(name, &grid.names())))?
            .size;
        let index = index.parse().ok().filter(|&index: &usize| index < size);
        element += grid.stride(name)
            * index.ok_or_else(|| error!("`{name}` needs an index from 0 to {}, as in {name}=0", size - 1))?;
        let place = rest.0.iter().position(|free| free.name == name);
        rest.0.remove(place.ok_or_else(|| error!("`{name}` is given twice; use --at once for each element"))?);
    }
    if rest.len() > 1 {
        bail!("an index is also needed for {}", listed(rest.names()));
    }
    Ok(element)
}

pub fn show(file: &str, variable: Option<&str>, at: &[String], mut context: Context) -> Result<Outcome<Shown>> {
    let shown =
        Dataset::open(&context.files, file).and_then(|data| describe(&data, variable, at)).map_err(|e| e.at(file))?;
    context.warnings.extend(shown.irregularities.iter().cloned());
    let settings = serde_json::json!({ "variable": variable, "at": at });
    Ok(context.finish("unc show", format!("Uncertainties in {file}"), settings, shown))
}

fn describe(data: &Dataset, variable: Option<&str>, at: &[String]) -> Result<Shown> {
    let with_components =
        data.variables.iter().filter(|header| !component_names(data, header, &mut Vec::new()).is_empty());
    let names: Vec<_> =
        variable.map_or_else(|| with_components.map(|header| header.name.as_str()).collect(), |name| vec![name]);
    if names.is_empty() {
        bail!("no variable in the root group lists components of uncertainty; name them in an attribute `unc_comps`");
    }
    if names.len() > 1 && !at.is_empty() {
        bail!("--at needs one variable; name one of {}", listed(names));
    }
    let mut shown = Shown::default();
    if variable.is_none() && !data.groups.is_empty() {
        shown.irregularities.push(format!("only the root group is read, and not {}", listed(&data.groups)));
    }
    for name in &names {
        let field = match read_field(data, name, &mut shown.irregularities) {
            Ok(field) => field,
            Err(fault) if names.len() > 1 => {
                shown.irregularities.push(format!("`{name}` cannot be shown: {fault}"));
                continue;
            }
            Err(fault) => return Err(fault),
        };
        if field.effects.is_empty() {
            shown.irregularities.push(format!("`{name}` has no components, so its uncertainty is unknown"));
        }
        let locate =
            |text: &String| element(&field.grid, text).map_err(|e| e.during(format!("--at {}", excerpt(text))));
        let elements = at.iter().map(locate).collect::<Result<Vec<_>>>()?;
        shown.points.extend(elements.iter().map(|&i| {
            let [total, random, systematic, structured] =
                [None, Some(Class::Random), Some(Class::Systematic), Some(Class::Structured)]
                    .map(|class| if field.effects.is_empty() { f64::NAN } else { field.u(i, class) });
            Point { at: field.grid.label(i), value: field.values[i], total, random, systematic, structured }
        }));
        shown.correlation = correlations(&field, &elements);
        shown.variables.push(Variable::of(&field, elements.first().copied()));
    }
    if shown.variables.is_empty() {
        bail!("{}", shown.irregularities.join("; "));
    }
    Ok(shown)
}
