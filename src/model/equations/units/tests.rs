use super::*;
use crate::model::Model;
use crate::testing::{assert_near, seeded};
use ndarray::{Axis, aview1};
use proptest::prelude::*;

#[derive(Debug)]
struct Found {
    value: f64,
    findings: UnitFindings,
}

/// `equations` are separated by `;`, and `inputs` are like `a 2 mm, b 3 s`. The output is `y`.
fn evaluate(equations: &str, inputs: &str, asked: &str) -> Result<Found> {
    let input = |text: &str| {
        let mut words = text.trim().splitn(3, ' ');
        let name = words.next().unwrap();
        let value = words.next().unwrap().parse().unwrap();
        Input {
            unit: words.next().unwrap_or_default().into(),
            ..Input::new(name, value, Vec::new())
        }
    };
    let inputs: Vec<_> = inputs.split(',').map(input).collect();
    let parse = |text| Equation::parse(text, "here").unwrap();
    let equations: Vec<_> = equations.split(';').map(parse).collect();
    let scope = Scope {
        inputs: &inputs,
        steps: &[],
    };
    let stated = StatedUnits {
        inputs: &inputs,
        asked: BTreeMap::from([("y".into(), asked.into())]),
        ..StatedUnits::default()
    };
    let plain = Equations::compile(&equations, &["y".into()], &scope)?;
    let (mut model, findings) = plain.with_units(&stated)?;
    let estimates: Vec<_> = inputs.iter().map(|input| input.value).collect();
    model.centre_on(&estimates)?;
    let value = model.evaluate(aview1(&estimates).insert_axis(Axis(0)))?[[0, 0]];
    Ok(Found { value, findings })
}

#[track_caller]
fn assert_gives(equations: &str, inputs: &str, asked: &str, expected: f64) -> UnitFindings {
    let found = evaluate(equations, inputs, asked).unwrap_or_else(|e| panic!("{e}"));
    let is_near = (found.value - expected).abs() <= 1e-9 * expected.abs().max(1e-3);
    assert!(is_near, "{equations} gives {}, not {expected}", found.value);
    found.findings
}

#[test]
#[rustfmt::skip]
fn operands_and_results_are_converted() {
    for (equations, inputs, asked, expected) in [
        ("y = V/I", "V 5 V, I 20 mA", "Ω", 250.0),
        ("y = a - 2*b + 1 [cm]", "a 10 mm, b 3 µm", "mm", 19.994),
        ("y = L + 5", "L 10 mm", "m", 0.015),
        ("y = 1 - p", "p 25 %", "1", 0.75),
        ("y = 100 [%] - p", "p 25 %", "%", 75.0),
        ("y = x*(1 + c*d)", "x 2 V, c 50 ppm/K, d 10 K", "V", 2.001),
        ("y = sqrt(A)/hypot(a, b, c)", "A 36 cm², a 10 mm, b 2 cm, c 0.02 m", "1", 2.0),
        ("y = max(1, a, b)", "a 2 mm, b 1 cm", "mm", 10.0),
        ("y = if(a > b, a, b)", "a 2 mm, b 1 cm", "mm", 10.0),
        ("y = cos(a) + sin(radians(a) - pi/6)", "a 60 deg", "", 1.0),
        ("y = sin(90 - a) + sin(pi/2 - a)", "a 60 °", "", 1.0),
        ("y = atan2(a, b)", "a 1 m, b 1000 mm", "°", 45.0),
        ("y = 90 [°] - asin(x) + (4*pi - acos(x))", "x 0.5", "°", 720.0),
        ("y = degrees(a)", "a 30 ′", "°", 0.5),
        ("y = exp(-t/tau)", "t 1 h, tau 60 min", "", 0.367_879_441_171_442_3),
        ("y = log10(p/1 [hPa])", "p 1 bar", "", 3.0),
        ("y = P + 20*log10(a/b)", "P 3 dBm, a 1 V, b 100 mV", "dBm", 23.0),
        ("y = 10^((P - Q)/10)", "P 13 dBm, Q 3 dBm", "", 10.0),
        ("y = g*(n - dark)", "g 2 mV/DN, n 600 DN, dark 100 DN", "V", 1.0),
        ("y = 2*pi*n*M", "n 60 rpm, M 1 N m", "W", std::f64::consts::TAU),
        ("y = 2*x", "x 3", "MW", 6.0),
    ] {
        assert_gives(equations, inputs, asked, expected);
    }
}

