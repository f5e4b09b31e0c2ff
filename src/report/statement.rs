//! A result in the words of JCGM 100, 7.2.3 and 7.2.4.

use crate::quantity::rounding::{
    degrees_of_freedom, estimate, percent, significant, uncertainty, with_unit,
};

/// On these scales a relative uncertainty means nothing.
const ARBITRARY_ZERO: [&str; 7] = ["°C", "℃", "degC", "°F", "degF", "dB", "pH"];

/// An estimate with its expanded uncertainty.
#[derive(Debug)]
pub struct Statement<'a> {
    pub name: &'a str,
    pub unit: &'a str,
    pub value: f64,
    pub u: f64,
    pub expanded: f64,
    pub k: f64,
    /// Whether U/|y| means something, as it does not for an error or a percentage.
    pub is_relative: bool,
}

impl Statement<'_> {
    /// The sentence of 7.2.4 up to the coverage factor. The caller says where that comes from.
    pub fn sentence(&self) -> String {
        let Self { name, unit, .. } = *self;
        if self.expanded == 0.0 {
            let value = with_unit(estimate(self.value, 0.0), unit);
            return format!("{name} = {value}, with an expanded uncertainty of zero.");
        }
        let value = estimate(self.value, self.expanded);
        let both = format!("({value} ± {})", uncertainty(self.expanded));
        let has_true_zero = !ARBITRARY_ZERO.contains(&unit);
        let relative = match self.is_relative && has_true_zero && self.expanded < self.value.abs() {
            true => format!(
                " The relative expanded uncertainty is {}.",
                percent(self.expanded / self.value.abs(), 2)
            ),
            false => String::new(),
        };
        format!(
            "{name} = {}, where the number after ± is the expanded uncertainty U = k·u_combined, \
             with the combined standard uncertainty u_combined = {} and the coverage factor \
             k = {}.{relative}",
            with_unit(both, unit),
            with_unit(uncertainty(self.u), unit),
            significant(self.k, 3)
        )
    }
}

/// Such as `nu_eff = 12`.
pub fn effective_dof(dof: f64) -> String {
    match degrees_of_freedom(dof) {
        _ if dof.is_infinite() => "nu_eff = ∞".into(),
        many if many.starts_with('>') => format!("nu_eff {many}"),
        few => format!("nu_eff = {few}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_standard_s_own_example_is_stated_as_it_is_there() {
        // JCGM 100, 7.2.4
        let mass = Statement {
            name: "m",
            unit: "g",
            value: 100.021_47,
            u: 0.000_35,
            expanded: 2.26 * 0.000_35,
            k: 2.26,
            is_relative: true,
        };
        let sentence = mass.sentence();
        assert!(sentence.starts_with("m = (100.02147 ± 0.00079) g, "));
        assert!(sentence.contains("u_combined = 0.00035 g and the coverage factor k = 2.26."));
        assert!(sentence.ends_with("is 0.00079 %."), "{sentence}");
    }
}
