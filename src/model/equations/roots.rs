//! Finds the roots of implicit equations at the estimates, and chooses the one that is meant.

use super::parse::Start;
use super::system::{Solver, Unknown};
use super::tape::{Node, Tape};
use crate::error::{error, listed};
use crate::quantity::rounding::up_to;
use crate::{Error, ErrorKind, Result};
use ndarray::{Axis, aview1};

/// Roots are sought from 10⁻⁴⁰ to 10⁴⁰ on each side of the start.
const DECADES: i32 = 40;
const POINTS_PER_DECADE: i32 = 25;
/// The pieces into which a bracket is cut.
const PIECES: u32 = 2000;
/// With no start, the root nearest to 0 is taken only if the others are this many times further.
const CLEARLY_FURTHER: f64 = 10.0;
/// The most roots that a message lists.
const MOST_LISTED: usize = 4;
/// Where several unknowns start, if nothing is stated.
const USUAL_START: f64 = 1.0;

impl Tape {
    /// Gives every unknown its `root`, and returns warnings about the choice.
    pub fn choose_roots(&mut self, estimates: &[f64]) -> Result<Vec<String>> {
        let row = aview1(estimates).insert_axis(Axis(0));
        let mut values = Vec::new();
        let mut warnings = Vec::new();
        let mut done = 0;
        for i in 0..self.nodes.len() {
            let Node::Solve(system) = &self.nodes[i] else {
                continue;
            };
            self.run_nodes(done..i, row, &mut values)?;
            done = i;
            let mut solver = Solver::new(system, &self.nodes, values.clone());
            let roots = match &system.unknowns[..] {
                [only] => vec![solver.single_root(only, &mut warnings)?],
                _ => solver.joint_root()?,
            };
            if let Node::Solve(system) = &mut self.nodes[i] {
                for (unknown, root) in system.unknowns.iter_mut().zip(roots) {
                    unknown.root = Some(root);
                }
            }
        }
        Ok(warnings)
    }
}

fn refusal(unknown: &Unknown, cause: String) -> Error {
    Error::new(cause)
        .at(&unknown.place)
        .of_kind(ErrorKind::Model)
}

fn shown(value: f64) -> String {
    up_to(value, 6)
}

fn some_of(roots: &[f64]) -> String {
    let first: Vec<_> = roots.iter().take(MOST_LISTED).map(|&y| shown(y)).collect();
    let more = if roots.len() > MOST_LISTED {
        " and more"
    } else {
        ""
    };
    first.join(", ") + more
}

/// Points on both sides of `centre`, ever further apart.
fn spread_about(centre: f64) -> Vec<f64> {
    let reach = DECADES * POINTS_PER_DECADE;
    let distance = |step: i32| 10f64.powf(f64::from(step) / f64::from(POINTS_PER_DECADE));
    let sides = (-reach..=reach).flat_map(|step| [-distance(step), distance(step)]);
    sides.chain([0.0]).map(|offset| centre + offset).collect()
}

/// The residual of a single equation at one value of its unknown.
#[derive(Debug, Clone, Copy)]
struct Probe {
    at: f64,
    residual: f64,
    slope: f64,
}

