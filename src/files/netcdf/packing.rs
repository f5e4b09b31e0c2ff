//! Turns a variable's stored numbers into its values (CF 2.5.1 and 8.1).

use super::dataset::Header;
use crate::Result;
use netcdf_reader::{NcAttrValue, NcType};
use std::ops::RangeInclusive;

/// A limit this many times beyond all that the packing can express is not meant as unpacked.
const FAR_BEYOND: f64 = 10.0;

#[derive(Debug)]
pub struct Packing {
    /// The stored numbers that mark a missing value.
    missing: Vec<f64>,
    /// What is added to a negative number of a variable that is marked as unsigned.
    wrap: f64,
    scale: f64,
    offset: f64,
    /// Of the stored numbers.
    valid: RangeInclusive<f64>,
    /// What was assumed about limits that are not of the packed type, as CF 8.1 wants them.
    pub assumption: Option<&'static str>,
}

impl Packing {
    pub fn of(header: &Header) -> Result<Self> {
        // An attribute in double precision matches a variable in single only once it is rounded.
        let as_stored = |value: f64| match header.kind {
            NcType::Float => f64::from(value as f32),
            _ => value,
        };
        let mut missing = header.numbers("_FillValue")?;
        missing.extend(header.numbers("missing_value")?);
        if header.attribute("_FillValue").is_none() {
            missing.push(default_fill(&header.kind));
        }
        let wrap = match header.kind {
            _ if !header.text("_Unsigned").eq_ignore_ascii_case("true") => 0.0,
            NcType::Byte => 2f64.powi(8),
            NcType::Short => 2f64.powi(16),
            NcType::Int => 2f64.powi(32),
            _ => 0.0,
        };
        let scale = header.number("scale_factor")?.unwrap_or(1.0);
        let offset = header.number("add_offset")?.unwrap_or(0.0);
        let (least, most) = match header.numbers("valid_range")?[..] {
            [least, most] => (Some(least), Some(most)),
            _ => (header.number("valid_min")?, header.number("valid_max")?),
        };
        let limit = |stated: f64| unsigned(as_stored(stated), wrap);
        let mut packing = Self {
            missing: missing.into_iter().map(as_stored).collect(),
            wrap,
            scale,
            offset,
            valid: least.map_or(f64::MIN, limit)..=most.map_or(f64::MAX, limit),
            assumption: None,
        };
        let is_packed = scale != 1.0 || offset != 0.0;
        if is_packed
            && has_float_limits(header)
            && let Some(largest) = largest_integer(&header.kind)
        {
            packing.settle_float_limits(least, most, largest);
        }
        Ok(packing)
    }

    /// Such limits nearly always have the unit of the unpacked values. `largest` is the greatest
    /// magnitude of a stored number.
    fn settle_float_limits(&mut self, least: Option<f64>, most: Option<f64>, largest: f64) {
        let stated = || least.into_iter().chain(most);
        let could_be_stored = |limit: f64| limit.fract() == 0.0 && limit.abs() <= largest;
        let reach = self.offset.abs() + self.scale.abs() * largest;
        if stated().all(could_be_stored) && stated().any(|limit| limit.abs() > FAR_BEYOND * reach) {
            self.assumption = Some("packed");
            return;
        }
        // Rounding keeps a value on the limit valid, whatever single precision did to either.
        let stored = |limit: f64| ((limit - self.offset) / self.scale).round();
        let from = stored(least.unwrap_or(f64::NEG_INFINITY));
        let to = stored(most.unwrap_or(f64::INFINITY));
        self.valid = if self.scale < 0.0 {
            to..=from
        } else {
            from..=to
        };
        self.assumption = Some("unpacked");
    }

    /// NaN if the value is missing or not valid.
    #[inline]
    pub fn unpack(&self, stored: f64) -> f64 {
        let number = unsigned(stored, self.wrap);
        if self.valid.contains(&number) && !self.missing.contains(&stored) {
            number * self.scale + self.offset
        } else {
            f64::NAN
        }
    }
}

#[inline]
fn unsigned(stored: f64, wrap: f64) -> f64 {
    stored + if stored < 0.0 { wrap } else { 0.0 }
}

fn has_float_limits(header: &Header) -> bool {
    let keys = ["valid_range", "valid_min", "valid_max"];
    let first = keys.iter().find_map(|key| header.attribute(key));
    matches!(
        first,
        Some(NcAttrValue::Floats(_) | NcAttrValue::Doubles(_))
    )
}

/// None for a type that is no integer. A signed type may be marked as unsigned.
fn largest_integer(kind: &NcType) -> Option<f64> {
    match kind {
        NcType::Byte | NcType::UByte => Some(u8::MAX.into()),
        NcType::Short | NcType::UShort => Some(u16::MAX.into()),
        NcType::Int | NcType::UInt => Some(u32::MAX.into()),
        NcType::Int64 | NcType::UInt64 => Some(u64::MAX as f64),
        _ => None,
    }
}

/// NetCDF's own fill value, which marks what was never written.
fn default_fill(kind: &NcType) -> f64 {
    match kind {
        NcType::Short => -32767.0,
        NcType::Int => -2147483647.0,
        NcType::Int64 => i64::MIN as f64,
        NcType::UShort => u16::MAX.into(),
        NcType::UInt => u32::MAX.into(),
        NcType::UInt64 => u64::MAX as f64,
        _ => netcdf_writer::NC_FILL_DOUBLE,
    }
}
