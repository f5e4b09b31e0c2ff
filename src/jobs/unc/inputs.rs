//! The model of a propagation, and the fields that it takes from the file.

use super::Propagation;
use crate::error::{bail, error, listed, suggestion};
use crate::field::{Field, Grid, System};
use crate::files::netcdf::{Dataset, check_alignment, read_field};
use crate::files::saved::{CalibratedModel, Measurand};
use crate::model::equations::Equation;
use crate::model::{Equations, Model};
use crate::quantity::Input;
use crate::quantity::unit::{Unit, UnitPolicy};
use crate::study::Context;
use crate::study::column_units::{OnConflict, Supply};
use crate::study::units::WithUnits;
use crate::{ErrorKind, Result};
use std::cmp::Reverse;
use std::sync::Arc;

impl Propagation {
    /// The calibrated model or the compiled equations, and the quantity that comes out.
    pub(super) fn load(
        &self,
        data: &Dataset,
        context: &mut Context,
    ) -> Result<(Arc<dyn Model>, Measurand)> {
        if let Some(saved) = &self.model {
            if saved.record.window.is_some() {
                let refusal = error!(
                    Model: "a model with `lags` needs a series of readings, and a field is taken \
                            element by element; give `mlgum measure` the series as a table"
                );
                return Err(refusal.at(&saved.name));
            }
            if let Some(input) = saved.record.domain.census.categories.inputs().next() {
                let refusal = error!(
                    Model: "the model's input `{}` holds categories, and a field holds numbers; \
                            give `mlgum measure` a table",
                    saved.inputs()[input]
                );
                return Err(refusal.at(&saved.name));
            }
            let checksum = saved.sha256.clone();
            context.files.record_checksum(&saved.name, checksum);
            context.warnings.extend(saved.reservations()?);
            context.units = context.units.or(saved.record.units.policy);
            return Ok((saved.model.clone(), saved.record.measurand.clone()));
        }
        let compiled = self.compile(data);
        let equations = compiled.map_err(|e| e.of_kind(ErrorKind::Model))?;
        context.warnings.extend(equations.warnings.iter().cloned());
        let inputs = self.typical_inputs(data, equations.inputs());
        let inputs = inputs.map_err(|e| e.of_kind(ErrorKind::Data))?;
        let asked = self.unit.as_deref().unwrap_or_default();
        let WithUnits { model, mut units } = context.equations_giving(asked, equations, &inputs)?;
        let is_derived = context.units == UnitPolicy::Convert
            && inputs.iter().any(|input| !input.unit.is_empty());
        if self.unit.is_none() && !is_derived {
            let warning = "the output is written with the unit 1; give its own with --unit, or \
                           have it derived with --convert-units";
            context.warnings.push(warning.into());
        }
        let unit = units.remove(0);
        let measurand = Measurand {
            name: model.outputs()[0].clone(),
            unit: self
                .unit
                .clone()
                .unwrap_or_else(|| Unit::parse(&unit).for_netcdf()),
        };
        Ok((Arc::new(model), measurand))
    }

    /// Each input with the unit of its variable. A temperature also has its first value, which
    /// tells it from a correction.
    fn typical_inputs(&self, data: &Dataset, names: &[String]) -> Result<Vec<Input>> {
        let mut inputs = Vec::new();
        for (name, variable) in names.iter().zip(self.variables(data, names)?) {
            let mut input = Input::new(name, 0.0, Vec::new());
            input.unit = data.header(variable)?.text("units");
            if Unit::parse(&input.unit).kelvins() == 1.0 {
                let values = read_field(data, variable, &mut Vec::new())?.values;
                input.value = values.into_iter().find(|x| x.is_finite()).unwrap_or(0.0);
            }
            inputs.push(input);
        }
        Ok(inputs)
    }

    fn compile(&self, data: &Dataset) -> Result<Equations> {
        let mut equations = Vec::new();
        for (text, number) in self.equations.iter().zip(1..) {
            equations.push(Equation::parse(text, &format!("equation {number}"))?);
        }
        let is_defined = |name: &str| equations.iter().any(|equation| equation.name == name);
        let own_names = data.variables.iter().map(|header| header.name.as_str());
        let mut names: Vec<_> = own_names.filter(|name| !is_defined(name)).collect();
        // An equation may also use a path, or a name that `--input` gives a variable.
        for name in equations.iter().flat_map(Equation::uses) {
            let variable = self.variable_for(name);
            let is_known =
                variable != name || data.find(name).is_some() || !data.namesakes(name).is_empty();
            if is_known && !is_defined(name) && !names.contains(&name) {
                names.push(name);
            }
        }
        let declare = |name: &str| {
            let header = data.header(self.variable_for(name));
            header.map_err(|e| e.of_kind(ErrorKind::Data))?;
            Ok(Input::new(name, 0.0, Vec::new()))
        };
        let declared = names.into_iter().map(declare).collect::<Result<Vec<_>>>()?;
        let output = equations.last().map_or("", |last| &last.name);
        Equations::for_output(&equations, output, &declared)
    }

