//! A few values of the model around a reading, which show whether it is linear there.
//!
//! The probes come in opposite pairs. Half the difference within a pair is the model's odd part,
//! and their mean its even part. For symmetric inputs the variances of the two parts add. So an odd
//! departure from the linear part changes u in first order, and an even one only in second order.

use super::AIM;
use super::spread::{Linear, Sources};
use crate::Result;
use crate::quantity::probability::t_quantile;
use crate::quantity::statistics::{mean, root_mean_square};
use crate::quantity::{Distribution, ReplicateSummary, Sampler, Seed};
use ndarray::{Array1, Array2, ArrayView1, Axis, concatenate};
use rand::RngExt;

/// How far out a single source is probed, and the linear part, in standard deviations.
pub const REACH: f64 = 4.0;
/// How far out all sources are probed together. It is beyond a step at three standard deviations.
const CORNER: f64 = 3.25;
/// At √3 standard deviations, a cubic's secant has its mean slope under a normal distribution.
const NEAR: f64 = 1.732_050_807_568_877_2;
/// The pairs at ordinary distances are two more than the sources, within these limits.
const FEWEST_NEAR: usize = 6;
const MOST_NEAR: usize = 16;
/// Up to this many pairs of corners have orthogonal signs. More sources get random ones.
const MOST_CORNERS: usize = 16;
/// A t is also probed at this quantile of the t with two degrees of freedom less. Under 1 % of
/// its variance lies beyond.
const HEAVY_TAIL: f64 = 0.9995;
/// The largest odd departure of a far pair, over u. A step that leaves this much, and that the
/// near probes miss, changes u by less than 1 %.
const MOST_ODD: f64 = 0.05;
/// The largest even departure of a far pair, over u. A parabola with this much adds 0.4 % to u at
/// most, and leaves the result nearly symmetric.
const MOST_EVEN: f64 = 0.3;
/// A step is taken to lie this many standard deviations out, when its effect on u is bounded.
const STEP_DISTANCE: f64 = 3.0;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Role {
    /// At an ordinary distance in a random direction.
    Typical,
    /// At an ordinary distance in the direction in which the model changes most.
    Steepest,
    Far,
    /// Further out than draws would reach.
    Remote,
}

/// Where all readings are probed, in standardised sources.
#[derive(Debug)]
pub struct Probes {
    /// The centre, and then pair after pair. Pairs along single sources come first.
    pub common: Array2<f64>,
    /// One for each common pair, and then for each pair along the linear part.
    roles: Vec<Role>,
    /// The number of sources that are probed singly: all or none.
    axes: usize,
    are_symmetric: bool,
}

/// What the probes of one reading show.
#[derive(Debug, Clone, Copy)]
pub enum Finding {
    Linear(ReplicateSummary),
    /// It needs draws. `step` is the height of the largest step that may lie in the tails.
    Curved {
        step: f64,
    },
}

/// The odd and even parts of the model's departure from its linear part, at one pair.
#[derive(Debug, Clone, Copy)]
struct Departure {
    role: Role,
    odd: f64,
    even: f64,
}

/// Each row and its opposite, as far as the sources' limits allow.
pub fn in_pairs(sources: &Sources, points: &[Array1<f64>]) -> Array2<f64> {
    // Exact inputs need only the centre.
    let pairs = if sources.len() == 0 { 0 } else { points.len() };
    Array2::from_shape_fn((2 * pairs, sources.len()), |(row, source)| {
        let sign = if row.is_multiple_of(2) { 1.0 } else { -1.0 };
        sources.within_limits(source, sign * points[row / 2][source])
    })
}

/// Draws that are scaled to the variance of each source, so that few are not all small.
fn typical_points(sources: &Sources, sampler: &Sampler, seed: Seed) -> Result<Vec<Array1<f64>>> {
    let count = (sources.len() + 2).clamp(FEWEST_NEAR, MOST_NEAR);
    let drawn = sampler.sources(count, &mut seed.generator())?;
    let size = |draws: &[f64]| root_mean_square(draws.iter().copied()).max(f64::MIN_POSITIVE);
    let point = |place: usize| drawn.iter().map(|all| all[place] / size(all)).collect();
    Ok((0..count).map(point).collect())
}

