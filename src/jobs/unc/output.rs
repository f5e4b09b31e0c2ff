//! The file that a propagation writes, while it is filled.

use crate::Result;
use crate::field::{Coordinate, Dimension, Field, Grid, System, Variable};
use crate::files::netcdf::{Dataset, Link, Spelling, Writer};
use crate::nominal::{Pmf, Statistic};
use netcdf_writer::VariableId;

pub struct Output {
    pub writer: Writer,
    /// A summary of each variable that was added.
    pub variables: Vec<Variable>,
    links: Vec<Link>,
    axes: Vec<Coordinate>,
}

impl Output {
    /// Starts with the inputs' coordinates that lie on `grid`, and their grid mapping.
    pub fn new(
        data: &Dataset,
        inputs: &[Field],
        grid: &Grid,
        spelling: Spelling,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let headers = inputs.iter().filter_map(|input| data.find(&input.name));
        let headers: Vec<_> = headers.collect();
        let mut writer = Writer::new(spelling);
        let links = writer.carry_coordinates(data, &headers, grid, warnings)?;
        Ok(Self {
            writer,
            variables: Vec::new(),
            links,
            axes: inputs
                .iter()
                .flat_map(|input| data.axes_of(&input.name))
                .collect(),
        })
    }

    pub fn add(&mut self, field: &Field, warnings: &mut Vec<String>) -> Result<VariableId> {
        self.variables
            .push(Variable::of(field, None).located(&self.axes));
        let variable = self.writer.field(field, warnings)?;
        for link in &self.links {
            self.writer
                .label(variable, link.attribute, &link.variables)?;
        }
        Ok(variable)
    }

    /// Adds a variable that has no unit and no uncertainty.
    pub fn add_plain(
        &mut self,
        name: &str,
        grid: &Grid,
        values: Vec<f64>,
        meaning: &str,
    ) -> Result<()> {
        let field = Field {
            name: name.into(),
            unit: String::new(),
            grid: grid.clone(),
            values,
            effects: Vec::new(),
        };
        let variable = self.add(&field, &mut Vec::new())?;
        self.writer.label(variable, "long_name", meaning)
    }

    /// Adds each element's PMF, modal class and dispersion, and counts the elements that have them.
    pub fn add_classes(
        &mut self,
        system: &System,
        name: &str,
        probabilities: &[f64],
    ) -> Result<usize> {
        let classes = system.model.outputs();
        let axis = Dimension {
            name: format!("{name}_class"),
            size: classes.len(),
        };
        self.writer
            .texts(&axis.name, &Grid(vec![axis.clone()]), classes)?;
        let mut with_classes = system.grid.clone();
        with_classes.0.push(axis);
        self.add_plain(
            &format!("{name}_pmf"),
            &with_classes,
            probabilities.into(),
            "probability of each class",
        )?;

        let pmfs = || {
            let rows = probabilities.chunks(classes.len());
            rows.map(|p| p.iter().all(|p| p.is_finite()).then(|| Pmf::new(p)))
        };
        let mut add_figure = |ending: &str, meaning: &str, figure: fn(Pmf) -> f64| {
            let values = pmfs().map(|pmf| pmf.map_or(f64::NAN, figure)).collect();
            self.add_plain(&format!("{name}_{ending}"), &system.grid, values, meaning)
        };
        add_figure("mode", "index of the likeliest class, from 0", |pmf| {
            pmf.mode as f64
        })?;
        add_figure("entropy", "normalised entropy of the PMF", |pmf| {
            pmf.entropy()
        })?;
        add_figure("sdm", "standard deviation from the mode", |pmf| {
            pmf.statistic(Statistic::Sdm, 1.0)
        })?;
        Ok(pmfs().flatten().count())
    }
}