#[test]
#[rustfmt::skip]
fn temperatures_are_taken_as_their_use_shows() {
    for (equations, inputs, asked, expected) in [
        ("y = t", "t 68 °F", "°C", 20.0),
        ("y = T", "T 300 K", "°F", 80.33),
        ("y = t + d", "t 20 °C, d 500 mK", "K", 293.65),
        ("y = t + d - e", "t 20 °C, d 0.5 °C, e 0.1 °C", "°C", 20.4),
        ("y = (a + b)/2", "a 20 °C, b 30 °C", "K", 298.15),
        ("y = a - b", "a 86 °F, b 20 °C", "K", 10.0),
        ("y = a - b", "a 30 °C, b 20 °C", "°F", 18.0),
        ("y = T - t", "T 300 K, t 20 °C", "K", 6.85),
        ("y = t - T", "T 300 K, t 20 °C", "K", -6.85),
        ("y = T - S", "T 300 K, S 290 K", "°C", 10.0),
        ("y = t + 273.15", "t 20 °C", "K", 293.15),
        ("y = T - 273.15", "T 300 K", "°C", 26.85),
        ("y = p/(R*(t + 273.15))", "p 293.15 Pa, R 1 J/(kg K), t 20 °C", "kg/m3", 1.0),
        ("y = s*t^4", "s 1 W/K^4, t -173.15 °C", "W", 1e8),
        ("y = a/(a - b)", "a 26.85 °C, b 16.85 °C", "", 30.0),
        ("y = t*p/q", "t 26.85 °C, p 2 bar, q 100 kPa", "°C", 326.85),
        ("y = 1 + a*(t - 20)", "a 0.1 1/K, t 23 °C", "", 1.3),
        ("y = 1 + a*t", "a 0.1 1/K, t 23 °C", "", 30.615),
        ("y = 1 + t*a + t^2*b", "a 0.1 1/°C, b 0.01 °C-2, t 10 °C", "", 3.0),
        ("y = 1 + (a + b*t)*t", "a 0.1 1/°C, b 0.01 °C-2, t 50 °F", "", 3.0),
        ("y = c*(t - 100)*t^3", "c 1 °C-4, t -10 °C", "", 110_000.0),
        ("y = V/S", "V 1 mV, S 40 µV/°C", "°C", 25.0),
        ("y = (V - W)/S", "V 2 mV, W 1 mV, S 40 µV/°C", "°C", 25.0),
        ("y = t + P*R", "t 20 °C, P 2 W, R 5 °C/W", "K", 303.15),
        ("y = m*c*d", "m 1 kg, c 4 kJ/(kg K), d 9 Δ°F", "kJ", 20.0),
        ("y = g*(t - 0) + d", "g 1.1, t 20 °C, d 1 °C", "°C", 23.0),
        ("x = t/1 [°C]; y = 17*x/(240 + x)", "t 50 °F", "", 0.68),
        ("y = 1 + a*(T - 293.15)", "a 0.1 1/°C, T 296.15 K", "", 1.3),
        ("S*y = V for y", "V 1 mV, S 40 µV/°C", "ΔK", 25.0),
        ("y = t < T", "t 20 °C, T 290 K", "", 0.0),
        ("y = abs(a - b) < lim", "a 20 °C, b 21 °C, lim 0.5 °C", "", 0.0),
    ] {
        assert_gives(equations, inputs, asked, expected);
    }
}

#[test]
#[rustfmt::skip]
fn clashes_and_ambiguities_are_refused_with_their_place() {
    for (equations, inputs, asked, cause) in [
        ("y = a + 2*(b - c)", "a 1 m, b 2 s, c 1 s", "", "`a` is in m, and `2*(b - c)` is in s"),
        ("y = V*I", "V 1 V, I 1 mA", "Ω", "`V*I` is in mW, and `y` is in Ω"),
        ("y = 1 + a*(t - 20)", "a 0.1, t 23 °C", "", "its `unit`"),
        ("y = a + b + 5", "a 1 mm, b 1 µm", "", "`5` has no unit"),
        ("y = n + x", "n 1 DN, x 1 V", "", "not known"),
        ("y = t + d", "t 20 C, d 1 K", "", "coulomb"),
        ("y = ln(p)", "p 1 hPa", "", "x/1 [hPa]"),
        ("y = x^n", "x 1 m, n 2", "", "exponent"),
        ("y = f", "f 50 Hz", "rad/s", "kinds"),
        ("y = 100 - p", "p 25 %", "", "ambiguous"),
        ("y = t + d", "t 20 °C, d 0.5 °C", "K", "ambiguous"),
        ("y = a*(t + d - s)", "a 1 1/K, t 23 °C, d 0.1 °C, s 20 °C", "", "ambiguous"),
        ("y = t + T", "t 20 °C, T 273.15 K", "K", "ambiguous"),
        ("y = t - T", "t 20 °C, T 290 K", "°C", "ambiguous"),
        ("y = g*t", "g 1.1, t 20 °C", "°C", "ambiguous"),
        ("y = t*9/5 + 32", "t 20 °C", "°F", "ambiguous"),
        ("y = t/(243.12 + t)", "t 20 °C", "", "ambiguous"),
        ("y = a*t*t", "a 1 1/°C, t 20 °C", "", "ambiguous"),
        ("x = t^2; y = b*x", "b 1 °C-2, t 20 °C", "", "ambiguous"),
        ("y = t/d", "t 20 °C, d 1 s", "°C/s", "ambiguous"),
        ("y = V/S", "V 1 mV, S 40 µV/°C", "K", "ambiguous"),
        ("S*y = V for y", "V 1 mV, S 40 µV/°C", "K", "per degree"),
        ("y = R + T*R*A", "A 4e-3 1/°C, R 100 Ω, T 373.15 K", "Ω", "per degree"),
        ("y = 90 - asin(x)", "x 0.5", "°", "`90 [°]`"),
    ] {
        let fault = evaluate(equations, inputs, asked).expect_err(equations).to_string();
        assert!(fault.starts_with("here: in `") && fault.contains(cause), "{fault}");
    }
}

