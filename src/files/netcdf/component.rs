//! Gives a file's components their meaning: standard uncertainties and their correlation.

use super::dataset::{Dataset, Header};
use super::packing::Packing;
use super::spelling::{GroupAttributes, Spelling, component_names};
use super::standard_error::standard_errors;
use crate::Result;
use crate::error::{bail, counted, error, listed, suggestion};
use crate::field::effects::{Effect, Field, Form, GAUSSIAN, Group, RECTANGULAR};
use crate::field::grid::Grid;
use crate::quantity::probability::normal_quantile;
use crate::quantity::unit::Conversion;
use ndarray::Array2;
use std::sync::Arc;

/// What packing into eight bits can do to a correlation coefficient.
const PACKING: f64 = 0.02;

/// Offsets that differ by less than this share differ only by their rounding to single precision.
const SYMMETRIC_WITHIN: f64 = 1e-6;

/// `notes` gets what breaks the conventions, and what had to be assumed.
pub fn read_field(data: &Dataset, name: &str, notes: &mut Vec<String>) -> Result<Field> {
    let variable = data.header(name)?;
    let grid = variable.grid.clone();
    let dimensions = grid.names();
    if (0..dimensions.len()).any(|i| dimensions[..i].contains(&dimensions[i])) {
        bail!(
            "`{name}` repeats a dimension, as only a correlation matrix does; name another variable"
        );
    }
    let mut field = Field {
        name: variable.name.clone(),
        unit: variable.text("units"),
        grid,
        values: values(data, variable, notes)?,
        effects: Vec::new(),
    };
    let mut components = listed_components(data, variable, notes);
    let is_standard_error = component_names(data, variable, &mut Vec::new()).is_empty();
    if is_standard_error {
        components = standard_errors(data, variable);
        if components.len() > 1 {
            bail!(
                "`{name}` has the standard errors {}, and CF does not say whether one is the total \
                 of the others; name the independent ones in its attribute `unc_comps`",
                listed(components.iter().map(|header| &header.name))
            );
        }
    }
    let usual = data
        .variables
        .iter()
        .find_map(|other| Spelling::of(variable, other))
        .unwrap_or(Spelling::Obsarray);
    for header in components {
        let spelling = Spelling::of(variable, header).unwrap_or(usual);
        let effect = Component {
            data,
            header,
            field: &field,
            spelling,
            is_standard_error,
        }
        .effect(notes);
        field
            .effects
            .push(effect.map_err(|e| e.during(format!("the component `{}`", header.name)))?);
    }
    Ok(field)
}

pub fn has_components(data: &Dataset, variable: &Header) -> bool {
    !component_names(data, variable, &mut Vec::new()).is_empty()
        || !standard_errors(data, variable).is_empty()
}

fn values(data: &Dataset, header: &Header, notes: &mut Vec<String>) -> Result<Vec<f64>> {
    let values = data.values(header)?;
    if let Some(unit) = Packing::of(header)?.assumption {
        notes.push(format!(
            "`{}` is packed and its valid range is not of the packed type; the range is applied \
             to the {unit} values",
            header.name
        ));
    }
    Ok(values)
}

/// Those that the UNC attributes name, without a total beside its parts.
fn listed_components<'a>(
    data: &'a Dataset,
    variable: &Header,
    notes: &mut Vec<String>,
) -> Vec<&'a Header> {
    let name = &variable.name;
    let mut components = Vec::<&Header>::new();
    for listed in component_names(data, variable, notes) {
        match data.named_by(variable, &listed) {
            Some(component) if components.iter().any(|known| known.path == component.path) => {
                notes.push(format!("`{name}` lists `{listed}` twice; it is counted once"))
            }
            Some(component) => components.push(component),
            None => notes.push(format!(
                "`{name}` lists the component `{listed}`, which is not in the file; its uncertainty leaves that out"
            )),
        }
    }
    let is_part =
        |component: &&Header| component.text("uncertainty_component") != "combined_uncertainty";
    if components.iter().any(is_part) {
        components.retain(is_part);
    }
    components
}

/// How a component's stored numbers become uncertainties in its variable's unit.
#[derive(Clone, Copy)]
enum Scale {
    /// Times this factor.
    Absolute(f64),
    /// Times this factor and the variable's value.
    Relative(f64),
}

struct Component<'a> {
    data: &'a Dataset,
    header: &'a Header,
    field: &'a Field,
    spelling: Spelling,
    /// Whether CF alone makes it a component.
    is_standard_error: bool,
}

