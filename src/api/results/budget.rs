//! The result of `budget`.

use super::{Conformity, Interval};
use crate::error::{error, suggestion};
use crate::propagate::Method;
use crate::{Result, jobs, propagate};

results! {
    /// An uncertainty budget.
    pub struct Budget from budget: &jobs::Budget {
        /// The probability of every coverage interval.
        coverage_probability: f64 = budget.evaluated.coverage_probability,
        /// The output quantities, in the study's order.
        outputs: Vec<Output> = budget.evaluated.outputs.iter().map(Output::of).collect(),
        /// The curves that were fitted, in the study's order.
        curves: Vec<FittedCurve> = budget.curves.iter().map(FittedCurve::of).collect(),
        /// Each of the study's measurements. `outputs` are those of the first.
        measurements: Vec<BudgetPoint> = budget.measurements.iter().map(BudgetPoint::of).collect(),
        /// The points of the sweep, if the study has one.
        sweep: Vec<BudgetPoint> =
            budget.sweep.iter().flat_map(|sweep| &sweep.points).map(BudgetPoint::of).collect(),
    }

    /// The budget of one measurement, or at one point of a sweep.
    pub struct BudgetPoint from point: &jobs::budget::Point {
        /// The measurement's name, or the point in words.
        name: String = point.name.clone(),
        /// In a sweep, the estimate of the input that is varied.
        at: Option<f64> = point.at,
        /// The output quantities, in the study's order.
        outputs: Vec<Output> = point.outputs.iter().map(Output::of).collect(),
    }

    /// A line or polynomial that was fitted by least squares (JCGM 100, H.3).
    pub struct FittedCurve from curve: &jobs::budget::CurveSummary {
        /// Its name.
        name: String = curve.name.clone(),
        /// The x about which the coefficients are given.
        origin: f64 = curve.origin,
        /// Those of (x − origin)ʲ, from j = 0.
        coefficients: Vec<Coefficient> = curve.coefficients.iter().map(Coefficient::of).collect(),
        /// The degrees of freedom of its uncertainty.
        dof: f64 = curve.dof,
        /// The standard deviation of a point of weight 1; none if the points' u is stated.
        s: Option<f64> = curve.s,
        /// The sum of the squared residuals, each over its stated u.
        chi_squared: Option<f64> = curve.chi_squared,
        /// Each point's y less the curve's.
        residuals: Vec<f64> = curve.points.iter().map(|point| point.residual).collect(),
    }

    /// One coefficient of a fitted curve.
    pub struct Coefficient from coefficient: &jobs::budget::Coefficient {
        /// Its estimate.
        value: f64 = coefficient.value,
        /// Its standard uncertainty.
        u: f64 = coefficient.u,
        /// With each coefficient, itself included; none where either is exact.
        correlation: Vec<Option<f64>> = coefficient.correlation.clone(),
    }

    /// One output quantity. Its value, u, expanded uncertainty and interval are the result to report.
    pub struct Output from (name, output): &(String, propagate::Output) {
        /// Its name.
        name: String = name.clone(),
        /// Its unit.
        unit: String = output.unit.clone(),
        /// Its estimate.
        value: f64 = output.result.value,
        /// Its standard uncertainty, which is always given.
        u: Option<f64> = Some(output.result.u),
        /// Its expanded uncertainty, k·u.
        expanded: f64 = output.result.expanded,
        /// The coverage factor.
        k: f64 = output.result.k,
        /// The method that gave the result.
        method: Method = output.result.method,
        /// Its coverage interval.
        interval: Interval = Interval::of(output.result.interval),
        /// By the law of propagation of uncertainty.
        gum: FirstOrder = FirstOrder::of(&output.gum),
        /// By the propagation of distributions.
        monte_carlo: MonteCarlo = MonteCarlo::of(&output.monte_carlo),
        /// Whether the two agree within the numerical tolerance (JCGM 101, 8.1.3).
        gum_validated: bool = output.gum_validated,
        /// The rows of the budget.
        components: Vec<Contribution> =
            output.budget.components.iter().map(Contribution::of).collect(),
        /// The uncertainty from random effects, to first order.
        u_random: Option<f64> = output.budget.u_random,
        /// The uncertainty from systematic effects, to first order.
        u_systematic: Option<f64> = output.budget.u_systematic,
        /// With the tolerance limits, if the study has any.
        conformity: Option<Conformity> = output.conformity.as_ref().map(Conformity::of),
    }

    /// The first-order result (JCGM 100, 5). A value is missing where the model has no slope.
    pub struct FirstOrder from gum: &propagate::Gum {
        /// The model's value at the estimates.
        value: Option<f64> = gum.value,
        /// The combined standard uncertainty.
        u: Option<f64> = gum.u,
        /// The effective degrees of freedom (G.4).
        dof: Option<f64> = gum.dof,
        /// The coverage factor.
        k: Option<f64> = gum.k,
        /// The expanded uncertainty, k·u.
        expanded: Option<f64> = gum.expanded,
        /// The value ± the expanded uncertainty.
        interval: Option<Interval> = gum.interval.map(Interval::of),
        /// The correlation coefficient with each other output, by its name.
        correlation: Vec<(String, Option<f64>)> = gum.correlation.clone(),
    }

    /// The Monte Carlo result (JCGM 101, 7).
    pub struct MonteCarlo from found: &propagate::MonteCarlo {
        /// The mean of the draws; none if the distribution has no expectation.
        mean: Option<f64> = found.mean,
        /// Their standard deviation; none if the distribution has no variance.
        u: Option<f64> = found.u,
        /// Their median.
        median: f64 = found.median,
        /// The probabilistically symmetric coverage interval.
        interval: Interval = Interval::of(found.interval),
        /// The shortest coverage interval.
        shortest_interval: Interval = Interval::of(found.shortest_interval),
        /// The number of draws.
        draws: usize = found.draws,
    }

    /// One component of uncertainty in a budget.
    pub struct Contribution from row: &propagate::Row {
        /// The component's name.
        name: String = row.name.clone(),
        /// The input that it belongs to.
        input: String = row.input.clone(),
        /// The name of its distribution.
        distribution: String = row.distribution.to_string(),
        /// Its standard uncertainty; none for a nominal input.
        u: Option<f64> = row.u,
        /// Its degrees of freedom.
        dof: f64 = row.dof,
        /// The sensitivity coefficient c.
        sensitivity: Option<f64> = row.sensitivity,
        /// |c|·u (JCGM 100, 5.1.3).
        contribution: Option<f64> = row.contribution,
        /// Its share of the first-order variance.
        share: Option<f64> = row.share,
    }
}

impl Budget {
    /// The output with this name.
    pub fn output(&self, name: &str) -> Result<&Output> {
        let found = self.outputs.iter().find(|output| output.name == name);
        found.ok_or_else(|| {
            let names: Vec<_> = self.outputs.iter().map(|output| &output.name).collect();
            error!(Setting: "there is no output `{name}`; {}", suggestion(name, &names))
        })
    }
}
