//! Units in budgets, sizes, columns and saved models.

use crate::sandbox::{Sandbox, assert_near, assert_warns, at, budget, csv, number, scatter};
use serde_json::Value;

const CONVERT: &str = "convert_units = true\n";

/// EA-4/02, S4, as a deviation from 50 mm. It gives −74 nm, with u = 32.2 nm to first order.
const GAUGE_BLOCK: &str = r#"
[model]
equations = ["dl = dlS + drift + diff + comparator - L*(alpha*dt + dalpha*Dt) - variation"]

[inputs]
dlS = { value = 20, unit = "nm", expanded = "0.03 µm", k = 2 }
drift = { value = 0, unit = "nm", half_width = 30, pdf = "triangular" }
diff = { value = -94, unit = "nm", s = 12, n = 5, dof = inf }
comparator = { value = 0, unit = "nm", half_width = 32 }
L = { value = 50, unit = "mm" }
alpha = { value = 11.5e-6, unit = "1/K", half_width = 1e-6 }
dt = { value = 0, unit = "K", half_width = "50 mK" }
dalpha = { value = 0, unit = "1/K", half_width = 2e-6, pdf = "triangular" }
Dt = { value = 0, unit = "K", half_width = 0.5 }
variation = { value = 0, unit = "nm", half_width = 6.7 }

[propagation]
draws = 20000
"#;

fn is_silent_on_units(result: &Value) -> bool {
    !result["warnings"].to_string().contains("convert_units")
}

#[test]
fn the_key_decides_whether_a_budget_is_converted() {
    let converted = budget(&format!("{CONVERT}{GAUGE_BLOCK}"));
    assert_eq!(at(&converted, "outputs.dl.unit"), "nm");
    assert_near(&converted, "outputs.dl.gum.value", -74.0, 1e-9);
    assert_near(&converted, "outputs.dl.gum.u", 32.2, 0.05);
    assert!(is_silent_on_units(&converted));

    let unstated = budget(GAUGE_BLOCK);
    assert_near(&unstated, "outputs.dl.gum.u", 27.6, 0.05);
    assert_warns(&unstated, "74(32) nm");
    assert_warns(&unstated, "convert_units");

    let labels = budget(&format!("convert_units = false\n{GAUGE_BLOCK}"));
    assert_eq!(labels["outputs"], unstated["outputs"]);
    assert!(is_silent_on_units(&labels));
}

