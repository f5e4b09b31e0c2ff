//! What becomes of a column or a field whose unit is not that of its quantity.

use super::Context;
use super::data::{Layout, RowSizes};
use super::units::STATE_THE_KEY;
use crate::Result;
use crate::error::{error, excerpt};
use crate::files::table::Reader;
use crate::quantity::unit::{Conversion, ModelUnits, Unit, UnitPolicy};

/// What a job does with conflicting units where `convert_units` is not stated.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum OnConflict {
    Warn,
    Refuse,
}

/// Values in one unit, for a quantity that is wanted in another.
#[derive(Debug, Clone, Copy)]
pub struct Supply<'a> {
    /// The file, and what holds the values there, such as "the column `T (°F)`".
    pub place: &'a str,
    pub holder: &'a str,
    pub unit: &'a str,
    pub quantity: &'a str,
    pub wanted: &'a str,
    /// Whether the values are differences or uncertainties, which no zero moves.
    pub are_sizes: bool,
}

/// A column of a table that is being read.
#[derive(Debug, Clone, Copy)]
pub struct Column<'a> {
    pub reader: &'a Reader,
    pub index: usize,
}

impl<'a> Column<'a> {
    fn name(self) -> &'a str {
        &self.reader.names()[self.index]
    }

    fn unit(self) -> &'a str {
        self.reader.unit(self.index).unwrap_or_default()
    }

    fn holder(self) -> String {
        format!("the column `{}`", excerpt(self.name()))
    }
}

/// Whether a label reads like the remark in `T (inlet)`, and not like a unit.
fn is_remark(label: &str) -> bool {
    const SHORTEST_WORD: usize = 3;
    let is_word = label.chars().all(|c| c.is_ascii_lowercase() || c == ' ');
    is_word && label.len() >= SHORTEST_WORD && Unit::parse(label).has_unknown_symbol()
}

impl Context<'_> {
    /// The conversion that is to be applied to the values.
    pub fn conversion(&mut self, supply: Supply, on_conflict: OnConflict) -> Result<Conversion> {
        let Supply {
            place,
            holder,
            quantity,
            ..
        } = supply;
        if supply.unit.is_empty() || supply.wanted.is_empty() || self.units == UnitPolicy::Labels {
            return Ok(Conversion::NONE);
        }
        let mut found = Conversion::between(supply.unit, supply.wanted);
        if supply.are_sizes {
            found = found.map(Conversion::of_differences);
        }
        let unit = excerpt(supply.unit);
        let wanted = excerpt(supply.wanted);
        let conflict = format!("{holder} is in {unit}, and `{quantity}` is wanted in {wanted}");
        let objection = match found {
            Some(Conversion::NONE) => return Ok(Conversion::NONE),
            Some(conversion) if self.units == UnitPolicy::Convert => {
                let note = format!("{place}: {holder} is converted from {unit} to {wanted}");
                self.unit_notes.push(note);
                return Ok(conversion);
            }
            Some(conversion) => format!(
                "{conflict}; units are not converted, and conversion would take {}; \
                 {STATE_THE_KEY}",
                conversion.example(&unit, &wanted)
            ),
            None => format!(
                "{conflict}, which differ in dimension or kind; correct one of the two, or keep \
                 units as labels with `convert_units = false` (--convert-units=false)"
            ),
        };
        let is_refused = on_conflict == OnConflict::Refuse && !is_remark(supply.unit);
        if is_refused || self.units == UnitPolicy::Convert {
            return Err(error!(Data: "{objection}").at(place));
        }
        self.warnings.push(format!("{place}: {objection}"));
        Ok(Conversion::NONE)
    }

    /// For a column of the values of `quantity`, which is `wanted` in a unit.
    pub fn values_in(
        &mut self,
        column: Column,
        quantity: &str,
        wanted: &str,
        on_conflict: OnConflict,
    ) -> Result<Conversion> {
        // In a quantity that is itself named `CO(GT)`, the parentheses need not hold a unit.
        let is_in_name = column.name() == quantity && quantity.contains(column.unit());
        if is_in_name && Conversion::between(column.unit(), wanted).is_none() {
            return Ok(Conversion::NONE);
        }
        let supply = Supply {
            place: column.reader.name(),
            holder: &column.holder(),
            unit: column.unit(),
            quantity,
            wanted,
            are_sizes: false,
        };
        self.conversion(supply, on_conflict)
    }

    /// For a column of uncertainties. Without a unit of its own, it has that of the `values`.
    pub fn sizes_in(
        &mut self,
        column: Column,
        values: &ConvertedColumn,
        on_conflict: OnConflict,
    ) -> Result<Conversion> {
        let ConvertedColumn { quantity, unit, .. } = values;
        let place = column.reader.name();
        let holder = &column.holder();
        let own = column.unit();
        if own.is_empty() || column.name() == format!("u_{quantity}") && quantity.contains(own) {
            return Ok(values.conversion.of_differences());
        }
        if own == "%" && Conversion::between(own, unit).is_none_or(|_| unit.is_empty()) {
            let refusal = error!(
                Data: "{holder} is in %, and may be relative; give it in the unit of `{quantity}`"
            );
            return Err(refusal.at(place));
        }
        if unit.is_empty() && self.units != UnitPolicy::Labels {
            self.warnings.push(format!(
                "{place}: {holder} is in {}, and `{quantity}` has no unit, so both are taken to \
                 have the same; state the unit of `{quantity}`",
                excerpt(own)
            ));
        }
        let supply = Supply {
            place,
            holder,
            unit: own,
            quantity,
            wanted: unit,
            are_sizes: true,
        };
        self.conversion(supply, on_conflict)
    }

    /// For the column of one of a model's inputs, or of its measurand.
    pub fn column_of(
        &mut self,
        column: Column,
        quantity: &str,
        wanted: &str,
        on_conflict: OnConflict,
    ) -> Result<ConvertedColumn> {
        let conversion = self.values_in(column, quantity, wanted, on_conflict)?;
        let own = column.unit();
        let differs = Conversion::between(own, wanted).is_some_and(|found| found != conversion);
        let keeps_its_own = wanted.is_empty() || (differs && !own.is_empty());
        Ok(ConvertedColumn {
            quantity: quantity.into(),
            unit: if keeps_its_own { own } else { wanted }.into(),
            conversion,
        })
    }

    /// The same for an input, which may be the model's own standard deviation.
    pub fn input_column(
        &mut self,
        column: Column,
        input: &str,
        units: &ModelUnits,
        on_conflict: OnConflict,
    ) -> Result<ConvertedColumn> {
        if units.deviation.as_deref() != Some(input) {
            return self.column_of(column, input, units.of(input), on_conflict);
        }
        let mut values = ConvertedColumn {
            quantity: "the prediction".into(),
            unit: units.measurand.clone(),
            conversion: Conversion::NONE,
        };
        values.conversion = self.sizes_in(column, &values, on_conflict)?;
        Ok(values)
    }
}

