//! One component of uncertainty, typed as its source states it.

use super::Context;
use super::earlier_result::{self, EARLIER_RESULT, EarlierOutput};
use super::pooled;
use super::readings::{READINGS, Series, series};
use crate::Result;
use crate::quantity::probability::coverage_factor;
use crate::quantity::{Component, Distribution, Effect, Evaluation, Link, Size, statistics};
use crate::setting::Structure::Pair;
use crate::setting::{
    AnyKey, Choice, Count, Declared, Entry, Keys, List, Magnitude, Number, Section, Setting, Text,
    Type, keys,
};

/// Far more than anyone takes, and exact as a floating-point number.
pub const MOST_READINGS: usize = 1 << 40;
/// Counts up to this are exact as floating-point numbers.
const MOST_COUNTS: usize = 1 << 50;
/// A relative uncertainty in this range can be squared and inverted without overflow.
const USABLE_RELATIVE: std::ops::Range<f64> = 1e-100..1e100;

keys! {
    /// The keys that state a size; a component has one of them.
    pub FORMS:
    /// A standard uncertainty
    U = "u", Magnitude;
    /// An expanded uncertainty, with k or coverage
    EXPANDED = "expanded", Magnitude;
    /// Limits about the value
    HALF_WIDTH = "half_width", Magnitude;
    /// The lower and the upper limit
    pub BOUNDS = "bounds", Pair(&Number::FINITE);
    /// The step of a display
    RESOLUTION = "resolution", Magnitude;
    /// The scatter of n readings, or a pooled one beside the observations
    pub S = "s", Magnitude;
    /// The readings
    pub OBSERVATIONS = "observations", READINGS;
    /// Draws that stand for the distribution
    pub SAMPLES = "samples", READINGS;
    /// The result.json of an earlier budget
    pub RESULT = "result", EARLIER_RESULT;
    /// The objects counted
    pub COUNTS: usize = "counts", Count::between(0, MOST_COUNTS);
}

keys! {
    /// The keys that qualify a size.
    pub DETAILS:
    /// The coverage factor
    K: f64 = "k", Number::POSITIVE;
    /// The coverage probability
    COVERAGE: f64 = "coverage", Number::FRACTION;
    /// The number of readings
    N = "n", Count::between(1, MOST_READINGS);
    /// Names readings that were taken together, or the parameters of one fit
    pub SERIES: String = "series", Text;
    /// The output of the earlier budget; by default its only one, or the one named like the input
    pub OUTPUT: String = "output", Text;
    /// The distribution
    PDF: Distribution = "pdf", Choice(&SHAPES);
    /// The degrees of freedom
    pub DOF: f64 = "dof", Number::between(0.5, f64::INFINITY, "a number of at least 0.5, or \"inf\"");
    /// A trapezoid's top over its base
    BETA: f64 = "beta", Number::between(0.0, 1.0, "from 0 to 1");
    /// The fraction by which a half-width may be wrong
    INEXACTNESS: f64 = "inexactness", Number::FRACTION;
    /// The shape of a gamma distribution
    SHAPE: f64 = "shape", Number::POSITIVE;
    /// The type of evaluation
    TYPE: Evaluation = "type", Choice(&[("A", Evaluation::A), ("B", Evaluation::B)]);
    /// Whether repeats average it out
    EFFECT: Effect = "effect",
        Choice(&[("random", Effect::Random), ("systematic", Effect::Systematic)]);
    /// Names an effect that acts on several inputs
    pub SHARED: String = "shared", Text;
}

