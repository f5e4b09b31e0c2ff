//! The checks of a measurement, where every calibration row is one.

use super::Evidence;
use super::of_measurement::{LEAST_SHARE_MET, NEGLIGIBLE_REMEDY, TARGET_REMEDY};
use crate::audit::OverRows;
use crate::check::Finding;
use crate::quantity::rounding::{percent, significant, up_to};

impl Evidence<'_> {
    pub(super) fn negligible_over(&self, rows: &OverRows) -> Finding {
        let text = format!(
            "u_model is at most {} times u_physical on {} of the calibration rows, and {} are needed; in the median row it is {} times",
            up_to(self.criteria.negligible, 3),
            percent(rows.share_negligible, 3),
            percent(LEAST_SHARE_MET, 2),
            significant(rows.ratio.median, 2)
        );
        of_share(rows.share_negligible, text, NEGLIGIBLE_REMEDY)
    }

    /// None without a target.
    pub(super) fn target_over(&self, rows: &OverRows) -> Option<Finding> {
        let share = rows.share_within_target?;
        let text = format!(
            "u_combined meets the target of {} on {} of the calibration rows, and {} are needed",
            self.criteria.target?.describe(self.unit),
            percent(share, 3),
            percent(LEAST_SHARE_MET, 2)
        );
        Some(of_share(share, text, TARGET_REMEDY))
    }
}

fn of_share(share: f64, text: String, remedy: &'static str) -> Finding {
    Finding {
        holds: share >= LEAST_SHARE_MET,
        figure: share,
        threshold: LEAST_SHARE_MET,
        text,
        remedy,
    }
}
