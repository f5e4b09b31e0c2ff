use super::{Conversion, Unit};
use crate::testing::assert_near;
use proptest::prelude::*;

fn factor(from: &str, to: &str) -> Option<f64> {
    Unit::parse(from).factor_to(&Unit::parse(to))
}

/// The factors of NIST SP 811, B.8, which gives seven digits.
#[test]
fn factors_are_those_of_the_tables() {
    for (from, to, published) in [
        ("psi", "Pa", 6.894_757e3),
        ("inH2O", "Pa", 2.490_889e2),
        ("in Hg", "Pa", 3.386_389e3),
        ("cm Hg", "Pa", 1.333_224e3),
        ("mm H₂O", "Pa", 9.806_65),
        ("Torr", "Pa", 1.333_224e2),
        ("lbf ft", "N m", 1.355_818),
        ("kgf/cm2", "Pa", 9.806_65e4),
        ("kWh", "J", 3.6e6),
        ("lb/ft³", "kg m-3", 1.601_846e1),
        ("mph", "m/s", 4.4704e-1),
        ("knots", "m s-1", 5.144_444e-1),
        ("arcsec", "rad", 4.848_137e-6),
        ("L/min", "m3/h", 0.06),
        ("1/°F", "1/K", 1.8),
    ] {
        assert_near(factor(from, to).unwrap() / published, 1.0, 5e-7);
    }
}

#[test]
fn spellings_of_one_unit_agree_exactly() {
    for spellings in [
        &[
            "J/(kg K)",
            "J/kg/K",
            "J kg-1 K-1",
            "J/kg·K",
            "J.kg-1.K-1",
            "J kg^-1 °C^-1",
        ][..],
        &[
            "W/m²",
            "W m-2",
            "Wm-2",
            "W*m**-2",
            "W·m⁻²",
            "watts per meter2",
            "W m^{-2}",
        ],
        &["mW/(m² nm sr)", "W m-2 um-1 sr-1", "W/m2/\u{3bc}m/sr"],
        &["kΩ", "kohm", "kOhm", "V/mA", "kiloohms", "k\u{2126}"],
        &["hPa", "mbar", "mb", "millibars", "100 Pa"],
        &["ppm", "µmol/mol", "1e-6", "10^-6", "mg/kg"],
        &["%", "g/100 g", "percent"],
        &["V/√Hz", "V/sqrt(Hz)", "V Hz^-0.5", "V Hz^(-1/2)"],
        &[
            "°C",
            "degC",
            "deg C",
            "degree_Celsius",
            "degrees Celsius",
            "℃",
            "K",
        ],
        &["1/min", "min-1", "/min", "rpm"],
        &["", "1", "dimensionless"],
        &["%RH", "% RH", "%rh"],
    ] {
        for spelling in spellings {
            assert_eq!(factor(spelling, spellings[0]), Some(1.0), "{spelling}");
        }
    }
}

#[test]
fn an_unknown_symbol_is_a_dimension_of_its_own() {
    assert_eq!(factor("mV/DN", "V/DN"), Some(1e-3));
    for (from, to) in [
        ("DN", ""),
        ("%RH", "%"),
        ("dB", "dBm"),
        ("pH", "H"),
        ("psig", "psi"),
        ("days since 2000-01-01", "days since 2001-01-01"),
    ] {
        assert_eq!(factor(from, to), None, "{from}");
    }
}

#[test]
fn temperatures_move_with_their_zeros_and_differences_do_not() {
    let convert = |value, from, to| Conversion::between(from, to).unwrap().apply(value);
    assert_near(convert(212.0, "°F", "°C"), 100.0, 1e-12);
    assert_near(convert(-40.0, "C", "F"), -40.0, 1e-12);
    assert_near(convert(300.0, "K", "degC"), 26.85, 1e-12);
    assert_near(convert(9.0, "Δ°F", "°C"), 5.0, 1e-12);
    assert_eq!(Conversion::between("degC", "°C"), Some(Conversion::NONE));
    let millikelvins = Conversion::between("mK", "°C").unwrap();
    assert_eq!(millikelvins.of_differences().apply(50.0), 0.05);
}

#[test]
fn kinds_of_one_dimension_are_not_converted() {
    for (from, to) in [("mg/kg", "µmol/mol"), ("Hz", "rad/s"), ("%", "°")] {
        assert_eq!(Conversion::between(from, to), None, "{from}");
    }
    assert_eq!(Conversion::between("%", "%RH"), Some(Conversion::NONE));
    assert_eq!(Conversion::between("ppb", "µmol/mol").unwrap().factor, 1e-3);
}

#[test]
fn derived_units_read_well() {
    for (product, written) in [
        ("V/mA", "kΩ"),
        ("V mA", "mW"),
        ("mg %/mL", "mg/mL"),
        ("mm K/K", "mm"),
        ("mm m", "mm²"),
        ("N m", "N·m"),
        ("kW h", "kW·h"),
        ("hPa kg/J", "kg/m³"),
        ("(W m-2 sr-1)/(W m-2)", "1/sr"),
        ("mV/V", ""),
    ] {
        assert_eq!(Unit::parse(product).simplified().to_string(), written);
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(300))]

    #[test]
    fn any_text_is_a_unit_that_converts_to_itself(text in "[a-zA-Z0-9°µ%²⁻√()/*^. -]{0,16}") {
        prop_assert_eq!(factor(&text, &text), Some(1.0));
    }

    #[test]
    fn a_product_is_read_back_as_it_is_written(
        terms in prop::collection::vec(
            (prop::sample::select(&["mm", "kg", "h", "°C", "psi", "µV", "DN", "%", "deg"]), -3..=3),
            0..5,
        )
    ) {
        let raised = |&(symbol, power): &(&str, i32)| Unit::parse(symbol).power(power.into());
        let unit = terms.iter().map(raised).fold(Unit::default(), |all, one| all.times(&one));
        prop_assert_eq!(Unit::parse(&unit.to_string()).factor_to(&unit), Some(1.0));
        prop_assert!(unit.simplified().factor_to(&unit).is_some());
    }
}
