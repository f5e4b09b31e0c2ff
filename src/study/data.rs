//! The training and calibration rows of a study: read, simulated, or split from one table.

use super::context::{Context, TABLE_KEYS};
use super::inputs;
use super::model::equations;
use super::section::{Entry, Section};
use crate::Result;
use crate::files::table::Reader;
use crate::learn::{Dataset, Simulation, split};
use crate::model::Equations;
use crate::model::equations::Scope;
use crate::quantity::{Input, Joint, Size};
use ndarray::Array2;

/// The settings that say where rows come from.
pub const SOURCE_KEYS: &[&str] = &["data", "simulate", "group"];
const MOST_SIMULATED_ROWS: usize = 10_000_000;

/// How the references' own standard uncertainty is given.
#[derive(Debug, Clone, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ReferenceUncertainty {
    Column(String),
    Constant(Size),
}

impl ReferenceUncertainty {
    /// Whether a text is a column's name, and not a number or a relative size.
    pub fn names_a_column(text: &str) -> bool {
        !text.starts_with(|c: char| c.is_ascii_digit() || matches!(c, '-' | '.'))
    }
}

/// The columns that make a data set.
#[derive(Clone, Copy)]
pub struct Layout<'a> {
    pub inputs: &'a [String],
    pub measurand: &'a str,
    pub u_reference: Option<&'a ReferenceUncertainty>,
    pub group: Option<&'a str>,
}

impl Layout<'_> {
    /// The columns of numbers.
    pub fn columns(&self) -> Vec<&str> {
        let u_column = if let Some(ReferenceUncertainty::Column(name)) = self.u_reference {
            Some(name.as_str())
        } else {
            None
        };
        self.inputs
            .iter()
            .map(String::as_str)
            .chain([self.measurand])
            .chain(u_column)
            .collect()
    }

    pub fn read(&self, mut reader: Reader, warnings: &mut Vec<String>) -> Result<Dataset> {
        let columns = reader.require(&self.columns())?;
        let group = self
            .group
            .map(|name| reader.require(&[name]))
            .transpose()?
            .map(|found| found[0]);
        let mut read = reader.read(&columns, group)?;
        warnings.extend(reader.warnings());
        let width = self.inputs.len();
        let u_references = read.numbers.split_off(width + 1).pop().unwrap_or_default();
        if let Some(row) = u_references.iter().position(|&u| u < 0.0) {
            return Err(crate::error::error!(
                "the reference's uncertainty is negative; give its magnitude"
            )
            .at(reader.place(read.lines[row])));
        }
        let inputs = Array2::from_shape_fn((read.lines.len(), width), |(row, column)| {
            read.numbers[column][row]
        });
        let (names, measurand, references) = (
            self.inputs.to_vec(),
            self.measurand.into(),
            read.numbers.swap_remove(width),
        );
        Ok(self.completed(Dataset {
            names,
            measurand,
            inputs,
            references,
            u_references,
            groups: read.labels,
            origin: reader.name().into(),
            lines: read.lines,
        }))
    }

    pub fn completed(&self, mut data: Dataset) -> Dataset {
        if let Some(ReferenceUncertainty::Constant(size)) = self.u_reference {
            data.u_references = data
                .references
                .iter()
                .map(|&reference| size.at(reference))
                .collect();
        }
        data
    }
}

pub struct Sections<'a> {
    pub root: &'a Section<'a>,
    pub training: &'a Section<'a>,
    pub calibration: &'a Section<'a>,
}

