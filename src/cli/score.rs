//! The flags of `mlgum score`.

use super::Given;
use crate::api::allowed::{COVERAGE, FRACTION, POSITIVE};
use crate::files::probabilities::PerRow;
use crate::settings::names::named;
use crate::settings::{SetKind, Statistic};
use crate::{Scoring, Table};
use clap::Args;

#[derive(Args)]
pub struct Score {
    /// The table, or - for standard input
    pub table: String,
    /// The column of true classes; a row whose cell is empty is unlabelled
    #[arg(long, value_name = "COLUMN")]
    label: Option<String>,
    /// The classes' columns, with commas between them [default: detected]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    classes: Vec<String>,
    /// One of them, whose name may hold a comma; repeat it for each
    #[arg(long, value_name = "NAME")]
    class: Vec<String>,
    /// What stands before the class in its column's name, such as prob_ [default: detected]
    #[arg(long)]
    prefix: Option<String>,
    /// The class that a lone column of probabilities is for
    #[arg(long, value_name = "CLASS")]
    positive: Option<String>,
    /// The columns hold logits
    #[arg(long)]
    logits: bool,
    /// Rows with the same value here are passes over one observation
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,
    /// A column, such as the subject, whose groups are resampled whole
    #[arg(long, value_name = "COLUMN")]
    group: Option<String>,
    /// Also evaluate each value of this column on its own
    #[arg(long, value_name = "COLUMN")]
    by: Option<String>,
    /// The number of votes behind a row's probabilities, or its column; it gives the standard
    /// deviation from the mode (SDM) an interval
    #[arg(long, value_name = "N", value_parser = per_row)]
    votes: Option<PerRow>,
    /// The area of a row, or its column, for the class totals
    #[arg(long, value_name = "A", value_parser = per_row)]
    area: Option<PerRow>,
    /// A column of mapped classes, in place of probabilities
    #[arg(long, value_name = "COLUMN")]
    mapped: Option<String>,
    /// The rows are a stratified sample, and this table has the columns `stratum` and `area`
    #[arg(long, value_name = "TABLE")]
    strata: Option<String>,
    /// The column of strata, or modal_class [default with --strata: the mapped or modal class]
    #[arg(long, value_name = "COLUMN")]
    stratum: Option<String>,
    /// The column with the number of the map's rows that each labelled row stands for
    #[arg(long, value_name = "COLUMN")]
    weight: Option<String>,
    /// The α of the α-quadratic entropy [default: 0.5]
    #[arg(long, value_parser = |text: &str| FRACTION.parse(text))]
    alpha: Option<f64>,
    /// Statistics whose F* transform is wanted too, such as wvr,sdm
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    #[arg(value_parser = |text: &str| named(&Statistic::STARRABLE, text))]
    star: Vec<Statistic>,
    /// The least probability that the cross-entropy takes [default: none]
    #[arg(long, value_name = "P", value_parser = |text: &str| FRACTION.parse(text))]
    clip: Option<f64>,
    /// The coverage probability of the conformal sets [default: 0.95]
    #[arg(long, value_name = "P", value_parser = |text: &str| COVERAGE.parse(text))]
    coverage: Option<f64>,
    /// Where those sets hold: overall, or by-class [default: overall]
    #[arg(long, value_name = "KIND")]
    sets: Option<SetKind>,
    /// The limit for the relative gap between a class's expected and labelled totals [default: 0.05]
    #[arg(long, value_name = "LIMIT", value_parser = |text: &str| FRACTION.parse(text))]
    max_total_gap: Option<f64>,
    /// The limit for the expected calibration error (ECE) [default: 0.05]
    #[arg(long, value_name = "LIMIT", value_parser = |text: &str| FRACTION.parse(text))]
    max_ece: Option<f64>,
    /// A limit for the loss
    #[arg(long, value_name = "LIMIT", value_parser = |text: &str| FRACTION.parse(text))]
    max_loss: Option<f64>,
}

impl Score {
    pub fn settings(&self) -> Scoring {
        let columns = Scoring {
            logits: self.logits,
            votes: self.votes.clone(),
            area: self.area.clone(),
            ..Scoring::default()
        };
        columns
            .classes(self.classes.iter().chain(&self.class))
            .star(self.star.iter().copied())
            .given(self.label.as_deref(), Scoring::label)
            .given(self.prefix.as_deref(), Scoring::prefix)
            .given(self.positive.as_deref(), Scoring::positive)
            .given(self.id.as_deref(), Scoring::id)
            .given(self.group.as_deref(), Scoring::group)
            .given(self.by.as_deref(), Scoring::by)
            .given(self.mapped.as_deref(), Scoring::mapped)
            .given(self.strata.as_ref().map(Table::file), Scoring::strata)
            .given(self.stratum.as_deref(), Scoring::stratum)
            .given(self.weight.as_deref(), Scoring::weight)
            .given(self.sets, Scoring::sets)
            .given(self.max_total_gap, Scoring::max_total_gap)
            .given(self.alpha, Scoring::alpha)
            .given(self.clip, Scoring::clip)
            .given(self.coverage, Scoring::coverage)
            .given(self.max_ece, Scoring::max_ece)
            .given(self.max_loss, Scoring::max_loss)
    }
}

fn per_row(text: &str) -> Result<PerRow, &'static str> {
    if text.parse::<f64>().is_ok() {
        POSITIVE.parse(text).map(PerRow::Constant)
    } else {
        Ok(PerRow::Column(text.into()))
    }
}