/// The forms that each qualifying key goes with. A key that is not listed goes with all.
const GOES_WITH: [(AnyKey, Keys); 8] = [
    (&OUTPUT, &[&RESULT]),
    (&K, &[&EXPANDED]),
    (&COVERAGE, &[&EXPANDED]),
    (&N, &[&S]),
    (&SERIES, &[&OBSERVATIONS, &U, &EXPANDED, &S]),
    (
        &PDF,
        &[&U, &EXPANDED, &HALF_WIDTH, &BOUNDS, &S, &OBSERVATIONS, &PDF],
    ),
    (
        &DOF,
        &[&U, &EXPANDED, &HALF_WIDTH, &BOUNDS, &RESOLUTION, &S],
    ),
    (&SHARED, &[&U, &EXPANDED, &HALF_WIDTH, &RESOLUTION, &S]),
];

/// The keys that are a parameter of one distribution, with its name.
const PARAMETERS: [(AnyKey, &str); 3] = [
    (&BETA, "trapezoidal"),
    (&INEXACTNESS, "curvilinear trapezoidal"),
    (&SHAPE, "gamma"),
];

/// Parameters are filled in from the other settings.
const SHAPES: [(&str, Distribution); 15] = [
    ("normal", Distribution::Normal),
    ("gaussian", Distribution::Normal),
    ("rectangular", Distribution::Rectangular),
    ("uniform", Distribution::Rectangular),
    ("triangular", Distribution::Triangular),
    ("trapezoidal", Distribution::Trapezoidal { beta: 0.0 }),
    (
        "curvilinear_trapezoidal",
        Distribution::CurvilinearTrapezoidal { inexactness: 0.0 },
    ),
    ("arcsine", Distribution::Arcsine),
    ("u_shaped", Distribution::Arcsine),
    ("t", Distribution::T { dof: 0.0 }),
    ("student_t", Distribution::T { dof: 0.0 }),
    ("exponential", Distribution::Exponential),
    ("gamma", Distribution::Gamma { shape: 0.0 }),
    ("log_normal", Distribution::LogNormal { sigma: 0.0 }),
    ("poisson", Distribution::Poisson { mean: 0.0 }),
];

/// A component, and the input's estimate if the component's form implies one.
#[derive(Debug)]
pub struct ComponentStatement {
    pub component: Component,
    pub estimate: Option<f64>,
    /// The output of an earlier budget that it stands for.
    pub earlier: Option<EarlierOutput>,
}

impl ComponentStatement {
    pub fn giving(estimate: f64, component: Component) -> Self {
        Self {
            component,
            estimate: Some(estimate),
            earlier: None,
        }
    }
}

/// `None` when the section states no uncertainty. `value` is the input's stated estimate.
pub fn read(
    section: &Section,
    value: Option<f64>,
    unit: &str,
    context: &mut Context,
) -> Result<Option<ComponentStatement>> {
    let is_pooled = pooled::is_stated(section);
    let Some(form) = form_of(section, &[])?.or(section.get(&PDF)) else {
        return match DETAILS.iter().find_map(|&key| section.get(key)) {
            Some(detail) => Err(detail.error(format!(
                "{} has `{}` but no size; add `u`, `expanded`, `half_width` or `s`",
                section.title, detail.key
            ))),
            None => Ok(None),
        };
    };
    let applies = |key: AnyKey| goes_with(key, form) || (is_pooled && key.name() == DOF.name());
    for (detail, _) in GOES_WITH {
        if !applies(detail) {
            section.forbid(&[detail], form, &format!("does not go with `{}`", form.key))?;
        }
    }
    let detail = |key: AnyKey| section.get(key).filter(|_| applies(key));
    let statement = Statement {
        section,
        form,
        value,
        unit,
        pdf: PDF.value(detail(&PDF))?,
        dof: DOF.value(detail(&DOF))?,
    };
    let mut stated = statement.sized(context)?;
    if let Some(series) = detail(&SERIES).filter(|_| !form.is(&OBSERVATIONS)) {
        stated.component.link = of_one_fit(section, series, stated.component.dof)?;
    }
    statement.distribute(&mut stated, detail(&PDF).unwrap_or(form))?;
    let component = &mut stated.component;
    if let Some(shared) = SHARED.value(detail(&SHARED))? {
        component.link = Link::Shared(shared);
    }
    component.evaluation = section.read(&TYPE)?.unwrap_or(component.evaluation);
    // An effect is not assumed to average out unless its scatter was observed.
    let usual = match component.evaluation {
        Evaluation::A => Effect::Random,
        Evaluation::B => Effect::Systematic,
    };
    component.effect = section.read(&EFFECT)?.unwrap_or(usual);
    Ok(Some(stated))
}