impl Sections<'_> {
    /// The training rows and the calibration rows, as far as the study has them.
    pub fn load(
        &self,
        inputs: &[String],
        measurand: &str,
        unit: &str,
        context: &mut Context,
    ) -> Result<[Option<Dataset>; 2]> {
        let u_reference = self
            .calibration
            .read("u_reference", |entry| match entry.as_text() {
                Some(name) if ReferenceUncertainty::names_a_column(name) => {
                    Ok(ReferenceUncertainty::Column(name.into()))
                }
                _ => entry.size(unit).map(ReferenceUncertainty::Constant),
            })?;
        let for_training = Layout {
            inputs,
            measurand,
            u_reference: None,
            group: self.training.read("group", Entry::text)?,
        };
        let for_calibration = Layout {
            u_reference: u_reference.as_ref(),
            group: self.calibration.read("group", Entry::text)?,
            ..for_training
        };
        let source = self
            .calibration
            .is_present
            .then(|| {
                self.calibration
                    .require_one_of(&["data", "simulate", "fraction"])
            })
            .transpose()?;
        let (mut training, calibration) = match source {
            Some(fraction) if fraction.key == "fraction" => {
                self.calibration.forbid(
                    TABLE_KEYS,
                    fraction,
                    "belongs under [training], whose table is split",
                )?;
                if for_training
                    .group
                    .zip(for_calibration.group)
                    .is_some_and(|(a, b)| a != b)
                {
                    return Err(fraction
                        .error("one table cannot be split by two `group` columns; name the same one, or only one"));
                }
                let all = self.rows(
                    self.training,
                    Layout {
                        group: for_training.group.or(for_calibration.group),
                        ..for_calibration
                    },
                    context,
                )?;
                let split = split::hold_out(
                    all.len(),
                    &all.groups,
                    fraction.fraction()?,
                    context.seed.child("calibration"),
                );
                split
                    .map_err(|e| e.at(&all.origin))?
                    .map(|rows| Some(all.select(&rows)))
                    .into()
            }
            _ => (
                self.training
                    .is_present
                    .then(|| self.rows(self.training, for_training, context))
                    .transpose()?,
                source
                    .map(|_| self.rows(self.calibration, for_calibration, context))
                    .transpose()?,
            ),
        };
        if let (Some(data), Some(rows)) = (&mut training, self.training.get("rows")) {
            let count = rows.count(1..=data.len())?;
            *data = data.select(&context.seed.child("rows").permutation(data.len())[..count]);
        }
        Ok([training, calibration])
    }

    fn rows(&self, section: &Section, layout: Layout, context: &mut Context) -> Result<Dataset> {
        let source = section.require_one_of(&["data", "simulate"])?;
        if source.key == "data" {
            let wanted = [layout.columns(), layout.group.into_iter().collect()].concat();
            return layout.read(
                context.table(source, section, &wanted)?,
                &mut context.warnings,
            );
        }
        section.forbid(
            &[TABLE_KEYS, &["group"]].concat(),
            source,
            "simulated rows do not have",
        )?;
        if let Some(ReferenceUncertainty::Column(name)) = layout.u_reference {
            return Err(source.error(format!(
                "simulated rows have no column `{name}`; give `u_reference` as a number"
            )));
        }
        let (levels, instances) = design(source)?;
        let origin = format!("the rows simulated at {}", source.place());
        let simulation = self.simulation(layout, context)?;
        let data = simulation
            .generate(
                &levels,
                instances,
                &origin,
                context.seed.child(&section.title),
            )
            .map_err(|e| e.at(source.place()))?;
        Ok(layout.completed(data))
    }

    fn simulation(&self, layout: Layout, context: &mut Context) -> Result<Simulation> {
        let section = self
            .root
            .section("simulation", &[&["equations", "draws", "correlations"]])?;
        let written = equations(section.require(
            "equations",
            "which give the readings from the measurand and the drawn quantities",
        )?)?;
        let mut drawn = vec![Input::new(layout.measurand, 0.0, Vec::new())];
        drawn.extend(inputs::inputs(&section, "draws", context)?);
        if drawn[1..]
            .iter()
            .any(|input| input.name == layout.measurand)
        {
            return Err(section.error(format!(
                "`{}` is set by `simulate`, so it cannot also be drawn; remove it from `draws`",
                layout.measurand
            )));
        }
        let readings = Equations::compile(
            &written,
            layout.inputs,
            &Scope {
                inputs: &drawn,
                steps: &[],
            },
        )
        .map_err(|e| e.at(section.place()))?;
        Ok(Simulation {
            draws: Joint::new(drawn, &inputs::correlations(&section)?)
                .map_err(|e| e.at(section.place()))?,
            readings,
        })
    }
}

/// The reference values to simulate, and the instances of each.
fn design(entry: Entry) -> Result<(Vec<f64>, usize)> {
    let section = entry.section("`simulate`", &[&["from", "to", "step", "instances"]])?;
    let from = section
        .require("from", "the lowest reference value")?
        .number()?;
    let to = section
        .require("to", "the highest reference value")?
        .number_if("a number above `from`", |to| to > from)?;
    let step = section
        .require("step", "the distance between reference values")?
        .positive()?;
    let instances = section
        .require("instances", "the rows for each reference value")?
        .count(1..=MOST_SIMULATED_ROWS)?;
    let count = ((to - from) / step + 1e-9).floor() + 1.0;
    if count * instances as f64 > MOST_SIMULATED_ROWS as f64 {
        return Err(entry.error(format!("this would simulate more than {MOST_SIMULATED_ROWS} rows, which is the limit; take a larger `step` or fewer `instances`")));
    }
    Ok((
        (0..count as usize)
            .map(|i| from + step * i as f64)
            .collect(),
        instances,
    ))
}
