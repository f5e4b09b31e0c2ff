//! `[inputs]` and `[[measurements]]`.

use super::Size;
use super::written::{Keys, Written, section, texts, words};

words! {
    /// The shape of a probability density function (JCGM 101, 6.4).
    pub enum Pdf {
        /// Gaussian.
        Normal = "normal",
        /// Uniform between limits.
        Rectangular = "rectangular",
        /// Falling evenly from the middle to the limits.
        Triangular = "triangular",
        /// With [`beta`](Uncertainty::beta).
        Trapezoidal = "trapezoidal",
        /// Rectangular with inexact limits, given by [`inexactness`](Uncertainty::inexactness).
        CurvilinearTrapezoidal = "curvilinear_trapezoidal",
        /// U-shaped, as for a quantity that cycles between its limits.
        Arcsine = "arcsine",
        /// Student's, with [`dof`](Uncertainty::dof).
        T = "t",
        /// For a quantity of which only the estimate is known, and that it is not negative.
        Exponential = "exponential",
        /// Perhaps with [`shape`](Uncertainty::shape).
        Gamma = "gamma",
        /// Normal in the logarithm.
        LogNormal = "log_normal",
        /// For counts with the estimate as their mean.
        Poisson = "poisson",
    }

    /// How a component of uncertainty was evaluated.
    pub enum EvaluationType {
        /// By the statistics of readings (JCGM 100, 4.2).
        A = "A",
        /// By other means (JCGM 100, 4.3).
        B = "B",
    }

    /// Whether repeating a measurement averages an effect out.
    pub enum Effect {
        /// It does.
        Random = "random",
        /// It does not.
        Systematic = "systematic",
    }
}

section! {
    /// One component of an input's uncertainty, as its source states it.
    ///
    /// ```
    /// use mlgum::settings::{Input, Pdf, Size, Uncertainty};
    ///
    /// let voltage = Input::new(10.0)
    ///     .unit("V")
    ///     .component("certificate", Uncertainty::expanded(Size::ppm(50.0), 2.0))
    ///     .component("drift", Uncertainty::half_width(0.002).pdf(Pdf::Triangular));
    /// ```
    pub struct Uncertainty;

    /// Its distribution, in place of the usual one for its form.
    pdf(shape: Pdf) => "pdf": shape;
    /// Its degrees of freedom.
    dof(dof: f64) => "dof": dof;
    /// A trapezoid's top over its base.
    beta(ratio: f64) => "beta": ratio;
    /// The fraction by which a curvilinear trapezoid's half-width may be wrong.
    inexactness(fraction: f64) => "inexactness": fraction;
    /// The shape parameter of a gamma distribution.
    shape(shape: f64) => "shape": shape;
    /// By default type A for readings and counts.
    evaluation(kind: EvaluationType) => "type": kind;
    /// By default random for type A only.
    effect(effect: Effect) => "effect": effect;
    /// These observations were taken together with the others of this series; or, beside a size
    /// with `dof`, this parameter comes from the same fit as they do.
    series(name: &str) => "series": name;
    /// One effect acts on every input that names it, each in its own size.
    shared(name: &str) => "shared": name;
}

impl Uncertainty {
    /// A standard uncertainty.
    pub fn standard(u: impl Into<Size>) -> Self {
        Self(Keys::of("u", u.into()))
    }

    /// An expanded uncertainty with its coverage factor, as on a certificate.
    pub fn expanded(size: impl Into<Size>, k: f64) -> Self {
        Self(Keys::of("expanded", size.into()).with("k", k))
    }

    /// An expanded uncertainty with its coverage probability.
    pub fn expanded_at(size: impl Into<Size>, coverage: f64) -> Self {
        Self(Keys::of("expanded", size.into()).with("coverage", coverage))
    }

    /// Limits about the value; rectangular.
    pub fn half_width(size: impl Into<Size>) -> Self {
        Self(Keys::of("half_width", size.into()))
    }

    /// The step of a display; rectangular.
    pub fn resolution(step: impl Into<Size>) -> Self {
        Self(Keys::of("resolution", step.into()))
    }

    /// The standard deviation of `n` readings, whose mean is the value.
    pub fn scatter(s: impl Into<Size>, n: usize) -> Self {
        Self(Keys::of("s", s.into()).with("n", n))
    }

    /// A distribution that follows from the value alone: exponential or Poisson.
    pub fn distributed(shape: Pdf) -> Self {
        Self(Keys::of("pdf", shape))
    }

    /// Limits; rectangular. Their middle is the value, unless the input has one between them.
    pub fn bounds(lower: f64, upper: f64) -> Self {
        Self(Keys::of("bounds", [lower, upper].as_slice()))
    }