impl Solver<'_> {
    fn single_root(&mut self, unknown: &Unknown, warnings: &mut Vec<String>) -> Result<f64> {
        let name = &unknown.name;
        let centre = self.stated_start(unknown).unwrap_or(0.0);
        let [low, high] = self.bounds(unknown);
        let mut points = [spread_about(centre), spread_about(0.0)].concat();
        let mut span = String::new();
        if let Start::Between(..) = unknown.start {
            let cut = |piece| low + (high - low) * f64::from(piece) / f64::from(PIECES);
            points.extend((0..PIECES).map(cut).chain([high]));
            span = format!(" between {} and {}", shown(low), shown(high));
        }
        points.retain(|point| (low..=high).contains(point));
        let mut roots = self.roots_among(points)?;
        roots.sort_by(|a, b| (a - centre).abs().total_cmp(&(b - centre).abs()));
        let choose = format!("end the equation with `for {name} near VALUE`");
        match (&roots[..], unknown.start) {
            ([], _) => Err(refusal(
                unknown,
                format!(
                    "the equation has no root for `{name}`{span} at the inputs' estimates; check it \
                 and their values"
                ),
            )),
            (&[root], _) | (&[root, ..], Start::Near(_)) => Ok(root),
            (&[root, next, ..], Start::Anywhere) if next.abs() > CLEARLY_FURTHER * root.abs() => {
                warnings.push(format!(
                    "{}: `{name}` has the roots {}, and the one nearest to 0 is taken; to choose, \
                     {choose}",
                    unknown.place,
                    some_of(&roots)
                ));
                Ok(root)
            }
            _ => Err(refusal(
                unknown,
                format!(
                    "`{name}` has the roots {}{span}; to choose one, {choose}",
                    some_of(&roots)
                ),
            )),
        }
    }

    fn probes(&mut self, mut points: Vec<f64>) -> Result<Vec<Probe>> {
        points.sort_by(f64::total_cmp);
        points.dedup();
        let probe = |at| {
            Ok(Probe {
                at,
                residual: self.residual_at(at)?,
                slope: self.slope()?,
            })
        };
        points.into_iter().map(probe).collect()
    }

    /// A point between two neighbours at which the equation's domain ends or its residual turns.
    /// Roots can hide on either side of it.
    fn edge_or_turn(&mut self, a: Probe, b: Probe) -> Result<Option<f64>> {
        let has_value = |_: &mut Self, residual: f64| Ok(residual.is_finite());
        let slopes_as_a = |solver: &mut Self, _| Ok(solver.slope()? * a.slope.signum() > 0.0);
        match (a.residual.is_finite(), b.residual.is_finite()) {
            (true, false) => self.bisect(a.at, b.at, has_value).map(Some),
            (false, true) => self.bisect(b.at, a.at, has_value).map(Some),
            _ if a.slope * b.slope < 0.0 => self.bisect(a.at, b.at, slopes_as_a).map(Some),
            _ => Ok(None),
        }
    }

    /// The distinct roots that show between `points`, in ascending order.
    fn roots_among(&mut self, mut points: Vec<f64>) -> Result<Vec<f64>> {
        for &[a, b] in self.probes(points.clone())?.array_windows() {
            points.extend(self.edge_or_turn(a, b)?);
        }
        let mut probes = self.probes(points)?;
        // Where the residual has underflowed, it is 0 and flat.
        probes.retain(|probe| probe.residual != 0.0 || probe.slope != 0.0 || probe.at == 0.0);
        let mut roots: Vec<f64> = Vec::new();
        for (i, probe) in probes.iter().enumerate() {
            let found = match probes.get(i + 1) {
                _ if probe.residual == 0.0 => Some(probe.at),
                Some(next) if next.residual != 0.0 => self.root_between([probe.at, next.at])?,
                _ => None,
            };
            let Some(root) = found else { continue };
            match roots.last_mut() {
                Some(last) if self.are_one_root(*last, root)? => {
                    if root.abs() < last.abs() {
                        *last = root;
                    }
                }
                _ => roots.push(root),
            }
        }
        Ok(roots)
    }

    /// Whether only rounding tells them apart.
    fn are_one_root(&mut self, first: f64, second: f64) -> Result<bool> {
        // Not halfway, where a periodic equation may have another root.
        self.set(&[first + (second - first) * std::f64::consts::FRAC_1_PI])?;
        self.is_at_root()
    }

    fn joint_root(&mut self) -> Result<Vec<f64>> {
        let unknowns = &self.system.unknowns;
        let names = listed(unknowns.iter().map(|unknown| &unknown.name));
        let stated: Vec<_> = unknowns.iter().map(|y| self.stated_start(y)).collect();
        let start: Vec<_> = stated.iter().map(|y| y.unwrap_or(USUAL_START)).collect();
        self.set(&start)?;
        let slopes_at_start = self.jacobian()?;
        let is_solved = self.newton(start)?;
        // Linear equations have one root, wherever they start.
        let is_linear = self.jacobian()? == slopes_at_start;
        if let Some(i) = stated.iter().position(Option::is_none)
            && !(is_solved && is_linear)
        {
            let name = &unknowns[i].name;
            return Err(refusal(
                &unknowns[i],
                format!(
                    "the equations for {names} are solved together, and need starting values; end \
                 this one with `for {name} near VALUE`"
                ),
            ));
        }
        if !is_solved || !self.is_within_bounds() {
            return Err(error!(
                Model: "no root for {names} was found from their starting values at the inputs' \
                estimates; check the equations, or start nearer"
            )
            .at(&unknowns[0].place));
        }
        Ok(unknowns.iter().map(|y| self.values[y.node]).collect())
    }
}
