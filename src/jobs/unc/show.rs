//! Describes the uncertainties that a file holds.

use super::Netcdf;
use crate::Result;
use crate::error::{bail, excerpt, listed, suggestion};
use crate::field::{Class, Coordinate, Field, Grid, Variable, correlations};
use crate::files::netcdf::{Dataset, has_components, read_field};
use crate::jobs::JobResult;
use crate::study::Context;
use serde::Serialize;

/// What [`unc::show`](crate::unc::show) looks at; by default every variable that has components.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Inspection {
    pub(crate) variable: Option<String>,
    /// Each names an element, as in `time=0,lat=2`.
    pub(crate) at: Vec<String>,
}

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

impl Point {
    fn of(field: &Field, element: usize) -> Self {
        let u = |class| {
            if field.effects.is_empty() {
                f64::NAN
            } else {
                field.u(element, class)
            }
        };
        Self {
            at: field.grid.label(element),
            value: field.values[element],
            total: u(None),
            random: u(Some(Class::Random)),
            systematic: u(Some(Class::Systematic)),
            structured: u(Some(Class::Structured)),
        }
    }
}

/// The element that `time=0,lat=2` names.
fn element(grid: &Grid, text: &str) -> Result<usize> {
    let mut element = 0;
    let mut unnamed = grid.clone();
    for part in text.split(',').filter(|part| !part.trim().is_empty()) {
        let (name, index) = match part.split_once('=') {
            Some((name, index)) => (name.trim(), index.trim().parse::<usize>().ok()),
            None => (part, None),
        };
        let Some(dimension) = grid.find(name) else {
            bail!(Setting: "there is no dimension `{name}`; {}", suggestion(name, &grid.names()));
        };
        let Some(index) = index.filter(|&index| index < dimension.size) else {
            let last = dimension.size - 1;
            bail!(Setting: "`{name}` needs an index from 0 to {last}, as in {name}=0");
        };
        let Some(place) = unnamed.names().iter().position(|free| *free == name) else {
            bail!(Setting: "`{name}` is given twice; use --at once for each element");
        };
        unnamed.0.remove(place);
        element += grid.stride(name) * index;
    }
    if unnamed.len() > 1 {
        bail!(Setting: "an index is also needed for {}", listed(unnamed.names()));
    }
    Ok(element)
}

impl Inspection {
    pub(crate) fn run(
        &self,
        source: &Netcdf,
        mut context: Context,
    ) -> Result<JobResult<FileDescription>> {
        let found = source
            .open(&context.files)
            .and_then(|data| self.describe(&data))
            .map_err(|e| source.blame(e))?;
        context.warnings.extend(found.irregularities.clone());
        let title = format!("Uncertainties in {}", source.name);
        Ok(context.finish("unc show", title, self, found))
    }

    /// The names of the variables to show.
    fn variables<'a>(&'a self, data: &'a Dataset) -> Result<Vec<&'a str>> {
        if let Some(name) = &self.variable {
            return Ok(vec![name]);
        }
        let names: Vec<_> = data
            .variables
            .iter()
            .filter(|header| has_components(data, header))
            .map(|header| header.name.as_str())
            .collect();
        if names.is_empty() {
            bail!(
                "no variable has components of uncertainty or a standard error; name them in an \
                 attribute `unc_comps`"
            );
        }
        if names.len() > 1 && !self.at.is_empty() {
            bail!(Setting: "--at needs one variable; name one of {}", listed(names));
        }
        Ok(names)
    }

    fn describe(&self, data: &Dataset) -> Result<FileDescription> {
        let names = self.variables(data)?;
        let mut found = FileDescription::default();
        for name in &names {
            match read_field(data, name, &mut found.irregularities) {
                Ok(field) => found.add(name, &field, &data.axes_of(name), &self.at)?,
                // One bad variable should not hide the others.
                Err(fault) if names.len() > 1 => {
                    let note = format!("`{name}` cannot be shown: {fault}");
                    found.irregularities.push(note);
                }
                Err(fault) => return Err(fault),
            }
        }
        if found.variables.is_empty() {
            bail!("{}", found.irregularities.join("; "));
        }
        Ok(found)
    }
}

impl FileDescription {
    fn add(&mut self, name: &str, field: &Field, axes: &[Coordinate], at: &[String]) -> Result<()> {
        if field.effects.is_empty() {
            let note = format!("`{name}` has no components, so its uncertainty is unknown");
            self.irregularities.push(note);
        }
        let locate = |text: &String| {
            element(&field.grid, text).map_err(|e| e.during(format!("--at {}", excerpt(text))))
        };
        let elements = at.iter().map(locate).collect::<Result<Vec<_>>>()?;
        let points = elements.iter().map(|&element| Point::of(field, element));
        self.points.extend(points);
        self.correlation = correlations(field, &elements);
        let through = elements.first().copied();
        self.variables
            .push(Variable::of(field, through).located(axes));
        Ok(())
    }
}
