//! A measurement with a calibrated model: the inputs' uncertainty beside the model's own
//! (Angrisani et al., III-C).

use super::factors::CoverageFactors;
use super::{Coverage, Curve, InputComponent, InputCorrelations, ModelBudget};
use crate::Result;
use crate::error::{bail, error};
use crate::learn::Domain;
use crate::model::{Model, evaluate_checked};
use crate::progress::Progress;
use crate::propagate::{
    Conformity, Histogram, Limits, MonteCarlo, OrderStatistics, Propagation, Sample,
    covering_distance,
};
use crate::quantity::probability::coverage_factor;
use crate::quantity::statistics::{self, quotient};
use crate::quantity::{Distribution, Joint, Sampler, Seed, json};
use ndarray::{Array2, ArrayView2, Axis};
use rand::RngExt;
use serde::Serialize;

/// The draws that show how much of an input lies beyond its calibrated range.
const DRAWS_FOR_RANGES: usize = 10_000;
/// A draw is extrapolated if it lies beyond the range by more than this share of its width.
const EXTRAPOLATION_MARGIN: f64 = 0.1;

/// A reference value of the measurand, with its standard uncertainty.
#[derive(Debug, Clone, Copy)]
pub struct Reference {
    pub value: f64,
    pub u: f64,
}

/// The inputs of one measurement.
#[derive(Debug)]
pub struct MeasurementInputs {
    pub name: String,
    pub inputs: Joint,
    pub reference: Option<Reference>,
}

/// A model with all that its calibration found.
#[derive(Debug)]
pub struct Instrument<'a> {
    pub model: &'a dyn Model,
    pub curve: &'a Curve,
    pub coverage: &'a Coverage,
    pub domain: &'a Domain,
    pub conventional: Option<&'a dyn Model>,
    pub limits: Option<&'a Limits>,
}

/// The result set beside one obtained another way.
#[derive(Debug, Clone, Serialize)]
pub struct Comparison {
    pub estimate: f64,
    pub u: f64,
    pub difference: f64,
    pub u_difference: f64,
    /// |difference| over its expanded uncertainty; up to 1 is compatible (VIM 2.47).
    #[serde(serialize_with = "json::serialize")]
    pub normalised_error: f64,
}

#[derive(Debug, Clone, Serialize)]
pub struct InputRow {
    pub name: String,
    pub unit: String,
    /// For a category, its place among those of the input. NaN if the input is missing.
    pub value: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub category: Option<String>,
    pub u: f64,
    /// c, by differences through model and correction; none for an exact input.
    pub sensitivity: Option<f64>,
    /// |c|·u
    pub contribution: f64,
    pub calibrated_range: [f64; 2],
    pub in_range: bool,
    /// The share of its draws that lie beyond that range by more than a tenth of its width.
    pub share_extrapolated: f64,
}

impl InputRow {
    /// Whether it has a magnitude, as a category and a missing input have not.
    pub fn is_quantity(&self) -> bool {
        self.category.is_none() && !self.value.is_nan()
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Measurement {
    pub name: String,
    pub estimate: f64,
    pub u_physical: f64,
    pub u_model: f64,
    pub u_model_of_mean: f64,
    pub u_combined: f64,
    /// U: estimate ± U holds the coverage probability of the draws.
    pub expanded: f64,
    /// U/u_combined
    pub k: f64,
    /// The effective degrees of freedom of u_combined. Those of the inputs are in their draws.
    #[serde(serialize_with = "json::serialize")]
    pub dof: f64,
    /// Where stated noise was taken out, the one-sided 95 % confidence limit of u_model.
    pub u_model_upper_limit: Option<f64>,
    /// The parts of u_model, which add in quadrature.
    pub u_scatter: f64,
    pub u_line: f64,
    pub u_references: f64,
    /// At the greatest age that the calibration supports; none without a time.
    pub u_drift: Option<f64>,
    /// For an ensemble, the spread of its members.
    pub u_epistemic: Option<f64>,
    /// u_model/u_physical
    #[serde(serialize_with = "json::serialize")]
    pub ratio: f64,
    /// From the inputs and the model together.
    pub interval: [f64; 2],
    pub physical_interval: [f64; 2],
    /// From the calibration's errors alone.
    #[serde(serialize_with = "json::interval")]
    pub conformal_interval: [f64; 2],
    pub draws: usize,
    /// The standard error of u_physical, from the finite number of draws.
    pub se_u_physical: Option<f64>,
    pub conventional: Option<Comparison>,
    pub reference: Option<Comparison>,
    /// With the tolerance limits, from the inputs and the model together.
    pub conformity: Option<Conformity>,
    pub inputs: Vec<InputRow>,
    pub components: Vec<InputComponent>,
    pub input_correlations: InputCorrelations,
    /// How far the inputs together are from those of the calibration; see [`Domain::distance`].
    pub domain_distance: f64,
    #[serde(skip)]
    pub domain_finding: String,
    /// What is not calibrated among its categories and missing inputs.
    #[serde(skip)]
    pub domain_objections: Vec<String>,
    pub histogram: Option<Histogram>,
    pub combined_histogram: Option<Histogram>,
}

/// A model, with the columns that its inputs have among those of the measurement.
struct Wired<'a> {
    model: &'a dyn Model,
    columns: Vec<usize>,
}

impl<'a> Wired<'a> {
    fn new(model: &'a dyn Model, inputs: &[String]) -> Result<Self> {
        let column = |name: &String| {
            let found = inputs.iter().position(|known| known == name);
            found.ok_or_else(|| {
                error!("the measurement has no value for `{name}`; add [inputs.{name}]")
            })
        };
        Ok(Self {
            model,
            columns: model.inputs().iter().map(column).collect::<Result<_>>()?,
        })
    }

