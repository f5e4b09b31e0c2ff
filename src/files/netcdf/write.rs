//! Writes fields as NetCDF-4, in any of the spellings.

use super::dataset::texts;
use super::spelling::Spelling;
use crate::error::error;
use crate::field::effects::{Effect, Field, Form, Group, RECTANGULAR};
use crate::field::grid::{Dimension, Grid};
use crate::panics::catch_panic;
use crate::{Error, Result};
use netcdf_writer::{
    DimensionId, NcAttrValue, NcAttribute, NcFileBuilder, NcFillValueType, NcWriteFormat,
    NcWriteOptions, VariableId,
};
use std::collections::HashMap;
use std::io::Write;
use std::path::Path;

/// The probability within one standard deviation of a Gaussian's mean (JCGM 100, table G.1).
const GAUSSIAN_COVERAGE: f64 = 0.6827;

const PROVENANCE: &str = "mlgum_provenance";
/// netCDF-C and h5netcdf leave this attribute in every file that they save.
const OTHER_WRITERS_MARK: &str = "_NCProperties";

/// Whether mlgum wrote the file, and no other program has saved it since.
pub fn is_own(path: &Path) -> bool {
    let inspect = || {
        let file = hdf5_reader::Hdf5File::open(path).ok()?;
        let root = file.root_group().ok()?;
        Some(root.attribute(PROVENANCE).is_ok() && root.attribute(OTHER_WRITERS_MARK).is_err())
    };
    catch_panic(|| Ok(inspect())) == Ok(Some(true))
}

impl From<netcdf_writer::Error> for Error {
    fn from(cause: netcdf_writer::Error) -> Self {
        match cause {
            netcdf_writer::Error::InvalidDefinition(_) => error!(
                "cannot write NetCDF: {cause}; every variable needs a name of its own, without a \
                 slash, so rename the output or the column"
            ),
            _ => error!("cannot write NetCDF: {cause}; check the free space"),
        }
    }
}

pub struct Writer {
    builder: NcFileBuilder,
    dimensions: HashMap<String, DimensionId>,
    spelling: Spelling,
}

impl Writer {
    pub fn new(spelling: Spelling) -> Self {
        Self {
            builder: NcFileBuilder::new(),
            dimensions: HashMap::new(),
            spelling,
        }
    }

    fn dimensions(&mut self, grid: &Grid) -> Result<Vec<DimensionId>> {
        let id = |dimension: &Dimension| {
            if !self.dimensions.contains_key(&dimension.name) {
                self.dimensions.insert(
                    dimension.name.clone(),
                    self.builder
                        .add_dimension(&dimension.name, dimension.size as u64)?,
                );
            }
            Ok(self.dimensions[&dimension.name])
        };
        grid.0.iter().map(id).collect()
    }

    pub fn label(&mut self, variable: VariableId, key: &str, text: &str) -> Result<()> {
        self.list(variable, key, &[text])
    }

    pub(super) fn list(&mut self, variable: VariableId, key: &str, texts: &[&str]) -> Result<()> {
        let value = match texts {
            [text] if text.is_ascii() && !text.is_empty() => NcAttrValue::Chars(text.to_string()),
            _ => NcAttrValue::Strings(texts.iter().map(|text| text.to_string()).collect()),
        };
        Ok(self.builder.add_variable_attribute(variable, key, value)?)
    }

    pub(super) fn attribute(&mut self, variable: VariableId, copied: &NcAttribute) -> Result<()> {
        let value = copied.value.clone();
        Ok(self
            .builder
            .add_variable_attribute(variable, &copied.name, value)?)
    }

    pub fn numbers(&mut self, name: &str, grid: &Grid, values: &[f64]) -> Result<VariableId> {
        self.stored(name, grid, values, Some(f64::NAN))
    }

    /// Numbers of any type, in which `fill` marks a missing value.
    pub(super) fn stored<T: NcFillValueType>(
        &mut self,
        name: &str,
        grid: &Grid,
        values: &[T],
        fill: Option<T>,
    ) -> Result<VariableId> {
        let dimensions = self.dimensions(grid)?;
        let variable = self.builder.add_variable::<T>(name, &dimensions)?;
        if let Some(fill) = fill {
            self.builder.set_variable_fill_value(variable, fill)?;
        }
        self.builder.write_variable(variable, values)?;
        Ok(variable)
    }

    pub fn texts(&mut self, name: &str, grid: &Grid, values: &[String]) -> Result<VariableId> {
        let dimensions = self.dimensions(grid)?;
        let variable = self.builder.add_string_variable(name, &dimensions)?;
        self.builder.write_string_variable(variable, values)?;
        Ok(variable)
    }

