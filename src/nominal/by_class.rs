//! Whether each class's probabilities can be believed: their ECE, and the total that they expect.
//!
//! The modal class's ECE hides a shift in the class shares, whose errors cancel in it, and a rare
//! class, which is seldom modal.

use super::Settings;
use super::reliability::{Bin, Bins};
use super::survey::{Survey, Target};
use super::totals::Gap;
use crate::quantity::probability::{normal_quantile, t_quantile};
use crate::quantity::statistics::quotient;
use serde::Serialize;
use std::f64::consts::FRAC_2_PI;

/// How often true probabilities may show a significant difference in any class, in each test.
const FALSE_ALARMS: f64 = 0.01;
/// A wrong modal class counts in the ECEs of two classes, so theirs sum to about twice the modal
/// class's. Each class gets its share of that sum as its limit.
const ECES_PER_MISTAKE: f64 = 2.0;
/// With fewer rows than this, labelled or expected, a class cannot be judged.
const FEWEST_ROWS: f64 = 10.0;
/// A class that has no label, and is expected in less than this many rows, rightly does not occur.
const ABSENT_ROWS: f64 = 0.5;
/// With more classes than this, the result does not hold each one's bins.
const MOST_CLASSES_WITH_BINS: usize = 32;

/// Shares are of the labelled rows, weighted by the areas that they stand for.
#[derive(Debug, Clone, Serialize)]
pub struct ClassCalibration {
    pub class: String,
    /// The number of rows with this label.
    pub rows: usize,
    pub expected_share: f64,
    pub labelled_share: f64,
    /// The expected less the labelled share, over the larger of them.
    pub gap: f64,
    /// The size of `gap` that true probabilities stay below.
    pub gap_by_chance: f64,
    pub gap_limit: f64,
    /// The expected calibration error of this class's probability, in ten equal bins.
    pub ece: f64,
    pub ece_by_chance: f64,
    pub ece_limit: f64,
    /// False where even a gross error could pass for chance.
    pub has_enough_rows: bool,
    pub bins: Vec<Bin>,
}

impl ClassCalibration {
    /// A difference fails when it is both significant and large enough to matter.
    pub fn gap_threshold(&self) -> f64 {
        self.gap_limit.max(self.gap_by_chance)
    }

    pub fn ece_threshold(&self) -> f64 {
        self.ece_limit.max(self.ece_by_chance)
    }

    /// Above 1, the total fails.
    pub fn gap_excess(&self) -> f64 {
        quotient(self.gap.abs(), self.gap_threshold())
    }

    /// Above 1, the ECE fails.
    pub fn ece_excess(&self) -> f64 {
        quotient(self.ece, self.ece_threshold())
    }

    pub fn excess(&self) -> f64 {
        self.gap_excess().max(self.ece_excess())
    }
}

/// The tests of all classes together, by Bonferroni's inequality.
#[derive(Debug, Clone, Copy)]
pub struct Significance {
    /// The normal quantile of each test.
    pub z: f64,
    /// The same for a variance that is estimated from groups.
    t: f64,
}

impl Significance {
    pub fn new(classes: usize, dof: f64) -> Self {
        // Two classes mirror each other, and so make one test.
        let tests = if classes == 2 { 1 } else { classes };
        let probability = 1.0 - FALSE_ALARMS / 2.0 / tests as f64;
        Self {
            z: normal_quantile(probability),
            t: t_quantile(probability, dof),
        }
    }

    /// What a count of rare events can exceed a normal one by, in events: the Cornish-Fisher term
    /// of a Poisson distribution, and a half for continuity.
    pub fn allowance(self) -> f64 {
        (self.z * self.z - 1.0) / 6.0 + 0.5
    }
}

impl Survey<'_> {
    pub fn class_calibrations(
        &self,
        classes: &[String],
        limits: &Settings,
    ) -> Vec<ClassCalibration> {
        let significance = Significance::new(classes.len(), self.dof());
        let of_class = |(class, name): (usize, &String)| {
            let mut bins = Bins::default();
            for layer in &self.layers {
                bins.add(&layer.own.class_bins[class], layer.area_factor);
            }
            let mut found = self.judge(class, name, &bins, significance, limits);
            if classes.len() <= MOST_CLASSES_WITH_BINS {
                found.bins = bins.filled();
            }
            found
        };
        classes.iter().enumerate().map(of_class).collect()
    }

    fn judge(
        &self,
        class: usize,
        name: &str,
        bins: &Bins,
        significance: Significance,
        limits: &Settings,
    ) -> ClassCalibration {
        let total = bins.total();
        let area = total.hits.weight;
        let size = total.expected.max(total.hits.held_weight);

        // Rows of a group may err together, and then the scatter between groups is the larger.
        let of_rows = significance.z * total.variance.sqrt();
        let grouped = self.has_groups().then_some(Gap(class));
        let between = grouped.and_then(|gap| self.variance(&gap, Target::SuchRows));
        let between = between.map(|variance| variance.value);
        let scatter = of_rows.max(significance.t * between.unwrap_or(0.0).sqrt());
        let certain_event = area / total.hits.rows as f64;
        let event = quotient(total.third, total.variance).max(certain_event);
        let reach = scatter + significance.allowance() * event;

        // A sum of absolute normal errors exceeds its mean by no more than their sum exceeds 0.
        // Groups widen each bin's error as they do that of the total.
        let mean_gaps = bins.0.iter().map(|sums| (FRAC_2_PI * sums.variance).sqrt());
        let widening = if of_rows > 0.0 {
            scatter / of_rows
        } else {
            1.0
        };
        let ece_reach = widening * mean_gaps.sum::<f64>() + reach;

        let rows = total.held_rows();
        let is_absent = rows == 0 && total.expected_rows < ABSENT_ROWS;
        let is_plentiful = total.expected_rows.max(rows as f64) >= FEWEST_ROWS && reach < size;
        ClassCalibration {
            class: name.into(),
            rows,
            expected_share: total.expected / area,
            labelled_share: total.hits.held_weight / area,
            gap: quotient(total.expected - total.hits.held_weight, size),
            // No gap is above 1, so a larger figure would say no more.
            gap_by_chance: (reach / size).min(1.0),
            gap_limit: limits.most_total_gap,
            ece: bins.ece(),
            ece_by_chance: ece_reach / area,
            ece_limit: limits.most_ece * (ECES_PER_MISTAKE * size / area).min(1.0),
            has_enough_rows: is_absent || is_plentiful,
            bins: Vec::new(),
        }
    }
}