#[test]
fn a_unit_is_derived_where_none_is_asked_for() {
    for (equations, inputs, expected, unit) in [
        ("y = V/I", "V 5 V, I 20 mA", 0.25, "kΩ"),
        ("y = m*P/V", "m 100 mg, P 50 %, V 10 mL", 5.0, "mg/mL"),
        ("y = a + b", "a 1 mm, b 1 µm", 1.001, "mm"),
        ("y = a - b", "a 30 °C, b 20 °C", 10.0, "K"),
        ("y = t + d", "t 30 degC, d 1 K", 31.0, "degC"),
        ("y = a/b", "a 1 mV, b 1 V", 0.001, ""),
    ] {
        assert_eq!(assert_gives(equations, inputs, "", expected).units, [unit]);
    }
}

#[test]
fn the_notes_say_how_a_temperature_was_taken() {
    let notes = |unit: &str, expected| {
        let inputs = format!("a 1 {unit}, t 20 °C");
        assert_gives("y = a*t", &inputs, "V", expected)
            .notes
            .concat()
    };
    assert!(notes("V/K", 293.15).contains("`t` is taken as a thermodynamic"));
    assert!(notes("V/°C", 20.0).contains("`t` is taken in °C"));
}

#[test]
fn a_conversion_by_hand_is_pointed_out() {
    let warnings = |equations, inputs, asked| {
        let found = evaluate(equations, inputs, asked).unwrap();
        found.findings.warnings.len()
    };
    assert_eq!(warnings("y = 1000*V/I", "V 5 V, I 20 mA", "Ω"), 1);
    assert_eq!(warnings("y = 1000*V/I", "V 5 V, I 20 mA", ""), 1);
    assert_eq!(warnings("y = a + b/1000", "a 5 m, b 20 mm", ""), 1);
    assert_eq!(warnings("y = cos(a*pi/180)", "a 5 deg", ""), 1);
    assert_eq!(warnings("y = 100*a/b", "a 1 g, b 1 kg", "%"), 1);
    assert_eq!(warnings("y = a/b", "a 1 g, b 1 kg", "%"), 0);
    assert_eq!(warnings("y = 2*V/I", "V 5 V, I 20 mA", "Ω"), 0);
    assert_eq!(warnings("y = 1000*V/I", "V 5 V, I 20 A", "Ω"), 0);
}

#[test]
fn an_unknown_has_its_unit_and_so_has_its_start() {
    let thermometer = "(1 + A*y + B*y^2)*R0 = R";
    let inputs = "A 4e-3 1/°C, B -5e-7 1/°C², R0 100 Ω, R 0.1395 kΩ";
    let near = format!("{thermometer} for y near 350 [K]");
    assert_gives(&near, inputs, "°C", 100.0);
    assert_eq!(assert_gives(&near, inputs, "", 100.0).units, ["°C"]);
    assert_gives("y^2 = A for y between 0 and 1 [m]", "A 4 cm²", "mm", 20.0);
    let gas = "p 300 Pa, R 1 Pa/K";
    assert_gives("y = p/R for y", gas, "°C", 26.85);
}

proptest! {
    #![proptest_config(seeded(60))]

    /// The same quantities in other units are the same measurement.
    #[test]
    fn the_result_does_not_depend_on_the_units_of_the_inputs(
        first in 0..3usize, second in 0..3usize, scale in 0..3usize, metres in 0.1..10.0f64,
    ) {
        let length = |place: usize, metres: f64| {
            let (unit, size) = [("mm", 1e-3), ("in", 0.0254), ("km", 1e3)][place];
            format!("{} {unit}", metres / size)
        };
        let temperature = ["26.85 °C", "80.33 °F", "300 K"][scale];
        let inputs = format!("a {}, b {}, t {temperature}", length(first, metres), length(second, 2.0));
        let equations = "s = hypot(a, b) + a*b/(a + b); y = s*sqrt(t/75 [K])*exp(-a/b)";
        let side = metres.hypot(2.0) + 2.0 * metres / (metres + 2.0);
        let expected = 2.0 * side * (-metres / 2.0).exp();
        assert_near(evaluate(equations, &inputs, "m").unwrap().value, expected, 1e-10);
    }
}
