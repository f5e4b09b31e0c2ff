//! `mlgum unc`.

use super::Given;
use super::arguments::Common;
use super::output::{deliver, destination, print_path};
use crate::api::allowed::DRAWS;
use crate::unc::{self, Inspection, Method, ModelError, Netcdf, Propagation, Spelling};
use crate::{CalibratedModel, Options, Result};
use clap::{Args, Subcommand};
use std::path::{Path, PathBuf};

#[derive(Subcommand)]
pub enum Action {
    /// List a file's components of uncertainty, and what in it breaks the conventions
    #[command(
        after_help = "Example:\n  mlgum unc show experiments/radiometry.nc Lt --at wavelength=0 \
                      --at wavelength=5"
    )]
    Show {
        /// The NetCDF file
        file: String,
        /// The variable [default: all that have components]
        variable: Option<String>,
        /// An element, by its indices from 0; repeat it to see correlations
        #[arg(long, value_name = "DIM=I,...")]
        at: Vec<String>,
    },
    /// Propagate them element by element, through equations or a calibrated model
    #[command(
        after_help = "--out names the .nc file to write.\n\nExample:\n  mlgum unc propagate \
                      experiments/radiometry.nc --equation \"Rrs = (Lt - rho*Li)/Es\" --unit sr-1 \
                      --out Rrs.nc"
    )]
    Propagate(Box<Propagate>),
}

#[derive(Args)]
pub struct Propagate {
    /// The NetCDF file of the inputs
    file: String,
    /// An equation in the file's variables; repeat it for a chain, whose last is the output
    #[arg(long = "equation", value_name = "TEXT")]
    #[arg(required_unless_present = "model", conflicts_with = "model")]
    equations: Vec<String>,
    /// A calibrated .mlgum regressor or classifier
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// The variable for an input that is named otherwise; may be repeated
    #[arg(long = "input", value_name = "INPUT=VARIABLE")]
    inputs: Vec<String>,
    /// The unit of the equations' output
    #[arg(long, conflicts_with = "model")]
    unit: Option<String>,
    /// [default: law for equations, monte-carlo for a model]
    #[arg(long)]
    method: Option<Method>,
    /// The number of Monte Carlo draws [default: 1000, or 100 for a classifier]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(DRAWS.ends()))]
    draws: Option<u32>,
    /// Average the output over these dimensions
    #[arg(long, value_name = "DIM,...", value_delimiter = ',')]
    mean: Vec<String>,
    /// How the model's own errors are correlated between elements
    #[arg(long, default_value = "systematic", value_name = "FORM")]
    model_error: ModelError,
    /// The spelling of the attributes that are written
    #[arg(long, default_value = "obsarray")]
    spelling: Spelling,
}

impl Propagate {
    fn settings(&self) -> Result<Propagation> {
        let mut propagation = match &self.model {
            Some(path) => {
                Propagation::model(CalibratedModel::open(path).map_err(|e| e.at(&self.file))?)
            }
            None => Propagation::equations(&self.equations),
        };
        propagation.inputs = self.inputs.clone();
        Ok(propagation
            .mean(&self.mean)
            .model_error(self.model_error)
            .spelling(self.spelling)
            .given(self.unit.as_deref(), Propagation::unit)
            .given(self.method, Propagation::method)
            .given(self.draws.map(|draws| draws as usize), Propagation::draws))
    }
}

pub fn run(action: Action, options: &Options, common: &Common) -> Result<bool> {
    match action {
        Action::Show { file, variable, at } => {
            let report = unc::show(&Netcdf::file(&file), &Inspection { variable, at }, options)?;
            deliver(&report, destination(Path::new(&file), common), common)
        }
        Action::Propagate(flags) => {
            let data = Netcdf::file(&flags.file);
            let out = destination(Path::new(&flags.file), common).map(netcdf_file);
            let report = unc::propagate(&data, &flags.settings()?, out.as_deref(), options)?;
            let passed = deliver(&report, None, common)?;
            if let Some(path) = out.filter(|_| !common.json) {
                print_path("File", &path)?;
            }
            Ok(passed)
        }
    }
}

/// The path itself if it names a NetCDF file, and otherwise a file in that folder.
fn netcdf_file(path: PathBuf) -> PathBuf {
    match path.extension() {
        Some(ending) if ending.eq_ignore_ascii_case("nc") || ending == "nc4" => path,
        _ => path.join("propagated.nc"),
    }
}
