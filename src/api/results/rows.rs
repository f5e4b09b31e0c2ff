//! What an audit finds row by row, and what it made of a table's columns.

use super::{Interval, Role};
use crate::{audit, jobs};

results! {
    /// u_physical beside u_model, with every calibration row as a measurement.
    pub struct OverRows from found: &audit::OverRows {
        /// The number of rows that were judged.
        rows: usize = found.rows,
        /// The share of them on which the GUM's assumption holds.
        share_negligible: f64 = found.share_negligible,
        /// The share on which u_combined meets the target, if there is one.
        share_within_target: Option<f64> = found.share_within_target,
        /// The uncertainty that is propagated from the inputs.
        u_physical: Quantiles = Quantiles::of(&found.u_physical),
        /// The model's own uncertainty.
        u_model: Quantiles = Quantiles::of(&found.u_model),
        /// The two in quadrature.
        u_combined: Quantiles = Quantiles::of(&found.u_combined),
        /// u_model/u_physical.
        ratio: Quantiles = Quantiles::of(&found.ratio),
        /// The quantities that tell where the assumption holds, the most telling first.
        along: Vec<Along> = found.along.iter().map(Along::of).collect(),
    }

    /// How a value varies over the rows.
    pub struct Quantiles from found: &audit::Quantiles {
        /// Its 5 % quantile.
        low: f64 = found.low,
        /// Its median.
        median: f64 = found.median,
        /// Its 95 % quantile.
        high: f64 = found.high,
    }

    /// The rows, divided by one quantity.
    pub struct Along from found: &audit::Along {
        /// An input's name, or "the estimate".
        name: String = found.name.clone(),
        /// The tenths of its values, or its categories.
        slices: Vec<Slice> = found.slices.iter().map(Slice::of).collect(),
    }

    /// The rows in a tenth of a quantity's values, or in one category.
    pub struct Slice from found: &audit::Slice {
        /// The values of a quantity.
        range: Option<Interval> = found.range.map(Interval::of),
        /// The category.
        category: Option<String> = found.category.clone(),
        /// The number of rows.
        rows: usize = found.rows,
        /// Their median u_physical.
        u_physical: f64 = found.u_physical,
        /// Their median u_model.
        u_model: f64 = found.u_model,
        /// The share of them on which the GUM's assumption holds.
        share_negligible: f64 = found.share_negligible,
    }

    /// What [`audit_table`](crate::audit_table) used a column for.
    pub struct ColumnRole from column: &jobs::ColumnRole {
        /// The column's name.
        name: String = column.name.clone(),
        /// Its role.
        role: Role = column.role,
        /// Why it has that role, where that is not plain.
        reason: String = column.reason.clone(),
    }
}
