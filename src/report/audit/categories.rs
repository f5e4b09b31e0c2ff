//! The errors for each category, and for each input that is missing.

use crate::jobs::Stage;
use crate::report::document::{Block, per_unit};
use crate::report::table::{Entry, Table};

/// A longer table is folded away.
const MOST_UNFOLDED_ROWS: usize = 12;

pub fn blocks(stage: &Stage, prefix: &str) -> Vec<Block> {
    let subsets = &stage.calibration.by_category;
    if subsets.is_empty() {
        return Vec::new();
    }
    let rows = subsets.iter().map(|subset| {
        [
            subset.input.as_str().into(),
            subset.category.as_deref().unwrap_or("(missing)").into(),
            subset.instances.into(),
            Entry::estimate(subset.bias, subset.rmse),
            Entry::uncertainty(subset.rmse),
            Entry::uncertainty(subset.u_model),
        ]
    });
    let [bias, rmse, u_model] =
        ["bias", "RMSE", "u_model"].map(|name| per_unit(name, &stage.measurand.unit));
    let columns = ["input", "category", "instances", &bias, &rmse, &u_model];
    let table = Table::new(format!("{prefix}categories"), columns, rows)
        .captioned("The corrected errors in each category.");
    let introduction = "The corrected errors of the instances that share a category or lack an \
        input, beside the u_model that is stated for them. A category is exact, and adds nothing to \
        u_physical.";
    vec![
        Block::Text(introduction.into()),
        if subsets.len() > MOST_UNFOLDED_ROWS {
            Block::Folded("The errors by category".into(), table)
        } else {
            Block::Table(table)
        },
    ]
}
