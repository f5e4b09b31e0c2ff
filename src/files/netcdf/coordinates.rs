//! Carries the inputs' coordinates, bounds and grid mappings into an output (CF 5 and 7.1).

use super::dataset::{Dataset, Header, texts};
use super::groups::leaf;
use super::write::Writer;
use crate::Result;
use crate::error::bail;
use crate::field::Grid;
use netcdf_reader::{NcAttrValue, NcFile, NcReadable, NcType};
use netcdf_writer::{NcFillValueType, VariableId};

/// Each names the variable with a coordinate's cell boundaries.
const BOUNDS: [&str; 2] = ["bounds", "climatology"];
/// These name variables that are not carried along.
const DANGLING: [&str; 8] = [
    "ancillary_variables",
    "cell_measures",
    "coordinates",
    "formula_terms",
    "grid_mapping",
    "u_components",
    "unc_comps",
    "uncertainty_variables",
];

/// An attribute that ties a variable of the output to its coordinates.
#[derive(Debug)]
pub struct Link {
    pub attribute: &'static str,
    pub variables: String,
}

struct Carrier<'a> {
    data: &'a Dataset,
    writer: &'a mut Writer,
    grid: &'a Grid,
    /// The names in the output, which has no groups.
    carried: Vec<&'a str>,
    warnings: &'a mut Vec<String>,
}

/// One clause of `grid_mapping`, such as `crs: x y`. The simple form names no coordinates.
struct Mapping<'a> {
    name: &'a str,
    coordinates: Vec<&'a str>,
}

impl Writer {
    /// Copies what locates the `inputs` and lies on `grid`.
    pub fn carry_coordinates(
        &mut self,
        data: &Dataset,
        inputs: &[&Header],
        grid: &Grid,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Link>> {
        let mut carrier = Carrier {
            data,
            writer: self,
            grid,
            carried: Vec::new(),
            warnings,
        };
        let mut auxiliary = Vec::new();
        let mut mapping = String::new();
        for input in inputs {
            for dimension in input.grid.shared_with(grid).names() {
                carrier.coordinate(input, dimension)?;
            }
            if mapping.is_empty() {
                mapping = carrier.mappings(input)?;
            }
            for reference in input.text("coordinates").split_whitespace() {
                let name = carrier.coordinate(input, reference)?;
                auxiliary.extend(name.filter(|name| !auxiliary.contains(name)));
            }
        }
        let links = [
            ("grid_mapping", mapping),
            ("coordinates", auxiliary.join(" ")),
        ];
        let links = links.into_iter().filter(|(_, names)| !names.is_empty());
        let link = |(attribute, variables)| Link {
            attribute,
            variables,
        };
        Ok(links.map(link).collect())
    }
}

impl<'a> Carrier<'a> {
    /// Gives the coordinate's name in the output; none if it is absent or off the grid.
    fn coordinate(&mut self, input: &Header, reference: &str) -> Result<Option<&'a str>> {
        let Some(header) = self.data.coordinate_of(input, reference) else {
            return Ok(None);
        };
        let Grid(dimensions) = grid_of_values(header);
        if !dimensions.iter().all(|own| self.grid.0.contains(own)) {
            return Ok(None);
        }
        let name = leaf(&header.path);
        if !self.carried.contains(&name)
            && let Some(variable) = self.copy(header)?
        {
            self.bounds(header, variable)?;
        }
        Ok(self.carried.contains(&name).then_some(name))
    }

    fn bounds(&mut self, coordinate: &Header, variable: VariableId) -> Result<()> {
        for key in BOUNDS {
            let Some(bounds) = self.data.named_by(coordinate, &coordinate.text(key)) else {
                continue;
            };
            let name = leaf(&bounds.path);
            if self.carried.contains(&name) || self.copy(bounds)?.is_some() {
                self.writer.label(variable, key, name)?;
            }
        }
        Ok(())
    }

    /// Gives the output's `grid_mapping`, without the mappings whose coordinates are gone.
    fn mappings(&mut self, input: &Header) -> Result<String> {
        let mut clauses = Vec::new();
        for mapping in parse_mappings(&input.text("grid_mapping")) {
            let mut coordinates = Vec::new();
            for reference in &mapping.coordinates {
                coordinates.extend(self.coordinate(input, reference)?);
            }
            let header = self.data.coordinate_of(input, mapping.name);
            let Some(header) = header.filter(|_| coordinates.len() == mapping.coordinates.len())
            else {
                continue;
            };
            let name = leaf(&header.path);
            if !self.carried.contains(&name) {
                self.mapping(header)?;
            }
            clauses.push(if coordinates.is_empty() {
                name.into()
            } else {
                format!("{name}: {}", coordinates.join(" "))
            });
        }
        Ok(clauses.join(" "))
    }

    /// A mapping's type and value mean nothing, and many writers leave them unset (CF 5.6).
    fn mapping(&mut self, header: &'a Header) -> Result<()> {
        let name = leaf(&header.path);
        let variable = self.writer.stored(name, &Grid::default(), &[0i32], None)?;
        self.carried.push(name);
        self.attributes(header, variable)
    }

