//! A fitted curve as a function that equations call, with the curve's parameters as further inputs.

use super::{FittedCurve, HIGHEST_DEGREE};
use crate::Result;
use crate::model::Model;
use crate::quantity::rounding::up_to;
use ndarray::{Array2, ArrayView1, ArrayView2, aview1};
use std::sync::Arc;

/// Enough to halve the range down to one double, should Newton's method never help.
const MOST_STEPS: usize = 100;
/// A step of this share of the range is the last: the error that it leaves is about its square.
const LAST_STEP: f64 = 1e-10;
/// An argument is outside the range only if by more than this share of it.
const RANGE_ROUNDING: f64 = 1e-9;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Direction {
    /// y from x.
    Forwards,
    /// x from y.
    Backwards,
    /// dy/dx at x.
    Slope,
}

impl Direction {
    pub const ALL: [Self; 3] = [Self::Forwards, Self::Backwards, Self::Slope];

    /// The name by which equations call the curve in this direction.
    pub fn function_name(self, curve: &str) -> String {
        match self {
            Self::Forwards => curve.into(),
            Self::Backwards => format!("{curve}_inverse"),
            Self::Slope => format!("{curve}_slope"),
        }
    }
}

#[derive(Debug)]
pub struct CurveFunction {
    curve: Arc<FittedCurve>,
    direction: Direction,
    name: String,
    inputs: Vec<String>,
    outputs: Vec<String>,
}

/// The coefficients for one draw of the parameters.
#[derive(Debug)]
struct Drawn {
    coefficients: [f64; HIGHEST_DEGREE + 1],
    count: usize,
}

impl Drawn {
    fn coefficients(&self) -> &[f64] {
        &self.coefficients[..self.count]
    }
}

impl CurveFunction {
    pub fn new(
        name: &str,
        curve: Arc<FittedCurve>,
        direction: Direction,
        parameters: &[String],
    ) -> Self {
        let argument = if direction == Direction::Backwards {
            "y"
        } else {
            "x"
        };
        Self {
            curve,
            direction,
            name: name.into(),
            inputs: [&[argument.to_string()], parameters].concat(),
            outputs: vec![direction.function_name(name)],
        }
    }

    /// `row` holds the argument, and then the parameters.
    fn drawn(&self, row: ArrayView1<f64>) -> Drawn {
        let curve = &self.curve;
        let mut coefficients = [0.0; HIGHEST_DEGREE + 1];
        for (power, estimate) in curve.coefficients.iter().enumerate() {
            let error = |parameter: usize| curve.loadings[(power, parameter)] * row[parameter + 1];
            coefficients[power] = estimate + (0..curve.parameters()).map(error).sum::<f64>();
        }
        Drawn {
            coefficients,
            count: curve.coefficients.len(),
        }
    }

    /// The x that the call is about.
    fn abscissa(&self, drawn: &Drawn, argument: f64) -> f64 {
        match self.direction {
            Direction::Backwards => self.inverse(drawn.coefficients(), argument),
            Direction::Forwards | Direction::Slope => argument,
        }
    }

    /// The root within the range, or else the one on the branch that leads out of it; NaN if the
    /// curve turns back before it reaches `y`.
    fn inverse(&self, coefficients: &[f64], y: f64) -> f64 {
        let curve = &self.curve;
        if let [height, slope] = *coefficients {
            return curve.centre + curve.reach * (y - height) / slope;
        }
        let [mut low, mut high] = curve.range;
        let sign = (curve.by_x(coefficients, high, 0) - curve.by_x(coefficients, low, 0)).signum();
        // Rises through 0 at the root.
        let excess = |x: f64| sign * (curve.by_x(coefficients, x, 0) - y);
        let mut x = low.midpoint(high);
        if excess(low) > 0.0 {
            x = std::mem::replace(&mut low, f64::NEG_INFINITY);
        } else if excess(high) < 0.0 {
            x = std::mem::replace(&mut high, f64::INFINITY);
        }
        for _ in 0..MOST_STEPS {
            let excess = excess(x);
            let slope = sign * curve.by_x(coefficients, x, 1);
            let step = -excess / slope;
            if slope > 0.0 && step.abs() <= LAST_STEP * curve.reach + f64::EPSILON * x.abs() {
                return x + step;
            }
            if excess > 0.0 {
                high = x;
            } else {
                low = x;
            }
            let is_inside = low < x + step && x + step < high;
            x = if is_inside {
                x + step
            } else {
                low.midpoint(high)
            };
            if !x.is_finite() {
                break;
            }
        }
        f64::NAN
    }
}

impl Model for CurveFunction {
    fn inputs(&self) -> &[String] {
        &self.inputs
    }

    fn outputs(&self) -> &[String] {
        &self.outputs
    }

    fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        let value = |(row, _): (usize, usize)| {
            let drawn = self.drawn(rows.row(row));
            let x = self.abscissa(&drawn, rows[[row, 0]]);
            match self.direction {
                Direction::Forwards => self.curve.by_x(drawn.coefficients(), x, 0),
                Direction::Backwards => x,
                Direction::Slope => self.curve.by_x(drawn.coefficients(), x, 1),
            }
        };
        Ok(Array2::from_shape_fn((rows.nrows(), 1), value))
    }

    fn sensitivities(&self, estimates: &[f64], _: &[f64]) -> Result<Array2<f64>> {
        let drawn = self.drawn(aview1(estimates));
        let x = self.abscissa(&drawn, estimates[0]);
        let order = usize::from(self.direction == Direction::Slope);
        let by_x = self.curve.by_x(drawn.coefficients(), x, order + 1);
        let by_parameters = self.curve.by_parameters(x, order);
        let slopes: ndarray::Array1<f64> = if self.direction == Direction::Backwards {
            let of_inverse = by_parameters.map(|slope| -slope / by_x);
            [by_x.recip()].into_iter().chain(of_inverse).collect()
        } else {
            [by_x].into_iter().chain(by_parameters).collect()
        };
        Ok(slopes.insert_axis(ndarray::Axis(0)))
    }

    fn cautions(&self, estimates: &[f64], uncertainties: &[f64]) -> Vec<String> {
        let name = &self.name;
        let x = self.abscissa(&self.drawn(aview1(estimates)), estimates[0]);
        let [low, high] = self.curve.range;
        let slack = RANGE_ROUNDING * (high - low);
        let is_constant = self.direction == Direction::Slope && self.curve.coefficients.len() == 2;
        let mut cautions = Vec::new();
        if !is_constant && (x < low - slack || x > high + slack) {
            cautions.push(format!(
                "the curve `{name}` is extrapolated to x = {}, and its points lie from {} to {}; \
                 its uncertainty holds only if its form does there",
                up_to(x, 6),
                up_to(low, 6),
                up_to(high, 6)
            ));
        }
        if self.direction == Direction::Backwards && uncertainties[0] == 0.0 {
            cautions.push(format!(
                "the curve `{name}` is read backwards from an exact y; if that is a reading, name \
                 it under the curve's `readings` to give it the points' scatter"
            ));
        }
        cautions
    }
}
