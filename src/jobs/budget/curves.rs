//! The fitted curves in a budget: their functions, their parameters as inputs, and their row.

use crate::Result;
use crate::error::suggestion;
use crate::model::equations::units::Signature;
use crate::model::equations::{Equation, Step};
use crate::model::fitted_curve::{CurveFunction, Direction, FittedCurve};
use crate::propagate::Row;
use crate::quantity::probability::coverage_factor;
use crate::quantity::rounding::up_to;
use crate::quantity::unit::Unit;
use crate::quantity::{Component, Distribution, Effect, Evaluation, Input, Link, Size, json};
use crate::setting::Section;
use crate::study::Context;
use crate::study::column_units::{OnConflict, Supply};
use crate::study::curves::{self, Reading, StatedCurve};
use crate::study::root::MODELS;
use serde::Serialize;
use std::sync::Arc;

/// A fit is poor if chance gives one so poor less often than this.
const SIGNIFICANCE: f64 = 0.01;
/// The pieces in which the curve's expanded uncertainty is given over its range.
const BAND_PIECES: u8 = 50;

#[derive(Debug)]
pub struct Curve<'a> {
    stated: StatedCurve<'a>,
    fitted: Arc<FittedCurve>,
    /// The names of the inputs that stand for its errors.
    pub parameters: Vec<String>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Coefficient {
    pub value: f64,
    pub u: f64,
    /// With each coefficient, itself included; none where either is exact.
    pub correlation: Vec<Option<f64>>,
}

#[derive(Debug, Clone, Serialize)]
pub struct CurvePoint {
    pub x: f64,
    pub y: f64,
    pub residual: f64,
}

/// The curve's own expanded uncertainty at one x.
#[derive(Debug, Clone, Serialize)]
pub struct BandPoint {
    pub x: f64,
    pub expanded: f64,
}

#[derive(Debug, Clone, Serialize)]
pub struct CurveSummary {
    pub name: String,
    pub x_unit: String,
    pub y_unit: String,
    pub origin: f64,
    /// Of (x − origin)ʲ, from j = 0.
    pub coefficients: Vec<Coefficient>,
    #[serde(serialize_with = "json::serialize")]
    pub dof: f64,
    /// The standard deviation of a point of weight 1; none if the points' u is stated.
    pub s: Option<f64>,
    /// Only if the points' u is stated.
    pub chi_squared: Option<f64>,
    pub points: Vec<CurvePoint>,
    pub band: Vec<BandPoint>,
}

impl<'a> Curve<'a> {
    /// Those under `[curves]`.
    pub fn all(root: &Section<'a>, inputs: &[Input], context: &mut Context) -> Result<Vec<Self>> {
        let models = root.entries(&MODELS)?;
        let mut taken: Vec<String> = models.iter().map(|model| model.key.into()).collect();
        taken.extend(inputs.iter().map(|input| input.name.clone()));
        let mut all = Vec::new();
        for stated in curves::read(root, context)? {
            for name in Direction::ALL.map(|direction| direction.function_name(stated.name)) {
                if taken.contains(&name) {
                    return Err(stated.section.error(format!(
                        "`{name}` is already an input, a model or a curve; rename this curve"
                    )));
                }
                taken.push(name);
            }
            all.push(Self::fit(stated, &mut context.warnings)?);
        }
        Ok(all)
    }

    fn fit(stated: StatedCurve<'a>, warnings: &mut Vec<String>) -> Result<Self> {
        let section = &stated.section;
        let name = stated.name;
        let refusal = |fault: crate::Error| section.error(format!("{}: {fault}", section.title));
        let fitted = stated.data.fit().map_err(refusal)?;
        let place = section.place();
        if fitted.scatter == Some(0.0) {
            warnings.push(format!(
                "{place}: the points lie exactly on the curve `{name}`, so it has no uncertainty; \
                 state their `u`, which is at least that of their rounding"
            ));
        }
        if let Some(p) = stated
            .data
            .lack_of_fit(&fitted)
            .filter(|&p| p < SIGNIFICANCE)
        {
            let finding = match fitted.scatter {
                Some(_) => "one more power fits them significantly better",
                None => "they scatter more than their `u` allows",
            };
            warnings.push(format!(
                "{place}: the curve `{name}` does not describe its points: {finding} (p = {}), so \
                 its uncertainty may be too small; look at the residuals, or raise `degree`",
                up_to(p, 2)
            ));
        }
        let parameter = |number| format!("{name} parameter {number}");
        Ok(Self {
            parameters: (1..=fitted.parameters()).map(parameter).collect(),
            fitted: Arc::new(fitted),
            stated,
        })
    }