impl Component<'_> {
    fn effect(&self, notes: &mut Vec<String>) -> Result<Effect> {
        let name = self.header.name.clone();
        let stated = self.header.text(if self.spelling == Spelling::Second {
            "probability_distribution"
        } else {
            "pdf_shape"
        });
        let distribution = match &stated.to_lowercase()[..] {
            "" | "normal" => GAUSSIAN.into(),
            "uniform" | "tophat" => RECTANGULAR.into(),
            other => other.to_string(),
        };
        let mut terms = self.standard_uncertainties(&distribution, notes)?;
        let scale = self.scale(notes)?;
        for (term, value) in terms.iter_mut().zip(&self.field.values) {
            *term = match scale {
                Scale::Absolute(factor) => *term * factor,
                Scale::Relative(factor) => (*term * value).abs() * factor,
            };
        }
        if terms.iter().any(|&term| term < 0.0)
            && self.header.attribute("sign_convention").is_none()
        {
            notes.push(format!(
                "`{name}` holds negative uncertainties; their signs are kept in correlations, as in obsarray"
            ));
        }
        Ok(Effect {
            name,
            distribution,
            terms,
            groups: self.groups(notes)?,
        })
    }

    fn standard_uncertainties(
        &self,
        distribution: &str,
        notes: &mut Vec<String>,
    ) -> Result<Vec<f64>> {
        let header = self.header;
        let interval = header.text("coverage_interval");
        let mut grid = header.grid.clone();
        let mut values = values(self.data, header, notes)?;
        if interval == "offsets" {
            if grid.0.pop().is_none_or(|last| last.size != 2) {
                bail!("offsets need a last dimension of size 2, for the interval's ends");
            }
            values = half_widths(&header.name, &values, notes);
        }
        if self.field.grid.shared_with(&grid).0.len() != grid.0.len() {
            bail!(
                "it has the dimensions {}, and its variable {}; make them agree",
                listed(grid.names()),
                listed(self.field.grid.names())
            );
        }
        if let Some(own) = grid.0.iter().find(|own| !self.field.grid.0.contains(own)) {
            bail!(
                "its dimension `{}` is another group's, with another size than its variable's; \
                 make them agree",
                own.name
            );
        }
        let probability = header.number("coverage_probability")?;
        let multiplier = header.number("standard_error_multiplier")?;
        if self.spelling == Spelling::Second
            && !self.is_standard_error
            && (interval.is_empty() || probability.is_none())
        {
            notes.push(format!(
                "`{}` lacks `coverage_interval` or `coverage_probability`, which the second draft requires",
                header.name
            ));
        }
        let divisor = match (&interval[..], probability, distribution) {
            ("" | "standard_deviation", ..) => header
                .number("coverage_factor")?
                .or(multiplier)
                .unwrap_or(1.0),
            // JCGM 100, 4.3.4 and 4.3.7.
            ("half_width" | "offsets", Some(p), GAUSSIAN) if p > 0.0 && p < 1.0 => {
                normal_quantile((1.0 + p) / 2.0)
            }
            ("half_width" | "offsets", Some(p), RECTANGULAR) if p <= 1.0 => p * 3f64.sqrt(),
            _ => bail!(
                "`{interval}` gives a standard uncertainty only for a gaussian or uniform distribution with a `coverage_probability` between 0 and 1; state a standard_deviation"
            ),
        };
        if !(divisor > 0.0 && divisor.is_finite()) {
            bail!("its coverage factor is {divisor}; it must be positive");
        }
        values.iter_mut().for_each(|value| *value /= divisor);
        Ok(self.field.grid.broadcast(&grid, values))
    }

    fn scale(&self, notes: &mut Vec<String>) -> Result<Scale> {
        let name = &self.header.name;
        let own = self.header.text("units");
        let wanted = &self.field.unit;
        let is_relative = self.header.text("uncertainty_representation") == "relative_difference";
        let mut note = |text: &str| notes.push(format!("`{name}` {text}"));
        Ok(match (&own[..], self.spelling) {
            ("%" | "percent", _) if is_relative => Scale::Relative(0.01),
            ("1" | "", _) if is_relative => Scale::Relative(1.0),
            _ if is_relative => bail!("it is relative and has the unit `{own}`; write `1` or `%`"),
            // CF gives a standard error its variable's unit, even if that is %.
            _ if self.is_standard_error && (own.is_empty() || own == *wanted) => {
                Scale::Absolute(1.0)
            }
            ("%", Spelling::Obsarray | Spelling::First) => {
                if wanted == "%" {
                    note("is in %, like its variable; it is read as relative, as in obsarray");
                } else if wanted.is_empty() {
                    note(
                        "is in % and its variable has no units; it is read as relative, which obsarray does not do",
                    );
                }
                Scale::Relative(0.01)
            }
            ("", Spelling::First) => {
                note(
                    "has no units, so it is read as a fraction of the value, as in the first draft",
                );
                Scale::Relative(1.0)
            }
            ("", _) => {
                note("has no units, so it is read as absolute");
                Scale::Absolute(1.0)
            }
            _ if own == *wanted || (own == "1" && wanted.is_empty()) => Scale::Absolute(1.0),
            _ => {
                let factor = Conversion::between(&own, wanted).map(|found| found.factor).ok_or_else(|| error!("it is in `{own}` and its variable in `{wanted}`; use the variable's unit, or mark it as relative"))?;
                if self.spelling != Spelling::Second {
                    note(&format!(
                        "is converted from {own} to {wanted}, which obsarray refuses"
                    ));
                }
                Scale::Absolute(factor)
            }
        })
    }

    fn groups(&self, notes: &mut Vec<String>) -> Result<Vec<Group>> {
        let whole = &self.field.grid;
        let name = &self.header.name;
        let mut groups = Vec::new();
        // The dimensions that no group has taken yet.
        let mut rest = whole.clone();
        for stated in self.spelling.groups(self.data, self.header, notes) {
            let mut grid = Grid::default();
            for dimension in &stated.dimensions {
                let Some(place) = rest.0.iter().position(|free| free.name == *dimension) else {
                    match whole.find(dimension) {
                        Some(_) => {
                            bail!("it states the correlation along `{dimension}` twice; keep one")
                        }
                        None => bail!(
                            "it states a correlation along `{dimension}`, which its variable lacks; {}",
                            suggestion(dimension, &whole.names())
                        ),
                    }
                };
                grid.0.push(rest.0.remove(place));
            }
            if self.spelling != Spelling::Second {
                grid = whole.shared_with(&grid);
            }
            match self.form(&stated, grid.len(), notes)? {
                form @ (Form::Random | Form::Systematic) => {
                    groups.extend(Group::each(&grid, &form))
                }
                form => groups.push(Group { grid, form }),
            }
        }
        if !rest.0.is_empty() {
            let caution = if self.is_standard_error {
                "; a standard error may hold systematic errors too, which a mean would not reduce"
            } else {
                ""
            };
            notes.push(format!(
                "`{name}` states no correlation along {}, so it is taken as random there{caution}",
                listed(rest.names())
            ));
        }
        Ok([groups, Group::each(&rest, &Form::Random)].concat())
    }

    fn form(&self, stated: &GroupAttributes, size: usize, notes: &mut Vec<String>) -> Result<Form> {
        let mut unknown = |reason: String, form: &str| {
            notes.push(format!(
                "`{}` {reason}, so its correlation along {} is unknown",
                self.header.name,
                listed(&stated.dimensions)
            ));
            Form::Unknown(form.into())
        };
        Ok(match (&stated.matrix, &stated.form[..]) {
            (Some(name), _) => match self.data.named_by(self.header, name) {
                Some(header) => Form::Matrix(Arc::new(self.matrix(header, size, notes)?)),
                None => unknown(
                    format!("names the matrix `{name}`, which is not in the file"),
                    "unknown",
                ),
            },
            (_, "random" | "independent") => Form::Random,
            (_, "systematic" | "common") => Form::Systematic,
            (_, form) => unknown(
                format!("has the form `{form}`, which is not computed"),
                form,
            ),
        })
    }

    fn matrix(&self, header: &Header, size: usize, notes: &mut Vec<String>) -> Result<Array2<f64>> {
        let name = &header.name;
        let stored = Array2::from_shape_vec((size, size), self.data.values(header)?)
            .ok()
            .filter(|matrix| matrix.len() == header.grid.len());
        let stored = stored.ok_or_else(|| {
            error!(
                "its matrix `{name}` has {}, where {size} × {size} are needed; check the group's dimensions",
                counted(header.grid.len(), "element")
            )
        })?;
        for ((p, q), &r) in stored.indexed_iter() {
            // A diagonal of 0 is what obsarray writes for a missing value.
            if r.abs() > 1.0 + PACKING
                || (r - stored[[q, p]]).abs() > PACKING
                || (p == q && r != 0.0 && r < 1.0 - PACKING)
            {
                bail!(
                    "`{name}` is no correlation matrix, by its value {r} at ({p}, {q}); it must be symmetric and within ±1, with ones on the diagonal"
                );
            }
        }
        if stored.iter().any(|r| r.is_nan()) {
            notes.push(format!(
                "the matrix `{name}` has missing values, so those correlations are unknown"
            ));
        }
        Ok(Array2::from_shape_fn((size, size), |(p, q)| {
            if p == q {
                1.0
            } else {
                ((stored[[p, q]] + stored[[q, p]]) / 2.0).clamp(-1.0, 1.0)
            }
        }))
    }
}

/// The half-width of each interval, from the offsets of its two ends.
fn half_widths(name: &str, offsets: &[f64], notes: &mut Vec<String>) -> Vec<f64> {
    let (intervals, _) = offsets.as_chunks();
    let is_asymmetric =
        |[low, high]: &[f64; 2]| (low.abs() - high.abs()).abs() > SYMMETRIC_WITHIN * high.abs();
    if intervals.iter().any(is_asymmetric) {
        notes.push(format!(
            "`{name}` has asymmetric intervals; only their widths are used"
        ));
    }
    intervals
        .iter()
        .map(|[low, high]| (low.abs() + high.abs()) / 2.0)
        .collect()
}