/// The entry that gives the size, or one of the keys that stand `instead` of it.
pub fn form_of<'a>(section: &Section<'a>, instead: Keys) -> Result<Option<Entry<'a>>> {
    let mut keys = [FORMS, instead].concat();
    if pooled::is_stated(section) {
        keys.retain(|key| key.name() != S.name());
    }
    section.one_of(&keys)
}

/// The link between stated parameters that rest on one estimate of scatter.
fn of_one_fit(section: &Section, series: Entry, dof: f64) -> Result<Link> {
    section.forbid(&[&SHARED], series, "does not go with `series`")?;
    if dof.is_infinite() {
        return Err(series.error(format!(
            "{} has `series`, which needs the finite `dof` of its fit; add that, or remove `series`",
            section.title
        )));
    }
    Ok(Link::Series {
        name: series.text()?.into(),
        readings: Vec::new(),
    })
}

fn goes_with(detail: AnyKey, form: Entry) -> bool {
    let rule = GOES_WITH
        .iter()
        .find(|(key, _)| key.name() == detail.name());
    rule.is_none_or(|(_, forms)| forms.iter().any(|&key| form.is(key)))
}

/// With degrees of freedom, a standard uncertainty is the scale of a t (JCGM 101, 6.4.9.7).
pub fn scaled(size: Size, divisor: f64, dof: f64) -> Component {
    Component {
        size,
        divisor,
        dof,
        distribution: Distribution::t(dof),
        ..Component::normal(0.0)
    }
}

pub fn observed(component: Component) -> Component {
    Component {
        evaluation: Evaluation::A,
        ..component
    }
}

/// What a section states about one component.
#[derive(Debug)]
struct Statement<'a> {
    section: &'a Section<'a>,
    /// The entry that gives the size.
    form: Entry<'a>,
    /// The input's stated estimate.
    value: Option<f64>,
    unit: &'a str,
    pdf: Option<Distribution>,
    dof: Option<f64>,
}