    pub fn name(&self) -> &str {
        self.stated.name
    }

    pub fn steps(&self) -> [Step; 3] {
        Direction::ALL.map(|direction| {
            let curve = self.fitted.clone();
            Step {
                name: direction.function_name(self.name()),
                model: Arc::new(CurveFunction::new(
                    self.name(),
                    curve,
                    direction,
                    &self.parameters,
                )),
                takes_error: false,
                parameters: self.parameters.clone(),
            }
        })
    }

    /// By the name of each step.
    pub fn signatures(&self) -> [(String, Signature); 3] {
        let StatedCurve { x_unit, y_unit, .. } = &self.stated;
        let difference = |unit: &str| Unit::parse(unit).of_difference();
        let slope = difference(y_unit).times(&difference(x_unit).power(-1.0));
        let slope_unit = if slope.is_one() {
            String::new()
        } else {
            slope.to_string()
        };
        Direction::ALL.map(|direction| {
            let (argument, result) = match direction {
                Direction::Forwards => (x_unit, y_unit),
                Direction::Backwards => (y_unit, x_unit),
                Direction::Slope => (x_unit, &slope_unit),
            };
            let signature = Signature {
                arguments: vec![argument.clone()],
                result: result.clone(),
            };
            (direction.function_name(self.name()), signature)
        })
    }

    pub fn is_called_by(&self, equation: &Equation) -> bool {
        let calls = |direction: &Direction| equation.calls(&direction.function_name(self.name()));
        Direction::ALL.iter().any(calls)
    }

    /// Refuses a use that has no meaning, and warns if there is none.
    pub fn check_use(&self, equations: &[Equation], warnings: &mut Vec<String>) -> Result<()> {
        let name = self.name();
        let inverse = Direction::Backwards.function_name(name);
        if equations.iter().any(|equation| equation.calls(&inverse)) && !self.fitted.is_monotonic()
        {
            return Err(self.stated.section.error(format!(
                "the curve `{name}` turns or is flat within its points, so `{inverse}` is \
                 ambiguous; lower `degree`, or write `{name}(x) = y for x between LOW and HIGH`"
            )));
        }
        if !equations.iter().any(|equation| self.is_called_by(equation)) {
            warnings.push(format!(
                "no output depends on the curve `{name}`; call `{name}(x)` or `{inverse}(y)` in an \
                 equation"
            ));
        }
        Ok(())
    }

    /// All that rests on the fit's scatter is one series, with the fit's degrees of freedom.
    fn component(&self, size: f64) -> Component {
        let dof = self.fitted.dof();
        let series = Link::Series {
            name: self.name().into(),
            readings: Vec::new(),
        };
        Component {
            dof,
            distribution: Distribution::t(dof),
            evaluation: Evaluation::A,
            link: if dof.is_finite() { series } else { Link::None },
            ..Component::normal(size)
        }
    }

    /// Adds its parameters to `inputs`, and its scatter to those that are its readings.
    pub fn join(&self, inputs: &mut Vec<Input>, context: &mut Context) -> Result<()> {
        for reading in &self.stated.readings {
            let names: Vec<_> = inputs.iter().map(|input| input.name.clone()).collect();
            let is_named = |input: &&mut Input| input.name == reading.input && !input.is_nominal();
            let Some(input) = inputs.iter_mut().find(is_named) else {
                return Err(reading.entry.error(format!(
                    "`{}` is not an input quantity; {}",
                    reading.input,
                    suggestion(reading.input, &names)
                )));
            };
            self.add_scatter(reading, input, context)?;
        }
        let parameter = |name: &String| Input::new(name, 0.0, vec![self.component(1.0)]);
        inputs.extend(self.parameters.iter().map(parameter));
        Ok(())
    }

