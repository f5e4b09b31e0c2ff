//! Describes the uncertainties that a file holds.

use crate::Result;
use crate::error::{bail, error, excerpt, listed, suggestion};
use crate::field::{Class, Grid, Variable, correlations};
use crate::files::netcdf::{Dataset, component_names, read_field};
use crate::jobs::JobResult;
use crate::study::Context;
use serde::Serialize;

/// Figures that are missing or unknown are NaN, and null in JSON.
#[derive(Debug, Default, Serialize)]
pub struct FileDescription {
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

/// The element that `time=0,lat=2` names.
fn element(grid: &Grid, text: &str) -> Result<usize> {
    let (mut element, mut rest) = (0, grid.clone());
    for part in text.split(',').filter(|part| !part.trim().is_empty()) {
        let (name, index) = part
            .split_once('=')
            .map_or((part, ""), |(name, index)| (name.trim(), index.trim()));
        let size = grid
            .find(name)
            .ok_or_else(|| {
                error!(
                    "there is no dimension `{name}`; {}",
                    suggestion(name, &grid.names())
                )
            })?
            .size;
        let index = index.parse().ok().filter(|&index: &usize| index < size);
        element += grid.stride(name)
            * index.ok_or_else(|| {
                error!(
                    "`{name}` needs an index from 0 to {}, as in {name}=0",
                    size - 1
                )
            })?;
        let place = rest.0.iter().position(|free| free.name == name);
        rest.0
            .remove(place.ok_or_else(|| {
                error!("`{name}` is given twice; use --at once for each element")
            })?);
    }
    if rest.len() > 1 {
        bail!("an index is also needed for {}", listed(rest.names()));
    }
    Ok(element)
}

pub fn show(
    file: &str,
    variable: Option<&str>,
    at: &[String],
    mut context: Context,
) -> Result<JobResult<FileDescription>> {
    let shown = super::open(&context.files, file)
        .and_then(|data| describe(&data, variable, at))
        .map_err(|e| e.at(file))?;
    context
        .warnings
        .extend(shown.irregularities.iter().cloned());
    let settings = serde_json::json!({ "variable": variable, "at": at });
    Ok(context.finish(
        "unc show",
        format!("Uncertainties in {file}"),
        settings,
        shown,
    ))
}

fn describe(data: &Dataset, variable: Option<&str>, at: &[String]) -> Result<FileDescription> {
    let with_components = data
        .variables
        .iter()
        .filter(|header| !component_names(data, header, &mut Vec::new()).is_empty());
    let names: Vec<_> = variable.map_or_else(
        || with_components.map(|header| header.name.as_str()).collect(),
        |name| vec![name],
    );
    if names.is_empty() {
        bail!(
            "no variable in the root group lists components of uncertainty; name them in an attribute `unc_comps`"
        );
    }
    if names.len() > 1 && !at.is_empty() {
        bail!("--at needs one variable; name one of {}", listed(names));
    }
    let mut shown = FileDescription::default();
    if variable.is_none() && !data.groups.is_empty() {
        shown.irregularities.push(format!(
            "only the root group is read, and not {}",
            listed(&data.groups)
        ));
    }
    for name in &names {
        let field = match read_field(data, name, &mut shown.irregularities) {
            Ok(field) => field,
            Err(fault) if names.len() > 1 => {
                shown
                    .irregularities
                    .push(format!("`{name}` cannot be shown: {fault}"));
                continue;
            }
            Err(fault) => return Err(fault),
        };
        if field.effects.is_empty() {
            shown.irregularities.push(format!(
                "`{name}` has no components, so its uncertainty is unknown"
            ));
        }
        let locate = |text: &String| {
            element(&field.grid, text).map_err(|e| e.during(format!("--at {}", excerpt(text))))
        };
        let elements = at.iter().map(locate).collect::<Result<Vec<_>>>()?;
        shown.points.extend(elements.iter().map(|&i| {
            let [total, random, systematic, structured] = [
                None,
                Some(Class::Random),
                Some(Class::Systematic),
                Some(Class::Structured),
            ]
            .map(|class| {
                if field.effects.is_empty() {
                    f64::NAN
                } else {
                    field.u(i, class)
                }
            });
            Point {
                at: field.grid.label(i),
                value: field.values[i],
                total,
                random,
                systematic,
                structured,
            }
        }));
        shown.correlation = correlations(&field, &elements);
        shown
            .variables
            .push(Variable::of(&field, elements.first().copied()));
    }
    if shown.variables.is_empty() {
        bail!("{}", shown.irregularities.join("; "));
    }
    Ok(shown)
}