    /// Refuses a measurement that lacks an input which the model needs.
    fn require_inputs(&self, joint: &Joint) -> Result<()> {
        let values = crate::learn::pick(&joint.estimates(), &self.columns);
        if let Some(input) = values.iter().position(|value| value.is_nan())
            && !self.model.accepts_missing(&values)
        {
            let name = &self.model.inputs()[input];
            bail!(Setting: "`{name}` is missing, and the model needs it; state its value");
        }
        Ok(())
    }

    fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        evaluate_checked(self.model, rows.select(Axis(1), &self.columns).view())
    }
}

/// The corrected model and the conventional one as a single model, so both see the same draws.
struct SideBySide<'a> {
    curve: &'a Curve,
    calibrated: Wired<'a>,
    conventional: Option<Wired<'a>>,
    inputs: Vec<String>,
    outputs: Vec<String>,
}

impl Model for SideBySide<'_> {
    fn inputs(&self) -> &[String] {
        &self.inputs
    }

    fn outputs(&self) -> &[String] {
        &self.outputs
    }

    fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        let mut values = Array2::zeros((rows.nrows(), self.outputs.len()));
        let predictions = self.calibrated.evaluate(rows)?;
        let estimates = predictions.column(0).mapv(|y| self.curve.correct(y));
        values.column_mut(0).assign(&estimates);
        if let Some(conventional) = &self.conventional {
            (values.column_mut(1)).assign(&conventional.evaluate(rows)?.column(0));
        }
        Ok(values)
    }
}

/// What the draws of the inputs give.
struct Propagated {
    estimate: f64,
    u_physical: f64,
    corrected: Vec<f64>,
    /// The conventional model's values for the same draws.
    conventional: Option<Vec<f64>>,
    summary: MonteCarlo,
}

