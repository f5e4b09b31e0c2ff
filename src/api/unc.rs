//! Uncertainties in NetCDF files, under NPL's UNC conventions.
//!
//! ```
//! use mlgum::Options;
//! use mlgum::unc::{self, Netcdf, Propagation};
//!
//! let file = Netcdf::file("experiments/radiometry.nc");
//! let reflectance = Propagation::equations(&["Rrs = (Lt - rho*Li)/Es"]).unit("sr-1");
//! let found = unc::propagate(&file, &reflectance, None, &Options::default())?.propagated()?;
//! assert_eq!(found.variables[0].name, "Rrs");
//! assert!(found.variables[0].total.median > 0.0);
//! # Ok::<(), mlgum::Error>(())
//! ```

pub use crate::files::netcdf::Spelling;
pub use crate::jobs::unc::{Inspection, Method, ModelError, Netcdf, Propagation};

use super::allowed::DRAWS;
use crate::error::bail;
use crate::{CalibratedModel, Options, Report, Result};
use std::path::Path;
use std::sync::Arc;

/// Lists a file's components of uncertainty, and what in it breaks the conventions.
///
/// ```
/// use mlgum::unc::{self, Inspection, Netcdf};
///
/// let file = Netcdf::file("experiments/radiometry.nc");
/// let inspection = Inspection::default()
///     .variable("Lt")
///     .at(&[("wavelength", 0)])
///     .at(&[("wavelength", 5)]);
/// let found = unc::show(&file, &inspection, &Default::default())?.inventory()?;
/// assert!(found.points[0].total > found.points[0].random);
/// assert!(found.correlation[0][1] > 0.0);
/// # Ok::<(), mlgum::Error>(())
/// ```
pub fn show(data: &Netcdf, inspection: &Inspection, options: &Options) -> Result<Report> {
    let found = options.run(None, |context| inspection.run(data, context))?;
    Ok(Report::of_shown(found))
}

/// Propagates a file's uncertainties element by element, and writes the result to the NetCDF file
/// `out` if there is one. An earlier file of mlgum's is replaced once the new one is complete, and
/// any other is refused.
pub fn propagate(
    data: &Netcdf,
    propagation: &Propagation,
    out: Option<&Path>,
    options: &Options,
) -> Result<Report> {
    propagation.check()?;
    let found = options.run(None, |context| propagation.run(data, out, context))?;
    Ok(Report::of_propagated(found))
}

impl Inspection {
    /// Shows this variable alone; by default, all that have components.
    pub fn variable(mut self, name: &str) -> Self {
        self.variable = Some(name.into());
        self
    }

    /// Adds an element, by its index from 0 along each dimension. With several, their correlations
    /// are given too.
    pub fn at(mut self, indices: &[(&str, usize)]) -> Self {
        let written = |(dimension, index): &(&str, usize)| format!("{dimension}={index}");
        let indices: Vec<_> = indices.iter().map(written).collect();
        self.at.push(indices.join(","));
        self
    }
}

impl Propagation {
    /// Through equations in the file's variables. The last one gives the output.
    pub fn equations(equations: &[impl AsRef<str>]) -> Self {
        let equations = equations.iter().map(|text| text.as_ref().into());
        Self::through(equations.collect(), None)
    }

    /// Through a calibrated regressor or classifier.
    pub fn model(model: impl Into<Arc<CalibratedModel>>) -> Self {
        Self::through(Vec::new(), Some(model.into()))
    }

    /// Takes one of the model's inputs from a variable with another name.
    pub fn input(mut self, input: &str, variable: &str) -> Self {
        self.inputs.push(format!("{input}={variable}"));
        self
    }

    /// The unit of the equations' output.
    pub fn unit(mut self, unit: &str) -> Self {
        self.unit = Some(unit.into());
        self
    }

    /// By default equations take the law of propagation, and a model Monte Carlo.
    pub fn method(mut self, method: Method) -> Self {
        self.method = Some(method);
        self
    }

    /// The number of Monte Carlo draws, from 100 to 10⁷; by default 1000, or 100 for a classifier.
    pub fn draws(mut self, count: usize) -> Self {
        self.draws = Some(count);
        self
    }

    /// Averages the output over these dimensions.
    pub fn mean(mut self, dimensions: &[impl AsRef<str>]) -> Self {
        self.mean = dimensions.iter().map(|name| name.as_ref().into()).collect();
        self
    }

    /// How the model's own errors are correlated between elements; by default fully.
    pub fn model_error(mut self, form: ModelError) -> Self {
        self.model_error = form;
        self
    }

    /// The spelling of the attributes that are written; by default obsarray's.
    pub fn spelling(mut self, spelling: Spelling) -> Self {
        self.spelling = spelling;
        self
    }

    fn check(&self) -> Result<()> {
        if self.model.is_none() && self.equations.is_empty() {
            bail!(Setting: "there is nothing to propagate through; give an equation or a model");
        }
        if self.model.is_some() && self.unit.is_some() {
            bail!(Setting: "a calibrated model has its own unit; leave out `unit`");
        }
        DRAWS.check("draws", self.draws)
    }
}