    pub fn field(&mut self, field: &Field, warnings: &mut Vec<String>) -> Result<VariableId> {
        // A component in `%` would be read as relative, and one without units as a fraction.
        let unit = match &field.unit[..] {
            "" => "1",
            "%" => "percent",
            unit => unit,
        };
        let variable = self.numbers(&field.name, &field.grid, &field.values)?;
        self.label(variable, "units", unit)?;
        let names: Vec<_> = field
            .effects
            .iter()
            .map(|effect| effect.name.as_str())
            .collect();
        match self.spelling {
            _ if names.is_empty() => {}
            Spelling::Second => self.label(variable, "uncertainty_variables", &names.join(" "))?,
            _ => self.list(variable, "unc_comps", &names)?,
        }
        for effect in &field.effects {
            let is_signed = effect.is_signed();
            let terms: Vec<_> = effect
                .terms
                .iter()
                .map(|&term| if is_signed { term } else { term.abs() })
                .collect();
            let component = self.numbers(&effect.name, &field.grid, &terms)?;
            self.label(component, "units", unit)?;
            if is_signed {
                self.label(
                    component,
                    "sign_convention",
                    "errors of elements with opposite signs are anticorrelated",
                )?;
                warnings.push(format!("the sensitivity behind `{}` changes sign, so it is written with signs; its magnitude is the standard uncertainty", effect.name));
            }
            self.component(component, effect, &field.grid)?;
        }
        Ok(variable)
    }

    fn component(&mut self, variable: VariableId, effect: &Effect, whole: &Grid) -> Result<()> {
        let mut groups: Vec<_> = effect.groups.iter().collect();
        groups.sort_by_key(|group| {
            let is_in_group = |name: &&str| group.grid.find(name).is_some();
            whole.names().iter().position(is_in_group)
        });
        let mut clauses = Vec::new();
        for (number, group) in (1..).zip(groups) {
            // In the variable's order, on which all spellings agree.
            let grid = whole.shared_with(&group.grid);
            // The name sorts after the component's. obsarray takes a variable's dimensions to be the
            // first that the file lists, and would drop a correlation if the matrix's came before them.
            let matrix = self.matrix(&format!("{}_corr_{number}", effect.name), group, &grid)?;
            if self.spelling == Spelling::Second {
                clauses.push(clause(&grid, &group.form, &matrix));
            } else {
                let keys = self.spelling.keys(number);
                self.list(variable, &keys.dimensions, &grid.names())?;
                self.label(variable, &keys.form, form_name(&group.form))?;
                self.label(variable, &keys.parameters, &matrix)?;
                self.label(variable, &keys.units, "")?;
            }
        }
        if self.spelling != Spelling::Second {
            return self.label(variable, "pdf_shape", &effect.distribution);
        }
        let (distribution, probability) = match &effect.distribution[..] {
            RECTANGULAR => ("uniform", 3f64.sqrt().recip()),
            other => (other, GAUSSIAN_COVERAGE),
        };
        self.label(variable, "probability_distribution", distribution)?;
        self.label(variable, "coverage_interval", "standard_deviation")?;
        self.builder.add_variable_attribute(
            variable,
            "coverage_probability",
            NcAttrValue::Doubles(vec![probability]),
        )?;
        self.label(variable, "error_correlation", &clauses.join(" "))
    }

    /// Writes the group's matrix in the order of `grid`. The name is empty if it has none.
    fn matrix(&mut self, name: &str, group: &Group, grid: &Grid) -> Result<String> {
        let Form::Matrix(matrix) = &group.form else {
            return Ok(String::new());
        };
        let order = grid.positions_in(&group.grid);
        let values: Vec<_> = order
            .iter()
            .flat_map(|&p| order.iter().map(move |&q| matrix[[p, q]]))
            .collect();
        // Some readers, and the second draft, refuse a repeated dimension.
        let side = |ending| Dimension {
            name: format!("{}{ending}", grid.names().join(".")),
            size: order.len(),
        };
        self.numbers(name, &Grid(vec![side(""), side("_2")]), &values)?;
        Ok(name.into())
    }

    /// Keeps the source's descriptive attributes and adds a line to its history.
    pub fn finish(
        mut self,
        source: &[NcAttribute],
        history: &str,
        provenance: String,
        mut file: impl Write,
    ) -> Result<()> {
        let found = |key: &str| {
            source
                .iter()
                .filter(|attribute| attribute.name == key)
                .flat_map(|attribute| texts(&attribute.value))
                .collect::<Vec<_>>()
        };
        let line = format!(
            "{} {}: {history}",
            env!("CARGO_PKG_NAME"),
            env!("CARGO_PKG_VERSION")
        );
        let mut history = found("history");
        history.push(line);
        let kept = ["institution", "source", "references", "license"]
            .map(|key| (key, found(key).join("\n")));
        let added = [("history", history.join("\n")), (PROVENANCE, provenance)];
        for (key, text) in kept.into_iter().chain(added) {
            if !text.is_empty() {
                self.builder
                    .add_attribute(key, NcAttrValue::Strings(vec![text]))?;
            }
        }
        self.builder.write(
            &mut file,
            NcWriteOptions {
                format: NcWriteFormat::Nc4,
            },
        )?;
        file.flush()
            .map_err(|e| error!("cannot write NetCDF: {e}; check the free space"))
    }
}

/// As obsarray and the first draft name it.
fn form_name(form: &Form) -> &str {
    match form {
        Form::Random => "random",
        Form::Systematic => "systematic",
        Form::Matrix(_) => "err_corr_matrix",
        Form::Unknown(name) => name,
    }
}

/// One group in the second draft's `error_correlation`, such as `lat: lon: common`.
fn clause(grid: &Grid, form: &Form, matrix: &str) -> String {
    let form = match form {
        Form::Random => "independent",
        Form::Systematic => "common",
        Form::Matrix(_) => matrix,
        Form::Unknown(_) => "(unknown)",
    };
    format!("{}: {form}", grid.names().join(": "))
}