/// Rows of ±1. Those of a Hadamard matrix are orthogonal, so along any direction one of them
/// reaches 1 or more, and any two sources meet with like and with unlike signs.
fn corner_signs(count: usize, seed: Seed) -> Vec<Array1<f64>> {
    let mut generator = seed.generator();
    let mut is_positive = |row: usize, source: usize| match count {
        ..=MOST_CORNERS => (row & source).count_ones().is_multiple_of(2),
        _ => generator.random(),
    };
    let mut sign = |row, source| if is_positive(row, source) { 1.0 } else { -1.0 };
    (0..count.next_power_of_two().min(MOST_CORNERS))
        .map(|row| (0..count).map(|source| sign(row, source)).collect())
        .collect()
}

/// How far out each source must be probed for its heavy tails; none if no source has any.
fn heavy_tails(sources: &Sources) -> Option<Array1<f64>> {
    let all = sources.joint.sources.iter();
    let reaches = all.map(|source| match source.component.distribution {
        Distribution::T { dof } if dof > 2.0 => t_quantile(HEAVY_TAIL, dof - 2.0).max(CORNER),
        _ => CORNER,
    });
    let reaches: Array1<_> = reaches.collect();
    (reaches.iter().any(|&reach| reach > REACH)).then_some(reaches)
}

impl Probes {
    /// With `has_axes`, each source is also probed by itself, which gives the linear part.
    pub fn new(sources: &Sources, sampler: &Sampler, has_axes: bool, seed: Seed) -> Result<Self> {
        let count = sources.len();
        let axes = if has_axes { count } else { 0 };
        let axis = |own| Array1::from_shape_fn(count, |source| REACH * f64::from(source == own));
        let mut points: Vec<_> = (0..axes).map(axis).collect();
        let signs = corner_signs(count, seed.child("corners"));
        points.extend(signs.iter().map(|signs| signs * CORNER));
        let mut roles = vec![Role::Far; points.len()];
        points.extend(typical_points(sources, sampler, seed.child("typical"))?);
        roles.resize(points.len(), Role::Typical);
        if let Some(reaches) = heavy_tails(sources) {
            points.extend(signs.iter().map(|signs| signs * &reaches));
            roles.resize(points.len(), Role::Remote);
        }
        roles.extend([Role::Steepest, Role::Far]);
        let centre = Array2::zeros((1, count));
        Ok(Self {
            common: concatenate![Axis(0), centre, in_pairs(sources, &points)]
                .as_standard_layout()
                .into_owned(),
            roles,
            axes,
            are_symmetric: sources.are_symmetric(),
        })
    }

    /// The number of far pairs, which come first among the common ones.
    pub fn far_pairs(&self) -> usize {
        self.roles
            .iter()
            .take_while(|&&role| role == Role::Far)
            .count()
    }

    pub fn has_heavy_tails(&self) -> bool {
        self.roles.contains(&Role::Remote)
    }

    /// The linear part by central differences, from the model's `values` at the common probes.
    pub fn linear(&self, sources: &Sources, values: &[f64]) -> Linear {
        let secant = |source: usize| {
            let above = 1 + 2 * source;
            let below = above + 1;
            let run = self.common[[above, source]] - self.common[[below, source]];
            (values[above] - values[below]) / run
        };
        sources.linear((0..self.axes).map(secant).collect())
    }

    /// A near and a far pair in the direction in which the model changes most. Among many inputs,
    /// other probes hardly move the output, and would miss a bend or a limit in it.
    pub fn along(sources: &Sources, linear: &Linear) -> Array2<f64> {
        let points = [NEAR, REACH].map(|distance| &linear.direction * distance);
        in_pairs(sources, &points)
    }

