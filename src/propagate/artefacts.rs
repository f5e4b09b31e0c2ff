//! Spread in the draws that is no uncertainty: floating-point rounding, and an angle's jump by a
//! whole turn.

use super::budget::Gum;
use crate::Result;
use crate::error::bail;
use crate::quantity::rounding::{up_to, with_unit};
use std::f64::consts::TAU;

/// Draws within this many times their rounding differ by nothing else.
const ROUNDING_REACH: f64 = 16.0;
/// The share of the draws that may lie further out, since far-out inputs have coarser rounding.
const FAR_OUT_SHARE: f64 = 0.05;
/// A draw that is this many times the rounding away is a deviation, however rare.
const BEYOND_ROUNDING: f64 = 1e8;
/// Below this many times the rounding, u would be inflated by over 1 %.
const LEAST_RESOLVED: f64 = 4.0;
/// Half a turn is a jump, and no error, if it is this many expanded uncertainties.
const JUMP: f64 = 3.0;

/// A whole turn, if `unit` is one of angle.
fn turn(unit: &str) -> Option<f64> {
    match unit.trim() {
        "°" | "deg" | "degree" | "degrees" => Some(360.0),
        "rad" | "radian" | "radians" => Some(TAU),
        _ => None,
    }
}

/// One output before its draws are summarised.
#[derive(Debug)]
pub struct Artefacts<'a> {
    pub name: &'a str,
    pub unit: &'a str,
    pub gum: &'a Gum,
    /// How far rounding moves one draw.
    pub rounding: f64,
}

impl Artefacts<'_> {
    /// Whether the draws differ from the first-order value by rounding alone.
    fn is_all_rounding(&self, draws: &[f64]) -> bool {
        let Some(value) = self.gum.value else {
            return false;
        };
        let mut allowed = FAR_OUT_SHARE * draws.len() as f64;
        draws.iter().all(|y| {
            let distance = (y - value).abs();
            allowed -= f64::from(distance > ROUNDING_REACH * self.rounding);
            allowed >= 0.0 && distance <= BEYOND_ROUNDING * self.rounding
        })
    }

    /// The output's value, if no input moves it: the equations are an identity.
    pub fn exact_value(&self, draws: &[f64]) -> Option<f64> {
        let value = self.gum.value?;
        let is_exact = self.gum.u == Some(0.0) && self.is_all_rounding(draws);
        is_exact.then_some(if value.abs() <= self.rounding {
            0.0
        } else {
            value
        })
    }

    pub fn refuse_if_lost(&self, draws: &[f64]) -> Result<()> {
        if let Some(u) = self.gum.u
            && u > 0.0
            && u < LEAST_RESOLVED * self.rounding
            && self.is_all_rounding(draws)
        {
            bail!(
                "the draws of `{}` are lost to rounding: its uncertainty is {}, and arithmetic \
                 with 16 digits moves it by about {}; write the equations for deviations from \
                 nominal values",
                self.name,
                with_unit(up_to(u, 2), self.unit),
                with_unit(up_to(self.rounding, 1), self.unit)
            );
        }
        Ok(())
    }

    /// Brings the draws of a well-defined angle to within half a turn of its estimate.
    pub fn unwrap_angle(&self, draws: &mut [f64]) {
        if let Some(turn) = turn(self.unit)
            && let Some((value, expanded)) = self.gum.value.zip(self.gum.expanded)
            && expanded > 0.0
            && JUMP * expanded < turn / 2.0
        {
            // A draw that is far from both the estimate and its repeats is left where it is.
            for angle in draws {
                let unwrapped = *angle + turn * ((value - *angle) / turn).round();
                if (unwrapped - value).abs() <= JUMP * expanded {
                    *angle = unwrapped;
                }
            }
        }
    }
}