impl Instrument<'_> {
    fn side_by_side(&self, joint: &Joint) -> Result<SideBySide<'_>> {
        let inputs: Vec<_> = joint
            .inputs
            .iter()
            .map(|input| input.name.clone())
            .collect();
        let mut outputs = vec![self.model.outputs()[0].clone()];
        outputs.extend(
            (self.conventional).map(|model| format!("{} (conventional)", model.outputs()[0])),
        );
        Ok(SideBySide {
            curve: self.curve,
            calibrated: Wired::new(self.model, &inputs)?,
            conventional: (self.conventional.map(|model| Wired::new(model, &inputs)))
                .transpose()?,
            inputs,
            outputs,
        })
    }

    pub fn measure(
        &self,
        stated: &MeasurementInputs,
        propagation: &Propagation,
        seed: Seed,
        progress: &dyn Progress,
        warnings: &mut Vec<String>,
    ) -> Result<Measurement> {
        let both = self.side_by_side(&stated.inputs)?;
        both.calibrated.require_inputs(&stated.inputs)?;
        if let Some(conventional) = &both.conventional {
            conventional.require_inputs(&stated.inputs)?;
        }
        let sample = propagation.run(&both, &stated.inputs, seed, progress)?;
        let drawn = Propagated::new(sample, &both, propagation.coverage, warnings)?;
        let Propagated {
            estimate,
            u_physical,
            ..
        } = drawn;
        let inputs = self.input_rows(&both, &stated.inputs, seed)?;
        let values: Vec<_> = inputs.iter().map(|input| input.value).collect();
        let uncertainties: Vec<_> = inputs.iter().map(|input| input.u).collect();
        warnings.extend(self.model.cautions(&values, &uncertainties));

        let budget = self.budget(estimate, &values)?;
        let u_model = budget.u();
        let factors = CoverageFactors::new(self.curve, propagation.coverage);
        let combined = self.combined(&drawn, &budget, &factors, seed)?;
        let comparer = Comparer::new(estimate, &budget, &factors);
        Ok(Measurement {
            name: stated.name.clone(),
            estimate,
            u_physical,
            u_model,
            u_model_of_mean: self.curve.u_model_of_mean(estimate),
            u_combined: combined.u,
            expanded: combined.expanded,
            k: combined.k,
            dof: self.curve.effective_dof(&budget, u_physical),
            u_model_upper_limit: self.curve.is_net_of_noise().then(|| budget.upper_limit()),
            u_scatter: budget.scatter.u,
            u_line: budget.line,
            u_references: budget.references,
            u_drift: self.curve.drift.as_ref().map(|_| budget.drift),
            u_epistemic: self.spread_of_members(&values)?,
            ratio: quotient(u_model, u_physical),
            interval: combined.interval,
            physical_interval: drawn.summary.interval,
            conformal_interval: self.conformal_interval(estimate, u_model),
            draws: drawn.summary.draws,
            se_u_physical: drawn.summary.standard_errors.u,
            conventional: comparer.with_conventional(&drawn, u_model),
            reference: (stated.reference)
                .map(|other| comparer.with(other, combined.u.hypot(other.u))),
            domain_distance: self.domain.distance(&values, 0.0),
            domain_finding: self.domain.finding(&values),
            domain_objections: self.domain.objections(self.model.inputs(), &values),
            conformity: combined.conformity,
            components: components(&stated.inputs, &inputs),
            input_correlations: InputCorrelations::of(&stated.inputs),
            inputs,
            histogram: drawn.summary.histogram,
            combined_histogram: combined.histogram,
        })
    }

    /// At the inputs' estimates, since those are what the calibration rows recorded.
    fn budget(&self, estimate: f64, values: &[f64]) -> Result<ModelBudget> {
        let row = ndarray::aview1(values).insert_axis(Axis(0));
        let budget = self
            .curve
            .budgets_of_rows(self.model, row, &[estimate], &[])?
            .remove(0);
        if !budget.u().is_finite() {
            bail!(
                "the model's own standard deviation has no value at these inputs; check them, or calibrate without it"
            );
        }
        Ok(budget)
    }

    /// Adds a draw of the model's error to each draw of the inputs' effect.
    fn combined(
        &self,
        drawn: &Propagated,
        budget: &ModelBudget,
        factors: &CoverageFactors,
        seed: Seed,
    ) -> Result<Combined> {
        let mut generator = seed.child("model error").generator();
        let mut draws = vec![0.0; drawn.corrected.len()];
        match self.curve.shape() {
            Some(shape) => draws.fill_with(|| shape.quantile(generator.random())),
            None => Distribution::t(self.curve.dof()).fill(&mut draws, &mut generator)?,
        }
        let scale = factors.scale_of_draws(budget);
        for (draw, y) in draws.iter_mut().zip(&drawn.corrected) {
            *draw = y + scale * *draw;
        }
        let ranked = OrderStatistics::new(&draws, factors.probability());
        let u = drawn.u_physical.hypot(budget.u());
        let expanded = covering_distance(&draws, drawn.estimate, factors.probability());
        Ok(Combined {
            u,
            expanded,
            k: if u > 0.0 {
                expanded / u
            } else {
                factors.expansion(budget, 0.0).k
            },
            interval: ranked.symmetric_interval(),
            conformity: self
                .limits
                .map(|limits| limits.assess(&draws, None, drawn.estimate, u)),
            histogram: ranked.histogram(),
        })
    }

    fn conformal_interval(&self, estimate: f64, u_model: f64) -> [f64; 2] {
        let factor = self.coverage.conformal_factor;
        // An unbounded factor stays so for a u_model of 0.
        let reach = if factor.is_finite() {
            factor * u_model
        } else {
            factor
        };
        [estimate - reach, estimate + reach]
    }

    fn spread_of_members(&self, values: &[f64]) -> Result<Option<f64>> {
        let members = self
            .model
            .members(ndarray::aview1(values).insert_axis(Axis(0)))?;
        let members: Vec<_> = members
            .iter()
            .filter_map(|member| member.first().copied())
            .collect();
        Ok((members.len() > 1).then(|| {
            let slope = self.curve.slope_at(statistics::mean(&members));
            slope.abs() * statistics::standard_deviation(&members)
        }))
    }

    fn input_rows(&self, both: &SideBySide, joint: &Joint, seed: Seed) -> Result<Vec<InputRow>> {
        let sampler = Sampler::new(joint, Default::default());
        let draws = sampler.draw(DRAWS_FOR_RANGES, &mut seed.generator())?;
        let uncertainties = joint.uncertainties();
        let slopes = both.sensitivities(&joint.estimates(), &uncertainties)?;
        let row = |(place, &column): (usize, &usize)| {
            let [low, high] = self.domain.accepted_range(place);
            let input = &joint.inputs[column];
            let u = uncertainties[column];
            let reach = (0.5 + EXTRAPOLATION_MARGIN) * (high - low);
            let is_beyond = |x: &&f64| high > low && (**x - low.midpoint(high)).abs() > reach;
            let beyond = draws.column(column).iter().filter(is_beyond).count();
            let census = &self.domain.census;
            InputRow {
                category: census.categories.name(place, input.value).map(String::from),
                name: input.name.clone(),
                unit: input.unit.clone(),
                value: input.value,
                u,
                sensitivity: (u > 0.0).then_some(slopes[[0, column]]),
                contribution: (slopes[[0, column]] * u).abs(),
                calibrated_range: self.domain.ranges[place],
                in_range: if census.judges(place, input.value) {
                    census.covers(place, input.value)
                } else {
                    (low..=high).contains(&input.value)
                },
                share_extrapolated: beyond as f64 / draws.nrows() as f64,
            }
        };
        Ok(both
            .calibrated
            .columns
            .iter()
            .enumerate()
            .map(row)
            .collect())
    }
}