    /// `values` are the model's at the common probes and then at those `along` the linear part.
    pub fn judge(&self, linear: &Linear, along: &Array2<f64>, values: &[f64]) -> Finding {
        let points = self.common.rows().into_iter().chain(along.rows());
        let at = |point: ArrayView1<f64>| point.dot(&linear.loadings);
        let expected: Vec<_> = points.map(at).collect();
        let gain = self.gain(&expected, values);
        let miss = |row: usize| values[row] - values[0] - gain * expected[row];
        let departure = |(pair, &role): (usize, &Role)| {
            let above = miss(1 + 2 * pair);
            let below = miss(2 + 2 * pair);
            Departure {
                role,
                odd: (above - below) / 2.0,
                even: (above + below) / 2.0,
            }
        };
        let departures: Vec<_> = self.roles.iter().enumerate().map(departure).collect();
        match summary(values[0], gain.abs(), &departures) {
            Some(summary) if self.are_symmetric => Finding::Linear(summary),
            _ => Finding::Curved {
                step: largest_step(&departures),
            },
        }
    }

    /// The multiple of the linear part that fits the near pairs best; 0 if there is no such part.
    fn gain(&self, expected: &[f64], values: &[f64]) -> f64 {
        let mut products = 0.0;
        let mut squares = 0.0;
        for (pair, _) in (self.roles.iter().enumerate()).filter(|(_, role)| role.is_near()) {
            let across = |all: &[f64]| all[1 + 2 * pair] - all[2 + 2 * pair];
            products += across(expected) * across(values);
            squares += across(expected).powi(2);
        }
        if squares > 0.0 {
            products / squares
        } else {
            0.0
        }
    }
}

impl Role {
    fn is_near(self) -> bool {
        matches!(self, Self::Typical | Self::Steepest)
    }
}

/// None unless the linear part, whose standard deviation is `u_linear`, gives u well enough.
fn summary(centre: f64, u_linear: f64, departures: &[Departure]) -> Option<ReplicateSummary> {
    let is_small = |at: &Departure| {
        at.odd.abs() <= MOST_ODD * u_linear && at.even.abs() <= MOST_EVEN * u_linear
    };
    // A model that is flat at all probes may have steps between them, and nothing to hide them.
    if !(u_linear > 0.0 && departures.iter().all(is_small)) {
        return None;
    }
    let near = departures.iter().filter(|at| at.role.is_near());
    let odd: Vec<_> = near.map(|at| at.odd).collect();
    let typical = departures.iter().filter(|at| at.role == Role::Typical);
    let even: Vec<_> = typical.map(|at| at.even).collect();
    let shift = mean(&even);
    let even_square = root_mean_square(even).powi(2);
    let u = (u_linear.powi(2) + even_square - shift * shift).sqrt();
    // The gain has taken one degree of freedom. So few pairs may be wrong by all of the even part.
    let of_odd = root_mean_square(odd.iter().copied()) / (odd.len() as f64 - 1.0).sqrt();
    let error = of_odd.hypot(even_square / (2.0 * u));
    (2.0 * error <= AIM * u).then_some(ReplicateSummary {
        mean: centre + shift,
        u,
        error,
    })
}

/// A step on one side of a pair leaves half its height in each part.
fn largest_step(departures: &[Departure]) -> f64 {
    let far = departures.iter().filter(|at| at.role == Role::Far);
    let heights = far.map(|at| 2.0 * at.odd.abs().max(at.even.abs()));
    heights
        .filter(|height| height.is_finite())
        .fold(0.0, f64::max)
}

/// What u would gain if one more of `count` draws fell beyond a step of this height.
pub fn gain_of_one_draw(step: f64, u: f64, count: usize) -> f64 {
    let added = step * (step + 2.0 * STEP_DISTANCE * u) / count as f64;
    (u * u + added).sqrt() - u
}