    /// The points' scatter takes the place of that of the input's own few readings
    /// (Eurachem/CITAC, Quantifying Uncertainty in Analytical Measurement, example A5).
    fn add_scatter(
        &self,
        reading: &Reading,
        input: &mut Input,
        context: &mut Context,
    ) -> Result<()> {
        let supply = Supply {
            place: &reading.entry.place(),
            holder: &format!("the scatter of the curve `{}`", self.name()),
            unit: &self.stated.y_unit,
            quantity: reading.input,
            wanted: &input.unit,
            are_sizes: true,
        };
        let conversion = context.conversion(supply, OnConflict::Refuse)?;
        let s = conversion.apply(self.fitted.scatter.unwrap_or_default());
        let is_own_scatter = |own: &Component| {
            own.evaluation == Evaluation::A
                && own.link == Link::None
                && own.dof.is_finite()
                && own.divisor > 1.0
                && matches!(own.size, Size::Absolute(_))
        };
        let own = input.components.iter().position(is_own_scatter);
        let own = own.map(|place| input.components.remove(place));
        let stated = reading.count.map(|count| (count as f64).sqrt());
        input.components.push(Component {
            name: format!("scatter of {}", self.name()),
            divisor: stated.or(own.map(|own| own.divisor)).unwrap_or(1.0),
            effect: Effect::Random,
            ..self.component(s)
        });
        Ok(())
    }

    /// Makes one row of those of its parameters, which are independent.
    pub fn merge_rows(&self, rows: &mut Vec<Row>) {
        let is_parameter = |row: &mut Row| self.parameters.contains(&row.input);
        let own: Vec<_> = rows.extract_if(.., is_parameter).collect();
        let variance: Option<f64> = own.iter().map(|row| Some(row.contribution?.powi(2))).sum();
        rows.extend(own.first().map(|first| Row {
            name: self.name().into(),
            input: self.name().into(),
            size: None,
            divisor: None,
            u: None,
            sensitivity: None,
            contribution: variance.map(f64::sqrt),
            share: own.iter().map(|row| row.share).sum(),
            ..first.clone()
        }));
    }

    /// `k` is the study's coverage factor, if it states one.
    pub fn summary(&self, coverage: f64, k: Option<f64>) -> CurveSummary {
        let fitted = &self.fitted;
        let data = &self.stated.data;
        let expansion = fitted.about(self.stated.origin);
        let u = expansion.covariance.diagonal().map(f64::sqrt);
        let coefficient = |j: usize| {
            let r = |other: usize| expansion.covariance[(j, other)] / (u[j] * u[other]);
            let known = |r: f64| r.is_finite().then(|| r.clamp(-1.0, 1.0));
            Coefficient {
                value: expansion.coefficients[j],
                u: u[j],
                correlation: (0..u.len()).map(r).map(known).collect(),
            }
        };
        let point = |(&x, &y): (&f64, &f64)| CurvePoint {
            x,
            y,
            residual: y - fitted.at(x),
        };
        let k = k.unwrap_or_else(|| coverage_factor(coverage, fitted.dof()));
        let [low, high] = fitted.range;
        let band_point = |piece| {
            let x = low + (high - low) * f64::from(piece) / f64::from(BAND_PIECES);
            let expanded = k * fitted.u_at(x);
            BandPoint { x, expanded }
        };
        CurveSummary {
            name: self.name().into(),
            x_unit: self.stated.x_unit.clone(),
            y_unit: self.stated.y_unit.clone(),
            origin: self.stated.origin,
            coefficients: (0..u.len()).map(coefficient).collect(),
            dof: fitted.dof(),
            s: fitted.scatter,
            chi_squared: fitted.scatter.is_none().then_some(fitted.chi_squared),
            points: data.x.iter().zip(&data.y).map(point).collect(),
            band: (0..=BAND_PIECES).map(band_point).collect(),
        }
    }
}