    /// The model with its inputs, which are broadcast over one grid.
    pub(super) fn system<'a>(
        &'a self,
        data: &Dataset,
        model: &'a dyn Model,
        context: &mut Context,
    ) -> Result<System<'a>> {
        let names = self.variables(data, model.inputs())?;
        let headers: Vec<_> = names.iter().filter_map(|name| data.find(name)).collect();
        check_alignment(data, &headers, &mut context.warnings)?;
        let mut fields = Vec::new();
        for name in names {
            fields.push(read_field(data, name, &mut context.warnings)?);
        }
        for (field, input) in fields.iter_mut().zip(model.inputs()) {
            let is_further =
                |saved: &CalibratedModel| saved.record.model.further_inputs().contains(input);
            if field.effects.is_empty()
                && !self.model.as_ref().is_some_and(|saved| is_further(saved))
            {
                context.warnings.push(format!(
                    "`{}` has no components of uncertainty, so it is taken as exact",
                    field.name
                ));
            }
            self.convert(input, field, context)?;
        }
        let grid = common_grid(&fields)?;
        let broadcast = |field: Field| field.broadcast(&grid);
        let saved = self.model.as_ref();
        Ok(System {
            model,
            curve: saved.and_then(|saved| saved.record.curve.as_ref()),
            inputs: fields.into_iter().map(broadcast).collect(),
            grid,
        })
    }

    /// The variable that `--input` gives the input, or else the input's own name.
    fn variable_for<'a>(&'a self, input: &'a str) -> &'a str {
        let mut pairs = self.inputs.iter().filter_map(|pair| pair.split_once('='));
        let stated = pairs.rfind(|&(name, _)| name == input);
        stated.map_or(input, |(_, variable)| variable)
    }

    /// The name of the variable for each input.
    fn variables<'a>(&'a self, data: &'a Dataset, inputs: &'a [String]) -> Result<Vec<&'a str>> {
        let mut names: Vec<&str> = inputs.iter().map(String::as_str).collect();
        for pair in &self.inputs {
            let Some((input, variable)) = pair.split_once('=') else {
                bail!(Setting: "--input {pair} needs the form INPUT=VARIABLE");
            };
            let Some(place) = inputs.iter().position(|name| name == input) else {
                bail!(Setting: "the model has no input `{input}`; {}", suggestion(input, inputs));
            };
            names[place] = variable;
        }
        for name in &mut names {
            *name = &data.header(name)?.name;
        }
        let has_repeats = (1..names.len()).any(|i| names[..i].contains(&names[i]));
        if names.is_empty() || has_repeats {
            bail!(
                Setting: "the model needs at least one input, and a variable of its own for each; \
                          it has {}",
                listed(names)
            );
        }
        Ok(names)
    }

    /// Takes a field into the unit in which a calibrated model has this input.
    fn convert(&self, input: &str, field: &mut Field, context: &mut Context) -> Result<()> {
        let Some(saved) = &self.model else {
            return Ok(());
        };
        let units = saved.record.all_units();
        let supply = Supply {
            place: &saved.name,
            holder: &format!("the variable `{}`", field.name),
            unit: &field.unit,
            quantity: input,
            wanted: units.of(input),
            are_sizes: units.deviation.as_deref() == Some(input),
        };
        let conversion = context.conversion(supply, OnConflict::Warn)?;
        conversion.apply_to(&mut field.values);
        for effect in &mut field.effects {
            conversion.of_differences().apply_to(&mut effect.terms);
        }
        Ok(())
    }

    /// The dimensions of `grid` that the output is averaged over.
    pub(super) fn averaged(&self, grid: &Grid) -> Result<Grid> {
        let find = |name: &String| {
            grid.find(name).cloned().ok_or_else(|| {
                error!(
                    Setting: "the output has no dimension `{name}` to average over; {}",
                    suggestion(name, &grid.names())
                )
            })
        };
        let named = self.mean.iter().map(find).collect::<Result<_>>()?;
        Ok(grid.shared_with(&Grid(named)))
    }
}

/// All the fields' dimensions. The field with the most gives their order.
fn common_grid(fields: &[Field]) -> Result<Grid> {
    let mut grids: Vec<_> = fields.iter().map(|field| &field.grid).collect();
    grids.sort_by_key(|Grid(dimensions)| Reverse(dimensions.len()));
    let mut common = Grid::default();
    for grid in grids {
        let Grid(further) = grid.without(&common);
        common.0.extend(further);
    }
    if common.len() > Grid::LARGEST {
        bail!(
            "the inputs broadcast over {} to {} elements, and {} is the most; cut out the part \
             that you need",
            listed(common.names()),
            common.len(),
            Grid::LARGEST
        );
    }
    Ok(common)
}
