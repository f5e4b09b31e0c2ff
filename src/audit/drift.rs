//! Instrumental drift (VIM 4.21), from how the mean error moved during the calibration.

use super::Instances;
use super::clusters::Clusters;
use super::folds::BLOCKS;
use crate::learn::pick;
use crate::quantity::statistics::{self, mean};
use serde::{Deserialize, Serialize};

/// A trend can be told from a random walk only in this many steps or more.
const FEWEST_STEPS_FOR_TREND: usize = 3;

/// The degrees of freedom of the rate, by the number of blocks from two on. The steps overlap, so
/// they are fewer than the blocks less one. With these, Student's 95 % factor is that of a normal
/// error over the root of the rate, when the blocks are equal parts of a random walk.
const DOF_OF_RATE: [f64; BLOCKS - 1] = [1.0, 1.85, 2.48, 2.94, 3.3];

/// u² = variance + rate·|t − origin| + (trend·(t − origin))² − in_scatter, and at least 0, except
/// after the `latest` block. It is relative to the error's growth.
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
    /// None after a renewal, which is more recent.
    #[serde(default)]
    pub latest: Option<LatestBlock>,
}

/// Where the errors stood when the calibration ended. Later drift starts from there, and not from
/// their average: that holds for a mean that has wandered, and for a scatter that has grown.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct LatestBlock {
    /// Its mean time.
    time: f64,
    /// See [`Series::averaged`].
    averaged: f64,
    /// By how much its mean squared error exceeds the stated scatter's. It may be negative.
    excess: f64,
}

impl LatestBlock {
    /// `scatters` are those that the calibration states for the rows.
    fn of(series: &Series, scatters: &[f64], blocks: &Clusters) -> Option<Self> {
        let rows = blocks.members().pop()?;
        let pairs = series.errors.iter().zip(scatters);
        let surplus: Vec<_> = pairs.map(|(error, u)| error * error - u * u).collect();
        let seen = mean(&pick(&surplus, &rows)) - mean(&surplus);
        let of_mean = (rows.len() as f64).recip() - (surplus.len() as f64).recip();
        let by_chance = statistics::standard_deviation(&surplus).powi(2) * of_mean;
        // `max` also turns the NaN of no difference into 0.
        let share_beyond_chance = (1.0 - by_chance / (seen * seen)).max(0.0);
        let block = series.select(&rows);
        Some(Self {
            time: mean(&block.times),
            averaged: block.averaged(),
            excess: seen * share_beyond_chance,
        })
    }
}

/// The change of the mean error from one block to a later one.
#[derive(Debug, Clone, Copy)]
struct Step {
    /// 1 for the next block.
    lag: usize,
    change: f64,
    duration: f64,
    /// A random walk gives the squared change its rate times this.
    walked: f64,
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

    /// A walk's mean over these rows is nearer to a later value than its value at their mean time
    /// is, by half the mean distance between two of the times: a sixth of an evenly filled span.
    fn averaged(&self) -> f64 {
        let times = statistics::sorted(self.times.clone());
        let count = times.len() as f64;
        let gaps = times.array_windows().map(|[before, after]| after - before);
        let pairs_across = (1..).map(|before| f64::from(before) * (count - f64::from(before)));
        let distances: f64 = gaps.zip(pairs_across).map(|(gap, pairs)| gap * pairs).sum();
        distances / (count * count)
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
            for (after, lag) in parts[place + 1..].iter().zip(1..) {
                let duration = mean(&after.times) - mean(&before.times);
                steps.push(Step {
                    lag,
                    change: mean(&after.errors) - mean(&before.errors),
                    duration,
                    walked: duration - before.averaged() - after.averaged(),
                    white_variance: white / before.errors.len() as f64
                        + white / after.errors.len() as f64,
                });
            }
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
    (excess / per_block(|step| step.walked)).max(0.0)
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
    /// `errors` and their stated `scatters` are relative to their growth. None unless the instances
    /// have several times.
    pub(super) fn of(errors: Vec<f64>, scatters: &[f64], instances: &Instances) -> Option<Self> {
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
            dof: DOF_OF_RATE[blocks.count() - 2],
            latest: LatestBlock::of(&series, scatters, &blocks),
        })
    }

    pub fn u_at(&self, time: f64) -> f64 {
        let of_trend = |time: f64| (self.trend * (time - self.origin)).powi(2);
        let variance = match self.latest.filter(|latest| time > latest.time) {
            Some(latest) => {
                let walked = (time - latest.time - latest.averaged).max(0.0);
                latest.excess + self.rate * walked + of_trend(time) - of_trend(latest.time)
            }
            None => {
                let walked = (time - self.origin).abs();
                self.variance + self.rate * walked + of_trend(time) - self.in_scatter
            }
        };
        variance.max(0.0).sqrt()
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quantity::probability::coverage_factor;
    use crate::testing::{assert_near, noise};

    const ROWS: usize = 60;

    /// The rate that the first half of a walk of unit rate shows, and the walk's standardised way
    /// from the mean of that half's latest block to its end.
    fn walk(seed: u64, blocks: usize) -> (f64, f64) {
        let mut level = 0.0;
        let mut errors = noise(2 * ROWS, seed);
        for error in &mut errors {
            level += *error;
            *error = level;
        }
        let series = Series {
            errors: errors[..ROWS].to_vec(),
            times: (0..ROWS).map(|row| row as f64).collect(),
        };
        let blocks = Clusters::in_blocks(&series.times, blocks);
        let latest = series.select(&blocks.members().pop().unwrap());
        let mut steps = series.steps(&blocks);
        steps.iter_mut().for_each(|step| step.white_variance = 0.0);
        let elapsed = (2 * ROWS - 1) as f64 - mean(&latest.times);
        let later = (level - mean(&latest.errors)) / (elapsed - latest.averaged()).sqrt();
        (rate(&steps), later)
    }

    #[test]
    fn the_rate_of_a_walk_is_unbiased_and_its_degrees_of_freedom_give_95_percent() {
        for (blocks, dof) in (2..).zip(DOF_OF_RATE) {
            let walks: Vec<_> = (0..4000).map(|seed| walk(seed, blocks)).collect();
            let rates: Vec<_> = walks.iter().map(|&(rate, _)| rate).collect();
            assert_near(mean(&rates), 1.0, 0.07);
            let k = coverage_factor(0.95, dof);
            let holds = |&(rate, later): &(f64, f64)| f64::from(later.abs() <= k * rate.sqrt());
            let held: Vec<_> = walks.iter().map(holds).collect();
            assert_near(mean(&held), 0.95, 0.012);
        }
    }
}
