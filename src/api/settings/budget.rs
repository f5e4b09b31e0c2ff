//! The sections that only a budget has: `[curves]` and `[sweep]`.

use super::Size;
use super::written::{Keys, Written, section};
use crate::Table;

section! {
    /// A line or polynomial that is fitted to points: one entry of `[curves]`. For a curve named
    /// `cal`, equations can call `cal(x)`, `cal_inverse(y)` and `cal_slope(x)`.
    ///
    /// ```
    /// use mlgum::Study;
    /// use mlgum::settings::{Curve, Input, ModelSource};
    ///
    /// let line = Curve::points(&[1.0, 2.0, 3.0, 4.0], &[2.1, 3.9, 6.1, 7.9]).reading("A", 2);
    /// let study = Study::builder()
    ///     .model(ModelSource::equations(&["c = cal_inverse(A)"]))
    ///     .curve("cal", line)
    ///     .input("A", Input::new(5.0))
    ///     .build()?;
    /// let report = mlgum::budget(&study, &Default::default())?;
    /// assert_eq!(report.budget()?.curves[0].dof, 2.0);
    /// # Ok::<(), mlgum::Error>(())
    /// ```
    pub struct Curve;

    /// The degree of the polynomial.
    degree(degree: usize) => "degree": degree;
    /// Leaves out the constant term.
    through_zero() => "through_zero": true;
    /// The known standard uncertainty of every y.
    u(size: impl Into<Size>) => "u": size.into();
    /// The known standard uncertainty of each y.
    u_of_each(values: &[f64]) => "u": values;
    /// The column with the known standard uncertainty of each y.
    u_column(column: &str) => "u": column;
    /// Relative weights, whose scale the residuals give.
    weights(values: &[f64]) => "weights": values;
    /// The column with such weights.
    weights_column(column: &str) => "weights": column;
    /// The x about which the coefficients are reported.
    origin(x: f64) => "origin": x;
    /// The unit of x; by default its column's.
    x_unit(unit: &str) => "x_unit": unit;
    /// The unit of y; by default its column's.
    y_unit(unit: &str) => "y_unit": unit;
}

impl Curve {
    /// The curve through these points. x is exact, and y scatters.
    pub fn points(x: &[f64], y: &[f64]) -> Self {
        Self(Keys::of("x", x).with("y", y))
    }

    /// The curve through the points in two columns of a table.
    pub fn data(table: Table, x: &str, y: &str) -> Self {
        Self(Keys::of("data", table).with("x", x).with("y", y))
    }

    /// An input that is the mean of `count` readings of y, each with the points' scatter.
    pub fn reading(self, input: &str, count: usize) -> Self {
        Self(self.0.with_entry("readings", input, count))
    }
}

section! {
    /// The estimates of one input at which a budget is evaluated again: `[sweep]`.
    pub struct Sweep;

    /// The number of estimates between the ends, these included.
    points(count: usize) => "points": count;
    /// Spaces them by equal factors.
    logarithmic() => "logarithmic": true;
}

impl Sweep {
    /// Varies `input` in equal steps.
    pub fn between(input: &str, from: f64, to: f64) -> Self {
        Self(Keys::of("input", input).with("from", from).with("to", to))
    }

    /// Gives `input` each of these estimates.
    pub fn values(input: &str, values: &[f64]) -> Self {
        Self(Keys::of("input", input).with("values", values))
    }
}