fn components(joint: &Joint, rows: &[InputRow]) -> Vec<InputComponent> {
    let of_row = |row: &InputRow| {
        let input = joint.inputs.iter().find(|input| input.name == row.name)?;
        Some(InputComponent::all_of(input, row.value, row.sensitivity?))
    };
    rows.iter().filter_map(of_row).flatten().collect()
}

impl Propagated {
    fn new(
        sample: Sample,
        model: &SideBySide,
        probability: f64,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let summary = MonteCarlo::of(&sample, 0, probability);
        // Student's distribution has a variance only beyond two degrees of freedom.
        let has_variance = sample.fewest_dof.iter().all(|&dof| dof > 2.0);
        let moments = summary.mean.zip(summary.u).filter(|_| has_variance);
        let Some((estimate, u_physical)) = moments else {
            bail!(
                "the audit needs a standard uncertainty from the inputs, but {}",
                sample.warnings.last().map_or("", String::as_str)
            );
        };
        warnings.extend(sample.warnings);
        warnings.extend(summary.instability(&model.outputs[0]));
        let mut outputs = sample.outputs.into_iter();
        Ok(Self {
            estimate,
            u_physical,
            corrected: outputs.next().unwrap_or_default(),
            conventional: outputs.next(),
            summary,
        })
    }
}

/// What the inputs and the model give together.
struct Combined {
    u: f64,
    expanded: f64,
    k: f64,
    interval: [f64; 2],
    conformity: Option<Conformity>,
    histogram: Option<Histogram>,
}

/// Sets an estimate beside others.
struct Comparer {
    estimate: f64,
    k: f64,
}

impl Comparer {
    fn new(estimate: f64, budget: &ModelBudget, factors: &CoverageFactors) -> Self {
        // The other result's error is taken as normal, whatever shape the model's has.
        let normal = coverage_factor(factors.probability(), f64::INFINITY);
        let k = factors.expansion(budget, 0.0).k.max(normal);
        Self { estimate, k }
    }

    fn with(&self, other: Reference, u_difference: f64) -> Comparison {
        let difference = self.estimate - other.value;
        Comparison {
            estimate: other.value,
            u: other.u,
            difference,
            u_difference,
            normalised_error: quotient(difference.abs(), self.k * u_difference),
        }
    }

    /// The inputs' errors are common to both models, and cancel in the difference.
    fn with_conventional(&self, drawn: &Propagated, u_model: f64) -> Option<Comparison> {
        let others = drawn.conventional.as_ref()?;
        let pairs = drawn.corrected.iter().zip(others);
        let differences: Vec<_> = pairs.map(|(own, other)| own - other).collect();
        let other = Reference {
            value: statistics::mean(others),
            u: statistics::standard_deviation(others),
        };
        Some(self.with(
            other,
            u_model.hypot(statistics::standard_deviation(&differences)),
        ))
    }
}
