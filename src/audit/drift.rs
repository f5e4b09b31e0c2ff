//! Instrumental drift (VIM 4.21), from how the mean error moved during the calibration.

use super::Instances;
use super::clusters::Clusters;
use super::folds::BLOCKS;
use crate::learn::pick;
use crate::quantity::statistics::{self, mean};
use serde::{Deserialize, Serialize};

/// A trend can be told from a random walk only in this many steps or more.
const FEWEST_STEPS_FOR_TREND: usize = 3;

/// u² = variance + rate·|t − origin| + (trend·(t − origin))² − in_scatter, and at least 0. It is
/// relative to the error's growth.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Drift {
    /// The variance that a random walk gains in unit time.
    pub rate: f64,
    /// The change of the error in unit time, where it went one way throughout, and otherwise 0.
    pub trend: f64,
    /// The time at which the offset is best known, and its variance then.
    pub origin: f64,
    pub variance: f64,
    /// The variance of the drift during the calibration, which the scatter holds already.
    pub in_scatter: f64,
    /// The times of the first and of the latest reference.
    pub first: f64,
    pub last: f64,
    /// The time over which drift was seen. It is not established at a greater age.
    pub span: f64,
    pub dof: f64,
}

/// The change of the mean error from one block to a later one.
#[derive(Debug, Clone, Copy)]
struct Step {
    /// 1 for the next block.
    lag: usize,
    change: f64,
    duration: f64,
    /// What errors that are independent from row to row give the squared change.
    white_variance: f64,
}

/// Errors relative to their growth, with their times.
struct Series {
    errors: Vec<f64>,
    times: Vec<f64>,
}

impl Series {
    fn select(&self, rows: &[usize]) -> Self {
        Self {
            errors: pick(&self.errors, rows),
            times: pick(&self.times, rows),
        }
    }

    /// The variance from row to row: half the mean squared successive difference.
    fn white_variance(&self) -> f64 {
        let errors = pick(&self.errors, &statistics::ascending(&self.times));
        let differences = errors.iter().zip(&errors[1..]).map(|(a, b)| b - a);
        statistics::root_mean_square(differences).powi(2) / 2.0
    }

    /// The variance of the blocks' means, less what chance alone gives.
    fn variance_between(&self, blocks: &Clusters) -> f64 {
        let overall = mean(&self.errors);
        let square = |rows: &Vec<usize>| {
            rows.len() as f64 * (mean(&pick(&self.errors, rows)) - overall).powi(2)
        };
        let squares: f64 = blocks.members().iter().map(square).sum();
        (squares - blocks.dof() * self.white_variance()).max(0.0) / self.errors.len() as f64
    }

    fn steps(&self, blocks: &Clusters) -> Vec<Step> {
        let parts: Vec<_> = (blocks.members().iter())
            .map(|rows| self.select(rows))
            .collect();
        let white = self.white_variance();
        let mut steps = Vec::new();
        for (place, before) in parts.iter().enumerate() {
            steps.extend(parts[place + 1..].iter().zip(1..).map(|(after, lag)| Step {
                lag,
                change: mean(&after.errors) - mean(&before.errors),
                duration: mean(&after.times) - mean(&before.times),
                white_variance: white / before.errors.len() as f64
                    + white / after.errors.len() as f64,
            }));
        }
        steps
    }
}

/// The mean squared step per unit time, less what chance alone gives. The long steps count too:
/// they are short where the error only swings back and forth, and long where it adds up.
fn rate(steps: &[Step]) -> f64 {
    let per_block = |figure: fn(&Step) -> f64| {
        steps
            .iter()
            .map(|step| figure(step) / step.lag as f64)
            .sum::<f64>()
    };
    let excess = per_block(|step| step.change.powi(2) - step.white_variance);
    // `max` also turns the NaN of no steps into 0.
    (excess / per_block(|step| step.duration)).max(0.0)
}

/// The mean speed, if the steps agree on a direction more than a random walk's would.
fn trend(steps: &[Step]) -> f64 {
    let steps: Vec<_> = steps.iter().filter(|step| step.lag == 1).collect();
    if steps.len() < FEWEST_STEPS_FOR_TREND {
        return 0.0;
    }
    let change: f64 = steps.iter().map(|step| step.change).sum();
    let duration: f64 = steps.iter().map(|step| step.duration).sum();
    let forwards: Vec<_> = (steps.iter())
        .map(|step| change.signum() * step.change)
        .collect();
    if Clusters::of_rows(steps.len()).show_a_gain(&forwards) {
        change / duration
    } else {
        0.0
    }
}

impl Drift {
    /// `errors` are relative to their growth. None unless the instances have several times.
    pub(super) fn of(errors: Vec<f64>, instances: &Instances) -> Option<Self> {
        let blocks = Clusters::in_blocks(&instances.times, BLOCKS);
        if blocks.count() < 2 {
            return None;
        }
        let series = Series {
            errors,
            times: instances.times.clone(),
        };
        let steps = series.steps(&blocks);
        // Devices that drift apart could leave their common mean at rest.
        let groups = instances.several_groups().map(|groups| groups.members());
        let own_steps: Vec<_> = (groups.iter().flatten())
            .map(|rows| series.select(rows).steps(&blocks.select(rows)))
            .collect();
        let own_trends = own_steps.iter().map(|steps| trend(steps));
        let own_trend = statistics::root_mean_square(own_trends);
        let common_trend = trend(&steps);
        let [first, last] = statistics::extent(series.times.iter().copied());
        Some(Self {
            rate: rate(&steps).max(rate(&own_steps.concat())),
            trend: common_trend.abs().max(own_trend).copysign(common_trend),
            origin: mean(&series.times),
            variance: 0.0,
            in_scatter: series.variance_between(&blocks),
            first,
            last,
            span: last - first,
            dof: blocks.dof(),
        })
    }

    pub fn u_at(&self, time: f64) -> f64 {
        let elapsed = (time - self.origin).abs();
        let whole = self.variance + self.rate * elapsed + (self.trend * elapsed).powi(2);
        (whole - self.in_scatter).max(0.0).sqrt()
    }

    /// The time since the latest reference. It is negative for an earlier reading.
    pub fn age(&self, time: f64) -> f64 {
        time - self.last
    }

    /// The latest time that the calibration supports.
    pub fn end_of_span(&self) -> f64 {
        self.last + self.span
    }

    pub fn supports(&self, time: f64) -> bool {
        (self.first - self.span..=self.end_of_span()).contains(&time)
    }
}