impl Statement<'_> {
    /// The component with the usual distribution of its form.
    fn sized(&self, context: &mut Context) -> Result<ComponentStatement> {
        let form = self.form;
        if form.is(&BOUNDS) {
            self.bounds()
        } else if form.is(&RESULT) {
            self.earlier_result(context)
        } else if form.is(&OBSERVATIONS) && pooled::is_stated(self.section) {
            pooled::read(self.section, self.form, self.unit, context)
        } else if form.is(&OBSERVATIONS) {
            self.observations(context)
        } else if form.is(&SAMPLES) {
            self.samples(context)
        } else if form.is(&COUNTS) {
            self.counts()
        } else {
            let component = if form.is(&PDF) {
                self.bare_pdf()?
            } else {
                self.magnitude(context)?
            };
            Ok(ComponentStatement {
                component,
                estimate: None,
                earlier: None,
            })
        }
    }

    fn stated_dof(&self) -> f64 {
        self.dof.unwrap_or(f64::INFINITY)
    }

    fn bounded(&self, size: Size, divisor: f64) -> Component {
        Component {
            distribution: Distribution::Rectangular,
            ..scaled(size, divisor, self.stated_dof())
        }
    }

    /// The forms whose value is one size.
    fn magnitude(&self, context: &mut Context) -> Result<Component> {
        let form = self.form;
        if form.is(&S) {
            let fewest = if self.dof.is_some() { 1 } else { 2 };
            let readings = self
                .section
                .require(&N, "the number of readings behind `s`")?;
            let n = readings.count(fewest..=MOST_READINGS)? as f64;
            let dof = self.dof.unwrap_or(n - 1.0);
            return Ok(observed(scaled(
                context.size(form, self.unit)?,
                n.sqrt(),
                dof,
            )));
        }
        let size = context.size(form, self.unit)?;
        let dof = self.stated_dof();
        Ok(if form.is(&EXPANDED) {
            let k = stated_coverage_factor(self.section, self.pdf, dof)?;
            scaled(size, k, dof)
        } else if form.is(&HALF_WIDTH) {
            self.bounded(size, 1.0)
        } else if form.is(&RESOLUTION) {
            // JCGM 100, F.2.2.1
            self.bounded(size, 2.0)
        } else {
            scaled(size, 1.0, dof)
        })
    }

    fn bounds(&self) -> Result<ComponentStatement> {
        match List(Number::FINITE).read(self.form)?[..] {
            [low, high] if low <= high => {
                let component = self.bounded(Size::Absolute((high - low) / 2.0), 1.0);
                Ok(ComponentStatement::giving(low.midpoint(high), component))
            }
            _ => Err(self
                .form
                .must_be("a lower and an upper bound, such as [9.9, 10.1]")),
        }
    }

    fn observations(&self, context: &mut Context) -> Result<ComponentStatement> {
        let readings = series(self.form, self.unit, self.section.has(&SERIES), context)?.values;
        let n = readings.len() as f64;
        let mean = statistics::mean(&readings);
        let s = statistics::standard_deviation(&readings);
        if s == 0.0 {
            context.warnings.push(format!(
                "{}: the readings are all equal, so their type A uncertainty is 0; \
                 add a component for the `resolution`",
                self.form.place()
            ));
        }
        let mut component = observed(scaled(Size::Absolute(s), n.sqrt(), n - 1.0));
        if let Some(name) = self.section.read(&SERIES)? {
            component.link = Link::Series { name, readings };
        }
        Ok(ComponentStatement::giving(mean, component))
    }

    fn samples(&self, context: &mut Context) -> Result<ComponentStatement> {
        let Series { values, file } = series(self.form, self.unit, true, context)?;
        let mean = statistics::mean(&values);
        let mut component = Component::normal(statistics::standard_deviation(&values));
        let set = file.unwrap_or_else(|| self.section.title.clone());
        component.link = Link::Samples { set, values };
        Ok(ComponentStatement::giving(mean, component))
    }

    fn earlier_result(&self, context: &mut Context) -> Result<ComponentStatement> {
        let earlier = earlier_result::read(self.section, self.form, self.unit, context)?;
        let component = scaled(Size::Absolute(earlier.u), 1.0, earlier.dof);
        let mut stated = ComponentStatement::giving(earlier.value, component);
        stated.earlier = Some(earlier);
        Ok(stated)
    }

    /// JCGM 101, 6.4.11
    fn counts(&self) -> Result<ComponentStatement> {
        let shape = COUNTS.of(self.form)? as f64 + 1.0;
        let component = observed(Component {
            distribution: Distribution::Gamma { shape },
            ..Component::normal(shape.sqrt())
        });
        Ok(ComponentStatement::giving(shape, component))
    }

    /// Only `pdf` is given, which is enough where the expectation fixes the variance.
    fn bare_pdf(&self) -> Result<Component> {
        let title = &self.section.title;
        let component = match self.pdf {
            Some(Distribution::Exponential) => scaled(Size::Relative(1.0), 1.0, f64::INFINITY),
            Some(Distribution::Poisson { .. }) => observed(scaled(Size::Root, 1.0, f64::INFINITY)),
            _ => {
                let cause = format!("{title} has `pdf` but no size; add `u` or `half_width`");
                return Err(self.form.error(cause));
            }
        };
        if self.value.is_some_and(|value| value > 0.0) {
            Ok(component)
        } else {
            Err(self
                .form
                .error(format!("{title} needs a `value` above 0 for this `pdf`")))
        }
    }

    /// Gives the component its stated distribution. `cause` is the entry that decides which it is.
    fn distribute(&self, stated: &mut ComponentStatement, cause: Entry) -> Result<()> {
        let Self { section, form, .. } = self;
        let component = &mut stated.component;
        if let Some(pdf) = self.pdf {
            let value = self.value.or(stated.estimate).unwrap_or(0.0);
            component.distribution =
                parameterised(section, pdf, value, component.weight(value), component.dof)?;
            if component.distribution != Distribution::t(component.dof)
                && matches!(component.link, Link::Series { .. })
            {
                return Err(section.error(format!(
                    "{}: readings of a `series` are drawn from a multivariate t; remove `pdf`",
                    section.title
                )));
            }
        }
        for (key, name) in PARAMETERS {
            if self.pdf.is_none_or(|pdf| pdf.name() != name) {
                section.forbid(&[key], cause, &format!("goes only with the {name} `pdf`"))?;
            }
        }
        if form.is(&HALF_WIDTH) || form.is(&BOUNDS) || form.is(&RESOLUTION) {
            let unbounded = || {
                form.error(format!(
                    "{}: a {} distribution has no half-width; give `u`, or `expanded` with `k`",
                    section.title,
                    component.distribution.name()
                ))
            };
            component.divisor *= component.distribution.divisor().ok_or_else(unbounded)?;
        }
        Ok(())
    }
}