    /// Repeated readings, which give the value too (JCGM 100, 4.2).
    pub fn observations(readings: &[f64]) -> Self {
        Self(Keys::of("observations", readings))
    }

    /// Readings with a standard deviation `s` that was pooled from earlier ones, with its degrees
    /// of freedom (JCGM 100, 4.2.4).
    pub fn pooled(readings: &[f64], s: impl Into<Size>, dof: f64) -> Self {
        Self(
            Keys::of("observations", readings)
                .with("s", s.into())
                .with("dof", dof),
        )
    }

    /// An output of an earlier budget, from the folder of its report or its `result.json`. It gives
    /// the value too, and brings its degrees of freedom and its correlations with the others.
    pub fn earlier_result(path: &str, output: &str) -> Self {
        Self(Keys::of("result", path).with("output", output))
    }

    /// Draws that stand for the distribution, and give the value too.
    pub fn samples(draws: &[f64]) -> Self {
        Self(Keys::of("samples", draws))
    }

    /// Objects that were counted, which gives the value too (JCGM 101, 6.4.11).
    pub fn counts(count: usize) -> Self {
        Self(Keys::of("counts", count))
    }
}

section! {
    /// An input quantity: one entry of `[inputs]`. Without an uncertainty it is exact.
    ///
    /// Wherever an input is wanted, an [`Uncertainty`] alone serves if it gives the value too, or
    /// if the values come from a classifier's rows.
    pub struct Input;

    /// Its standard uncertainty.
    u(size: impl Into<Size>) => "u": size.into();
    /// For a model with `lags`, the readings before it, the oldest first. Without them it is steady.
    earlier(values: &[f64]) => "earlier": values;
    /// Its unit.
    unit(unit: &str) => "unit": unit;
    /// What it is, for the budget.
    description(text: &str) => "description": text;
}

impl Input {
    /// A quantity with this estimate.
    pub fn new(value: f64) -> Self {
        Self(Keys::of("value", value))
    }

    /// One of the categories of a model's input. It is exact.
    pub fn category(name: &str) -> Self {
        Self(Keys::of("value", name))
    }

    /// An input that the measurement lacks, for the audit of a model that takes that.
    pub fn missing() -> Self {
        Self::category("missing")
    }

    /// A nominal property, with the probability of each class.
    pub fn nominal(pmf: &[(&str, f64)]) -> Self {
        Self(Keys::of("pmf", probabilities(pmf)))
    }

    /// Its whole uncertainty, in any form.
    pub fn uncertainty(self, Uncertainty(stated): Uncertainty) -> Self {
        Self(self.0.with_all(stated))
    }

    /// Adds one of several components of its uncertainty.
    pub fn component(self, name: &str, Uncertainty(stated): Uncertainty) -> Self {
        Self(self.0.with_item("components", stated.with("name", name)))
    }
}

/// No value of its own: for an input whose value one of its components gives.
impl Default for Input {
    fn default() -> Self {
        Self(Keys::default())
    }
}

impl From<Uncertainty> for Input {
    fn from(Uncertainty(stated): Uncertainty) -> Self {
        Self(stated)
    }
}

pub(super) fn probabilities(pmf: &[(&str, f64)]) -> Keys {
    let add = |keys: Keys, &(class, p): &(&str, f64)| keys.with(class, p);
    pmf.iter().fold(Keys::default(), add)
}

pub(super) fn correlation(between: &[impl AsRef<str>], r: f64) -> Keys {
    Keys::of("between", texts(between)).with("r", r)
}

section! {
    /// One more measurement, as a change to the study's inputs: one of `[[measurements]]`.
    pub struct FurtherMeasurement;

    /// A known value of the measurand, to compare with.
    reference(value: f64) => "reference": value;
    /// That value's standard uncertainty.
    u_reference(size: impl Into<Size>) => "u_reference": size.into();
}

impl FurtherMeasurement {
    /// A measurement with this name, and so far with the study's inputs.
    pub fn new(name: &str) -> Self {
        Self(Keys::of("name", name))
    }

    /// Gives an input another estimate, and keeps its uncertainty.
    pub fn value(self, input: &str, value: f64) -> Self {
        Self(self.0.with_entry("values", input, value))
    }

    /// Gives an input another category, or with "missing" takes its value away.
    pub fn category(self, input: &str, category: &str) -> Self {
        Self(self.0.with_entry("values", input, category))
    }

    /// Lays these settings over those of the study's input.
    pub fn input(self, name: &str, input: impl Into<Input>) -> Self {
        Self(self.0.with_entry("inputs", name, input.into()))
    }
}
