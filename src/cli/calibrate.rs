//! The flags of `mlgum calibrate`.

use super::Given;
use crate::api::allowed::{COVERAGE, POSITIVE};
use crate::settings::{Size, Weighting};
use crate::study::ReferenceUncertainty;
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
    /// Group continuous references into levels this wide
    #[arg(long, value_name = "WIDTH", value_parser = |text: &str| POSITIVE.parse(text))]
    level_width: Option<f64>,
    /// How the line is fitted: weighted or ordinary
    #[arg(long, value_name = "KIND", default_value = "weighted")]
    line: Weighting,
    /// The fewest instances with which a level takes part in the line [default: 5]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(2..))]
    min_instances: Option<u32>,
    /// The references' standard uncertainty: a column, a number, or a size such as "0.1 %"
    #[arg(long, value_name = "U", value_parser = reference_uncertainty)]
    u_reference: Option<ReferenceUncertainty>,
    /// A column whose groups stay whole when coverage is tested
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
    /// The unit of the references, for labels
    #[arg(long, default_value = "", hide_default_value = true)]
    unit: String,
}

impl Calibrate {
    pub fn settings(&self) -> Calibration {
        let columns = Calibration {
            u_reference: self.u_reference.clone(),
            ..Calibration::new(&self.reference, &self.prediction)
        };
        let min_instances = self.min_instances.map(|count| count as usize);
        columns
            .unit(&self.unit)
            .line(self.line)
            .coverage(self.coverage)
            .given(self.level_width, Calibration::level_width)
            .given(min_instances, Calibration::min_instances)
            .given(self.group.as_deref(), Calibration::group)
            .given(self.target.clone(), Calibration::target)
            .given(self.bias.clone(), Calibration::bias)
    }
}

fn reference_uncertainty(text: &str) -> Result<ReferenceUncertainty> {
    if ReferenceUncertainty::names_a_column(text) {
        return Ok(ReferenceUncertainty::Column(text.into()));
    }
    let size: Size = text.parse()?;
    Ok(ReferenceUncertainty::Constant(size.evaluated()))
}