    /// Copies a variable as it is stored. None if its type cannot be written.
    fn copy(&mut self, header: &'a Header) -> Result<Option<VariableId>> {
        let name = leaf(&header.path);
        let fill = header.attribute("_FillValue");
        macro_rules! numbers {
            ($variant:ident) => {{
                let fill = match fill {
                    Some(NcAttrValue::$variant(fill)) => fill.first().copied(),
                    _ => None,
                };
                self.numbers(header, fill)?
            }};
        }
        let variable = match header.kind {
            NcType::Byte => numbers!(Bytes),
            NcType::UByte => numbers!(UBytes),
            NcType::Short => numbers!(Shorts),
            NcType::UShort => numbers!(UShorts),
            NcType::Int => numbers!(Ints),
            NcType::UInt => numbers!(UInts),
            NcType::Int64 => numbers!(Int64s),
            NcType::UInt64 => numbers!(UInt64s),
            NcType::Float => numbers!(Floats),
            NcType::Double => numbers!(Doubles),
            NcType::String | NcType::Char => {
                let values = self.data.read(header, NcFile::read_variable_as_strings)?;
                self.writer.texts(name, &grid_of_values(header), &values)?
            }
            _ => {
                self.warnings.push(format!(
                    "the coordinate `{}` has a user-defined type, and is left out of the output",
                    header.name
                ));
                return Ok(None);
            }
        };
        self.carried.push(name);
        self.attributes(header, variable)?;
        Ok(Some(variable))
    }

    fn numbers<T>(&mut self, header: &Header, fill: Option<T>) -> Result<VariableId>
    where
        T: NcReadable + NcFillValueType,
    {
        let values = self.data.read(header, NcFile::read_variable::<T>)?;
        let values: Vec<_> = values.into_iter().collect();
        let name = leaf(&header.path);
        self.writer.stored(name, &header.grid, &values, fill)
    }

    fn attributes(&mut self, header: &Header, variable: VariableId) -> Result<()> {
        for attribute in &header.attributes {
            let key = attribute.name.as_str();
            let is_of_storage = key.starts_with('_') && key != "_Unsigned";
            if is_of_storage || BOUNDS.contains(&key) || DANGLING.contains(&key) {
                continue;
            }
            if attribute
                .value
                .as_f64_vec()
                .is_some_and(|all| !all.is_empty())
            {
                self.writer.attribute(variable, attribute)?;
                continue;
            }
            let own = texts(&attribute.value);
            let own: Vec<_> = own.iter().map(String::as_str).collect();
            if !own.is_empty() {
                self.writer.list(variable, key, &own)?;
            }
        }
        Ok(())
    }
}

/// The last dimension of a variable of characters only counts them.
fn grid_of_values(header: &Header) -> Grid {
    let mut grid = header.grid.clone();
    if header.kind == NcType::Char {
        grid.0.pop();
    }
    grid
}

/// Reads `crs`, or the extended form `crs: x y wgs84: lat lon`.
fn parse_mappings(text: &str) -> Vec<Mapping<'_>> {
    let mut mappings = Vec::<Mapping>::new();
    let is_extended = text.contains(':');
    for word in text.split_inclusive(':').flat_map(str::split_whitespace) {
        match mappings.last_mut() {
            Some(mapping) if is_extended && !word.ends_with(':') => mapping.coordinates.push(word),
            _ => mappings.push(Mapping {
                name: word.trim_end_matches(':'),
                coordinates: Vec::new(),
            }),
        }
    }
    mappings
}

/// Two groups may each define a dimension of one name. Fails unless the two can be one.
pub fn check_alignment(
    data: &Dataset,
    inputs: &[&Header],
    warnings: &mut Vec<String>,
) -> Result<()> {
    let mut seen = Vec::<Axis>::new();
    for input in inputs {
        for (dimension, path) in input.grid.0.iter().zip(&input.dimension_paths) {
            let axis = Axis {
                input,
                path,
                size: dimension.size,
            };
            match seen.iter().find(|first| leaf(first.path) == leaf(path)) {
                Some(first) if first.path != path => first.compare(&axis, data, warnings)?,
                Some(_) => {}
                None => seen.push(axis),
            }
        }
    }
    Ok(())
}

/// A dimension of one input.
struct Axis<'a> {
    input: &'a Header,
    path: &'a str,
    size: usize,
}

impl Axis<'_> {
    /// The coordinate's unit and values as text, if there is one.
    fn labels(&self, data: &Dataset) -> Option<String> {
        let header = data.named_by(self.input, &format!("/{}", self.path))?;
        let values = match header.kind {
            NcType::String | NcType::Char => {
                let texts = data.read(header, NcFile::read_variable_as_strings);
                format!("{:?}", texts.ok()?)
            }
            _ => format!("{:?}", data.values(header).ok()?),
        };
        Some(format!("{} {values}", header.text("units")))
    }

    fn compare(&self, other: &Self, data: &Dataset, warnings: &mut Vec<String>) -> Result<()> {
        let both = format!(
            "`{}` lies along `{}`, and `{}` along `{}`",
            self.input.name, self.path, other.input.name, other.path
        );
        let remedy = "put the inputs on one grid first";
        if self.size != other.size {
            bail!(
                "{both}, of the sizes {} and {}; {remedy}",
                self.size,
                other.size
            );
        }
        match self.labels(data).zip(other.labels(data)) {
            Some((own, others)) if own == others => {}
            Some(_) => bail!("{both}, whose coordinates differ; {remedy}"),
            None => warnings.push(format!("{both}; the two are taken as one dimension")),
        }
        Ok(())
    }
}