#[test]
fn a_clash_is_refused_at_its_line_and_without_the_key_warned_of() {
    let study = GAUGE_BLOCK.replace(r#"unit = "mm""#, r#"unit = "ms""#);
    let sandbox = Sandbox::with_study(&study);
    sandbox.assert_refused(
        "budget study.toml --convert-units",
        "study.toml:3: in `dl =",
    );
    assert_warns(&sandbox.json("budget study.toml"), "dimensions differ");
}

#[test]
fn ppm_of_a_mole_fraction_is_ambiguous() {
    let study = "model.equations = ['y = x']\npropagation.draws = 10000\n\
                 inputs.x = { value = 400, u = '2 ppm', unit = 'µmol/mol' }";
    let sandbox = Sandbox::with_study(study);
    sandbox.assert_refused("budget study.toml --convert-units", "ambiguous");
    let as_released = sandbox.json("budget study.toml");
    assert_near(&as_released, "outputs.y.gum.u", 8e-4, 1e-15);
    assert_warns(&as_released, "ambiguous");
}

#[test]
fn the_report_says_how_a_temperature_was_taken() {
    let sandbox = Sandbox::with_study(
        "convert_units = true\nmodel.equations = ['rho = p/(287.05 [J/(kg K)]*t)']\n\
         inputs.p = { value = 1013.25, u = 0.5, unit = 'hPa' }\n\
         inputs.t = { value = 20, u = 0.2, unit = '°C' }\npropagation.draws = 10000",
    );
    let result = sandbox.json("budget study.toml --out report");
    assert_eq!(at(&result, "outputs.rho.unit"), "kg/m³");
    assert_near(&result, "outputs.rho.gum.value", 1.2041, 5e-5);
    let report = sandbox.read("report/report.html");
    assert!(report.contains("is taken as a thermodynamic"));
}

/// A thermistor's `R` is 1000 Ω + 4 Ω/°C·t. The table has it in kΩ, and the references in °F.
fn calibrated(key: &str) -> (Sandbox, Value) {
    let sandbox = Sandbox::with_study(&format!(
        "{key}model.equations = ['t = (R - 1000 [Ω])/4 [Ω/°C]']\n\
         measurand = {{ name = 't', unit = '°C' }}\n\
         calibration = {{ data = 'rows.csv', time = 'none' }}\n\
         inputs.R = {{ value = 1100, u = 0.4, unit = 'Ω' }}\npropagation.draws = 10000"
    ));
    let row = |row: usize| {
        let celsius = (row % 10 * 10) as f64;
        let reference = 32.0 + 1.8 * (celsius + 0.05 * scatter(row));
        format!("{},{reference}", 1.0 + 0.004 * celsius)
    };
    sandbox.write("rows.csv", csv("R (kΩ),t [°F]", 200, row));
    let result = sandbox.json("audit study.toml --out audit");
    (sandbox, result)
}

#[test]
fn columns_are_converted_for_audit_measure_and_verify() {
    let (sandbox, audit) = calibrated(CONVERT);
    assert_near(&audit, "calibration.line.slope", 1.0, 1e-3);
    assert_near(&audit, "measurement.estimate", 25.0, 0.02);

    sandbox.write("new.csv", "R / kohm,u_R (mΩ)\n1.2,800\n");
    let measured = sandbox.json("measure audit/model.mlgum new.csv");
    assert_near(&measured, "measurements.0.estimate", 50.0, 0.02);
    assert_near(&measured, "measurements.0.u_physical", 0.2, 0.004);
    assert_eq!(measured["unit_notes"].as_array().unwrap().len(), 2);
    // An uncertainty without a unit is in that of its value's column.
    sandbox.write("new.csv", "R (kΩ),u_R\n1.2,0.0008\n");
    let measured = sandbox.json("measure audit/model.mlgum new.csv");
    assert_near(&measured, "measurements.0.u_physical", 0.2, 0.004);

    sandbox.write("later.csv", "R,t (K),u (mK)\n1200,323.15,300\n");
    let verified = sandbox.json("verify audit/model.mlgum later.csv --u-reference u");
    assert_near(&verified, "references.0.reference", 50.0, 1e-9);
    assert!((0.3..0.33).contains(&number(&verified, "references.0.u")));

    sandbox.write("new.csv", "R (V)\n1.2\n");
    sandbox.assert_refused("measure audit/model.mlgum new.csv", "differ in dimension");
}

#[test]
fn without_the_key_measure_refuses_a_conflict_and_the_others_warn() {
    let (sandbox, audit) = calibrated("");
    assert_warns(&audit, "the column `t [°F]` is in °F");
    // The model was calibrated on the numbers as they were, so those are its units.
    sandbox.write("new.csv", "R (kΩ),t (°F)\n1.2,122\n");
    let same = sandbox.json("measure audit/model.mlgum new.csv");
    assert!(is_silent_on_units(&same));
    sandbox.write("new.csv", "R (Ω),t (°F)\n1200,122\n");
    sandbox.assert_refused("measure audit/model.mlgum new.csv", "--convert-units");
    let converted = sandbox.json("measure audit/model.mlgum new.csv --convert-units");
    let estimate = number(&same, "measurements.0.estimate");
    assert_near(&converted, "measurements.0.estimate", estimate, 1e-6);
    assert_warns(&sandbox.json("verify audit/model.mlgum new.csv"), "is in Ω");
}

#[test]
fn a_saved_model_in_a_budget_gets_its_arguments_in_its_own_units() {
    let (sandbox, _) = calibrated(CONVERT);
    sandbox.write(
        "chain.toml",
        "convert_units = true\nmodel.equations = ['T = thermometer(V/I)']\nunits.T = 'K'\n\
         models.thermometer.saved = 'audit/model.mlgum'\npropagation.draws = 10000\n\
         inputs.V = { value = 1.2, u = '0.1 %', unit = 'V' }\n\
         inputs.I = { value = 1, unit = 'mA' }",
    );
    let result = sandbox.json("budget chain.toml");
    assert_near(&result, "outputs.T.gum.value", 323.15, 0.02);
    assert_near(&result, "outputs.T.gum.u", 0.3, 0.005);
}

#[test]
fn predictions_are_calibrated_in_the_unit_of_their_references() {
    let sandbox = Sandbox::new();
    let row = |row: usize| {
        let level = (row % 10) as f64;
        format!("{level},{}", 1000.0 * level + 10.0 * scatter(row))
    };
    sandbox.write("rows.csv", csv("p (kPa),guess (Pa)", 200, row));
    let command = "calibrate rows.csv --reference p --prediction guess";
    let converted = sandbox.json(&format!("{command} --convert-units"));
    assert_near(&converted, "calibration.line.slope", 1.0, 1e-3);
    assert_eq!(at(&converted, "measurand.unit"), "kPa");
    assert_warns(&sandbox.json(command), "convert_units");
}

#[test]
fn a_classifier_is_tested_in_the_units_that_it_was_trained_in() {
    let sandbox = Sandbox::with_study(
        "convert_units = true\nmodel = { train = 'qda', inputs = ['t'] }\nmeasurand.name = 'state'\n\
         training.data = 'celsius.csv'\ntests = [{ data = 'kelvin.csv' }]",
    );
    let table = |unit: &str, zero: f64| {
        let row = |row: usize| {
            let (state, middle) = [("ice", -10.0), ("water", 10.0)][row % 2];
            format!("{},{state}", zero + middle + 3.0 * scatter(row))
        };
        csv(&format!("t ({unit}),state"), 60, row)
    };
    sandbox.write("celsius.csv", table("°C", 0.0));
    sandbox.write("kelvin.csv", table("K", 273.15));
    let result = sandbox.json("classify study.toml --out cover");
    assert!(result["unit_notes"].to_string().contains("from K to °C"));
    sandbox.write("new.csv", "t (°F)\n14\n");
    let measured = sandbox.json("measure cover/model.mlgum new.csv");
    assert_eq!(at(&measured, "measurements.0.modal_class"), "ice");
}

#[test]
fn fields_are_converted_and_the_output_gets_a_unit() {
    let sandbox = Sandbox::new();
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/experiments/ideal-gas.nc");
    std::fs::copy(source, sandbox.path("gas.nc")).unwrap();
    let volume = |flags: &str| {
        let equation = "V=n*8.314[J/mol/K]*T/p";
        sandbox.json(&format!(
            "unc propagate gas.nc --equation {equation} {flags} --out V.nc"
        ));
        sandbox.json("unc show V.nc V --at x=0,time=0")
    };
    let derived = volume("--convert-units");
    let in_litres = volume("--convert-units --unit L");
    assert_eq!(at(&derived, "variables.0.unit"), "m3");
    for figure in ["points.0.value", "points.0.total"] {
        let expected = 1000.0 * number(&derived, figure);
        assert_near(&in_litres, figure, expected, 1e-5 * expected);
    }
    let clash = "unc propagate gas.nc --equation y=T+p --convert-units";
    sandbox.assert_refused(clash, "dimensions differ");
}
