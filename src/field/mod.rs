//! Fields with their uncertainties under the UNC conventions.

pub mod effects;
mod element_wise;
pub mod grid;
mod mean;
mod monte_carlo;
mod summary;
mod system;

pub use effects::{Class, Effect, Field, Form};
pub use grid::{Dimension, Grid};
pub use mean::Mean;
pub use monte_carlo::{Drawing, Draws};
pub use summary::{Component, Coordinate, Range, Transect, Variable, correlations};
pub use system::System;

#[cfg(test)]
mod tests;