#[derive(Debug, Clone)]
pub struct ConvertedColumn {
    quantity: String,
    /// The unit that its numbers have after `conversion`; empty if that is not known.
    pub unit: String,
    pub conversion: Conversion,
}

impl Layout<'_> {
    /// For each of `columns`, which are in the order of `Layout::columns`. `units` become those of
    /// the numbers that the model is given, so that a later table is held to them.
    pub fn conversions(
        &self,
        reader: &Reader,
        columns: &[usize],
        units: &mut ModelUnits,
        context: &mut Context,
    ) -> Result<Vec<Conversion>> {
        let column = |place: usize| Column {
            reader,
            index: columns[place],
        };
        let width = self.inputs.len();
        let wanted = &units.measurand;
        let measurand =
            context.column_of(column(width), self.measurand, wanted, OnConflict::Warn)?;
        units.measurand.clone_from(&measurand.unit);
        let mut read = Vec::new();
        for (place, name) in self.inputs.iter().enumerate() {
            let input = context.input_column(column(place), name, units, OnConflict::Warn)?;
            if !input.unit.is_empty() {
                units.inputs.insert(name.clone(), input.unit.clone());
            }
            read.push(input);
        }
        read.push(measurand);

        let mut conversions: Vec<_> = read.iter().map(|one| one.conversion).collect();
        let of_references = self.u_reference.map(|sizes| (self.measurand, sizes));
        let of_noise = self
            .noise
            .iter()
            .map(|noise| (noise.of.as_str(), &noise.size));
        for (name, sizes) in of_references.into_iter().chain(of_noise) {
            if let RowSizes::Column(_) = sizes {
                let values = self.inputs.iter().position(|input| input == name);
                let values = &read[values.unwrap_or(width)];
                let own = column(conversions.len());
                conversions.push(context.sizes_in(own, values, OnConflict::Warn)?);
            }
        }
        Ok(conversions)
    }
}
