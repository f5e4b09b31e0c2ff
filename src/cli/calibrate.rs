//! The flags of `mlgum calibrate`.

use super::Given;
use crate::api::allowed::{COVERAGE, POSITIVE};
use crate::error::error;
use crate::settings::{CorrectionMethod, ErrorModelKind, Size, Weighting};
use crate::study::data::{RowSizes, StatedNoise};
use crate::{Calibration, Result};
use clap::Args;

#[derive(Args)]
pub struct Calibrate {
    /// The table, or - for standard input
    pub table: String,
    /// The column of reference values
    #[arg(long, value_name = "COLUMN")]
    reference: String,
    /// The column of the model's predictions
    #[arg(long, value_name = "COLUMN")]
    prediction: String,
    /// Columns on which the error may depend; measure then needs them
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    inputs: Vec<String>,
    /// Those among them whose numbers stand for categories; a column of text needs no listing
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    categories: Vec<String>,
    /// The column with the model's own standard deviation
    #[arg(long, value_name = "COLUMN")]
    model_sd: Option<String>,
    /// The column of times, or DATE,TIME; row for the rows' order; none if that means nothing
    #[arg(long, value_name = "COLUMN", value_delimiter = ',')]
    time: Vec<String>,
    /// The random error of the recorded reference or prediction: a number, a size or a column
    #[arg(long, value_name = "NAME=SIZE", value_parser = noise)]
    noise: Vec<StatedNoise>,
    /// The correction: auto, line, curve or none [default: auto, or line with --line]
    #[arg(long, value_name = "KIND")]
    correction: Option<CorrectionMethod>,
    /// What u_model may depend on: auto, or by_estimate alone
    #[arg(long, value_name = "KIND", default_value = "auto")]
    error_model: ErrorModelKind,
    /// Group continuous references into levels this wide [default: one that suits]
    #[arg(long, value_name = "WIDTH", value_parser = |text: &str| POSITIVE.parse(text))]
    level_width: Option<f64>,
    /// How the line is fitted: weighted or ordinary [default: weighted]
    #[arg(long, value_name = "KIND")]
    line: Option<Weighting>,
    /// The fewest instances with which a level takes part in the line [default: 5]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(2..))]
    min_instances: Option<u32>,
    /// The references' standard uncertainty: a column, a number, or a size such as "0.1 %"
    #[arg(long, value_name = "U", value_parser = row_sizes)]
    u_reference: Option<RowSizes>,
    /// A column of devices, sites or batches, whose rows share their errors
    #[arg(long, value_name = "COLUMN")]
    group: Option<String>,
    /// The target for u_model: a number, or a size such as "1 %"
    #[arg(long, value_name = "U")]
    target: Option<Size>,
    /// The limit for the bias left after correction
    #[arg(long, value_name = "LIMIT")]
    bias: Option<Size>,
    /// The coverage probability
    #[arg(long, value_name = "P", default_value = "0.95")]
    #[arg(value_parser = |text: &str| COVERAGE.parse(text))]
    coverage: f64,
    /// The unit of the references
    #[arg(long, default_value = "", hide_default_value = true)]
    unit: String,
}

impl Calibrate {
    pub fn settings(&self) -> Calibration {
        let columns = Calibration {
            u_reference: self.u_reference.clone(),
            noise: self.noise.clone(),
            ..Calibration::new(&self.reference, &self.prediction)
        };
        let min_instances = self.min_instances.map(|count| count as usize);
        columns
            .unit(&self.unit)
            .inputs(&self.inputs)
            .categories(&self.categories)
            .time(&self.time)
            .error_model(self.error_model)
            .given(self.line, Calibration::line)
            .given(self.correction, Calibration::correction)
            .given(self.model_sd.as_deref(), Calibration::model_sd)
            .coverage(self.coverage)
            .given(self.level_width, Calibration::level_width)
            .given(min_instances, Calibration::min_instances)
            .given(self.group.as_deref(), Calibration::group)
            .given(self.target.clone(), Calibration::target)
            .given(self.bias.clone(), Calibration::bias)
    }
}

fn noise(text: &str) -> Result<StatedNoise> {
    let (of, size) = (text.rsplit_once('='))
        .ok_or_else(|| error!(Setting: "write NAME=SIZE, such as reference=0.05"))?;
    Ok(StatedNoise {
        of: of.into(),
        size: row_sizes(size)?,
    })
}

pub fn row_sizes(text: &str) -> Result<RowSizes> {
    if RowSizes::names_a_column(text) {
        return Ok(RowSizes::Column(text.into()));
    }
    let size: Size = text.parse()?;
    Ok(RowSizes::Constant(size.evaluated()))
}