fn stated_coverage_factor(section: &Section, pdf: Option<Distribution>, dof: f64) -> Result<f64> {
    let stated = section
        .require_one_of(&[&K, &COVERAGE])
        .map_err(|e| e.advising("the certificate states it, most often k = 2"))?;
    match pdf {
        _ if stated.is(&K) => K.of(stated),
        None | Some(Distribution::Normal | Distribution::T { .. }) => {
            Ok(coverage_factor(COVERAGE.of(stated)?, dof))
        }
        _ => Err(stated.error(
            "`coverage` gives a coverage factor only for a normal or t distribution; give `k`",
        )),
    }
}

fn parameterised(
    section: &Section,
    shape: Distribution,
    value: f64,
    u: f64,
    dof: f64,
) -> Result<Distribution> {
    let relative = || match u / value {
        _ if u == 0.0 => Ok(1.0),
        relative if value > 0.0 && USABLE_RELATIVE.contains(&relative) => Ok(relative),
        _ => Err(section.error(format!(
            "{} needs a `value` above 0 for a {} distribution",
            section.title,
            shape.name()
        ))),
    };
    Ok(match shape {
        Distribution::Trapezoidal { .. } => Distribution::Trapezoidal {
            beta: section.need(&BETA, "the width of the top over that of the base")?,
        },
        Distribution::CurvilinearTrapezoidal { .. } => Distribution::CurvilinearTrapezoidal {
            inexactness: section.need(
                &INEXACTNESS,
                "the fraction by which the half-width may be wrong",
            )?,
        },
        Distribution::T { .. } if dof.is_infinite() => section
            .require(&DOF, "for a t distribution")
            .map(|_| Distribution::Normal)?,
        Distribution::T { .. } => Distribution::T { dof },
        Distribution::Gamma { .. } => Distribution::Gamma {
            shape: match section.read(&SHAPE)? {
                Some(shape) => shape,
                None => relative()?.powi(-2),
            },
        },
        Distribution::LogNormal { .. } => Distribution::LogNormal {
            sigma: relative()?.powi(2).ln_1p().sqrt(),
        },
        // With a stated u it is a count times a constant, with that relative uncertainty.
        Distribution::Poisson { .. } => Distribution::Poisson {
            mean: relative()?.powi(-2),
        },
        other => other,
    })
}
