//! Where rows come from: `[training]`, `[calibration]`, `[[tests]]` and `[simulation]`.

use super::input::correlation;
use super::written::{Keys, Written, section, texts, words};
use super::{CorrectionMethod, DateOrder, Decimal, ErrorModelKind, Input, Size, Weighting};
use crate::Table;
use std::ops::RangeInclusive;

words! {
    /// How the learning rate falls during training.
    pub enum Decay {
        /// Along half a cosine.
        Cosine = "cosine",
        /// To a hundredth.
        Exponential = "exponential",
        /// Not at all.
        None = "none",
    }
}

/// A section that reads a table, with the keys that all such sections have.
macro_rules! table_section {
    ($(#[$about:meta])+ pub struct $section:ident; $($methods:tt)*) => {
        section! {
            $(#[$about])+
            pub struct $section;
            $($methods)*
            /// A column whose groups are never split.
            group(column: &str) => "group": column;
            /// The sheet of a workbook; by default the first.
            sheet(name: &str) => "sheet": name;
            /// The ASCII character between cells, in place of the one that is detected.
            delimiter(byte: u8) => "delimiter": char::from(byte).to_string().as_str();
            /// The decimal mark, in place of the one that is detected.
            decimal(mark: Decimal) => "decimal": mark;
            /// The text's encoding, such as `windows-1250`.
            encoding(label: &str) => "encoding": label;
            /// The order of day and month in dates, where the table does not show it.
            dates(order: DateOrder) => "dates": order;
            /// The numbers that mark a missing value. A row with one is left out and counted.
            missing(codes: &[f64]) => "missing": codes;
            /// Leaves out and counts the rows that cannot be read.
            skip_bad_rows() => "skip_bad_rows": true;
        }

        impl $section {
            /// The rows of a table. `Table::file("builtin:ccpp")` is a built-in data set.
            pub fn data(table: Table) -> Self {
                Self(Keys::of("data", table))
            }
        }

        /// The rows that the section inherits: a stage's from its study, and a test set's from the
        /// training table.
        impl Default for $section {
            fn default() -> Self {
                Self(Keys::default())
            }
        }
    };
}

table_section! {
    /// The rows that train the model, and how: `[training]`.
    pub struct Training;

    /// Uses this many of a regressor's rows, chosen at random.
    rows(count: usize) => "rows": count;
    /// For a regressor, the column of times, those of date and time, `["row"]` or `["none"]`.
    time(columns: &[&str]) => "time": texts(columns);
    /// The share of a regressor's rows that is held out for validation.
    validation(share: f64) => "validation": share;
    /// The k of k-fold validation.
    folds(count: usize) => "folds": count;
    /// The passes over the rows.
    epochs(count: usize) => "epochs": count;
    /// The rows in each step.
    batch_size(count: usize) => "batch_size": count;
    /// The learning rate of Adam.
    learning_rate(rate: f64) => "learning_rate": rate;
    /// How a regressor's learning rate falls.
    decay(form: Decay) => "decay": form;
    /// The decoupled weight decay, as in AdamW.
    weight_decay(decay: f64) => "weight_decay": decay;
    /// Stops after this many epochs without a better validation error.
    patience(epochs: usize) => "patience": epochs;
    /// Whether to train again on fewer rows; by default only if the model fails a check.
    learning_curve(is_wanted: bool) => "learning_curve": is_wanted;
    /// For a classifier, the column that says which rows are realisations of one observation.
    realisations(column: &str) => "realisations": column;
    /// For a classifier's folds, a column to evaluate each value of.
    by(column: &str) => "by": column;
    /// For a classifier's folds, the column with each row's area.
    area(column: &str) => "area": column;
}

impl Training {
    /// Rows from the study's [`Simulation`]: `instances` at each `step` of the reference value.
    pub fn simulate(references: RangeInclusive<f64>, step: f64, instances: usize) -> Self {
        Self(simulated(references, step, instances))
    }

    /// For a classifier, takes only the rows with one of these values in the column.
    pub fn only(self, column: &str, values: &[impl AsRef<str>]) -> Self {
        Self(self.0.with_entry("where", column, texts(values)))
    }
}

table_section! {
    /// The rows that calibrate a regressor, which it was not trained on: `[calibration]`.
    pub struct CalibrationRows;

    /// The column of times, those of date and time, `["row"]` or `["none"]`.
    time(columns: &[&str]) => "time": texts(columns);
    /// Groups continuous references into levels this wide.
    level_width(width: f64) => "level_width": width;
    /// How predictions are corrected; by default `Auto`, or `Line` after [`line`](Self::line).
    correction(method: CorrectionMethod) => "correction": method;
    /// What u_model may depend on.
    error_model(kind: ErrorModelKind) => "error_model": kind;
    /// How the line is fitted. It makes the line the correction.
    line(weighting: Weighting) => "line": weighting;
    /// The fewest instances with which a level takes part in the line.
    min_instances(count: usize) => "min_instances": count;
    /// The standard uncertainty of every reference value.
    u_reference(size: impl Into<Size>) => "u_reference": size.into();
    /// The column with each reference value's own standard uncertainty.
    u_reference_column(column: &str) => "u_reference": column;
}

impl CalibrationRows {
    /// The random error with which an input or the measurand was recorded in these rows.
    pub fn noise(self, of: &str, size: impl Into<Size>) -> Self {
        Self(self.0.with_entry("noise", of, size.into()))
    }

    /// The same, with each row's own size in `column`.
    pub fn noise_column(self, of: &str, column: &str) -> Self {
        Self(self.0.with_entry("noise", of, column))
    }

    /// This share of the training table, which is set aside first.
    pub fn fraction(share: f64) -> Self {
        Self(Keys::of("fraction", share))
    }

    /// Rows from the study's [`Simulation`]: `instances` at each `step` of the reference value.
    pub fn simulate(references: RangeInclusive<f64>, step: f64, instances: usize) -> Self {
        Self(simulated(references, step, instances))
    }
}

table_section! {
    /// Rows that a classifier is tested on: one of `[[tests]]`.
    pub struct TestSet;

    /// Its name in the report.
    name(name: &str) => "name": name;
    /// The column that says which rows are realisations of one observation.
    realisations(column: &str) => "realisations": column;
    /// A column to evaluate each value of.
    by(column: &str) => "by": column;
    /// The column with each row's area.
    area(column: &str) => "area": column;
}

impl TestSet {
    /// This share of the training rows, which is set aside first.
    pub fn fraction(share: f64) -> Self {
        Self(Keys::of("fraction", share))
    }

    /// Takes only the rows with one of these values in the column.
    pub fn only(self, column: &str, values: &[impl AsRef<str>]) -> Self {
        Self(self.0.with_entry("where", column, texts(values)))
    }
}

fn simulated(references: RangeInclusive<f64>, step: f64, instances: usize) -> Keys {
    let design = Keys::of("from", *references.start())
        .with("to", *references.end())
        .with("step", step)
        .with("instances", instances);
    Keys::of("simulate", design)
}

section! {
    /// How simulated rows are made: `[simulation]`.
    pub struct Simulation;
}

impl Simulation {
    /// Equations that give the model's inputs from the measurand and the drawn quantities.
    pub fn equations(equations: &[impl AsRef<str>]) -> Self {
        Self(Keys::of("equations", texts(equations)))
    }

    /// A quantity that is drawn anew for each row.
    pub fn draw(self, name: &str, quantity: impl Into<Input>) -> Self {
        Self(self.0.with_entry("draws", name, quantity.into()))
    }

    /// The correlation coefficient of every pair of these drawn quantities.
    pub fn correlation(self, between: &[impl AsRef<str>], r: f64) -> Self {
        Self(self.0.with_item("correlations", correlation(between, r)))
    }
}
