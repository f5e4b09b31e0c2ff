//! Inputs that are categories or missing, on a sensor whose law is known.

use crate::sandbox::{Sandbox, assert_near, assert_warns, at, csv, failed_checks, normal, number};
use serde_json::Value;

/// Each site with its offset and its noise. The order is not that of the names.
const SITES: [(&str, f64, f64); 3] = [
    ("west", -2.0, 0.1),
    ("north", 5.0, 0.1),
    ("south", 0.0, 0.8),
];

const STUDY: &str = r#"
[measurand]
name = "y"

[model]
train = "linear"
inputs = ["site", "x"]

[training]
data = "rows.csv"

[calibration]
fraction = 0.5

[inputs]
site = "north"
x = { value = 5, u = 0.1 }

[propagation]
draws = 20_000
"#;

/// y = 2x + the site's offset. `pred` is that without the noise.
fn rows(count: usize, seed: u64) -> String {
    let draws = normal(2 * count, seed);
    csv("site,x,y,pred", count, |row| {
        let (site, offset, noise) = SITES[row % SITES.len()];
        let x = 5.0 + 2.0 * draws[2 * row];
        let exact = 2.0 * x + offset;
        format!("{site},{x},{},{exact}", exact + noise * draws[2 * row + 1])
    })
}

fn sandbox(study: &str) -> Sandbox {
    let sandbox = Sandbox::with_study(study);
    sandbox.write("rows.csv", rows(900, 1));
    sandbox
}

/// The result of a command whose verdict may fail.
fn judged(sandbox: &Sandbox, arguments: &str) -> Value {
    let output = sandbox.run(&format!("{arguments} --json"));
    let message = String::from_utf8_lossy(&output.stderr);
    serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{message}"))
}

#[test]
fn a_category_is_exact_is_saved_and_has_its_own_u_model() {
    let sandbox = sandbox(STUDY);
    let result = judged(&sandbox, "audit study.toml --out out");
    assert_near(&result, "measurement.estimate", 15.0, 0.15);
    assert_near(&result, "measurement.u_physical", 0.2, 0.01);
    assert_eq!(at(&result, "measurement.inputs.0.category"), "north");
    assert_eq!(at(&result, "calibration.drivers.0.name"), "site");
    assert_eq!(at(&result, "calibration.by_category.1.category"), "south");
    assert!(!sandbox.read("out/report.html").contains("site = west"));

    sandbox.write("new.csv", "x,site\n5,west\n5,south\n5,east\n5,West\n");
    let measured = sandbox.json("measure out/model.mlgum new.csv");
    assert_near(&measured, "measurements.0.estimate", 8.0, 0.15);
    assert_near(&measured, "measurements.0.u_model", 0.13, 0.06);
    assert_near(&measured, "measurements.1.u_model", 0.8, 0.25);
    assert_eq!(at(&measured, "rows_outside_domain"), 2);
    for unseen in ["measurements.2", "measurements.3"] {
        assert!(at(&measured, unseen)["estimate"].is_null());
        assert_eq!(at(&measured, unseen)["note"], "site has an unseen category");
    }

    sandbox.write("later.csv", rows(300, 2) + "east,5,10,10\n");
    let verified = judged(&sandbox, "verify out/model.mlgum later.csv");
    assert_near(&verified, "coverage.rate", 0.95, 0.04);
    assert_eq!(at(&verified, "rows_left_out"), 1);
    assert_warns(&verified, "unseen category");
}

#[test]
fn a_result_does_not_depend_on_what_the_categories_are_called() {
    let estimate = |north: &str, study: &str| {
        let sandbox = Sandbox::with_study(&study.replace("north", north));
        let named = rows(300, 1).replace("west", "2").replace("south", "3");
        sandbox.write("rows.csv", named.replace("north", north));
        number(
            &judged(&sandbox, "audit study.toml"),
            "measurement.estimate",
        )
    };
    let declared = STUDY.replace("[training]", "categories = [\"site\"]\n[training]");
    let first = estimate("1", &declared);
    assert!((first - 15.0).abs() < 0.3, "{first}");
    assert!((first - estimate("zenith", &declared)).abs() < 1e-5);
}

#[test]
fn numbers_with_mistakes_are_never_categories() {
    let sandbox = sandbox(STUDY);
    let refused = |table: String, said: &str| {
        sandbox.write("rows.csv", table);
        sandbox.assert_refused("audit study.toml", said);
    };
    refused(
        rows(90, 1) + "west,4.O,8,8\n",
        "line 92, column `x`: \"4.O\" is not a number",
    );
    let mostly_text = rows(90, 1)
        .replace("north", "<0.1")
        .replace("south", "<0.1");
    refused(
        mostly_text.replace("west", "0.4"),
        "list it under `categories`",
    );
    let with_units = csv("site,x,y", 150, |row| format!("{row}.5 V,{row},{row}"));
    refused(with_units, "holds 150 different texts");
    refused(rows(90, 1) + ",4,8,8\n", "a category is needed");
}

#[test]
fn a_category_has_no_magnitude() {
    let stated = "site = \"north\"";
    for (old, new, said) in [
        (stated, "site = { value = \"north\", u = 1 }", "have no `u`"),
        (stated, "site = 1", "\"1\" is an unseen category of `site`"),
        (
            stated,
            "site = \"missing\"",
            "`site` is missing, and the model needs it",
        ),
        (
            "[training]",
            "logarithmic = [\"site\"]\n[training]",
            "no magnitude",
        ),
        (
            "fraction = 0.5",
            "fraction = 0.5\nnoise.site = 0.1",
            "no magnitude",
        ),
        (
            "[inputs]",
            "[conventional]\nequations = [\"y = site\"]\n[inputs]",
            "no magnitude",
        ),
    ] {
        sandbox(&STUDY.replace(old, new)).assert_refused("audit study.toml", said);
    }
}

#[test]
fn a_category_that_only_one_side_has_is_outside_the_domain() {
    let study = STUDY.replace("fraction = 0.5", "data = \"unseen.csv\"");
    let sandbox = sandbox(&study);
    sandbox.write("unseen.csv", rows(300, 2).replace("north", "east"));
    let result = judged(&sandbox, "audit study.toml");
    assert_warns(&result, "100 of 300 rows left out for a category");
    assert_eq!(at(&result, "calibration.instances"), 200);
    assert!(failed_checks(&result).contains(&"domain"));
    assert!(failed_checks(&result).contains(&"shift"));
}

#[test]
fn a_budget_draws_a_category_from_its_pmf() {
    let exact = sandbox(STUDY).json("budget study.toml");
    assert_near(&exact, "outputs.y.result.value", 15.0, 0.15);
    let either = STUDY.replace("\"north\"", "{ pmf = { west = 0.25, north = 0.75 } }");
    let drawn = sandbox(&either).json("budget study.toml");
    assert_near(&drawn, "outputs.y.result.value", 13.25, 0.2);
    let numbered = STUDY.replace("\"north\"", "1");
    sandbox(&numbered).assert_refused("budget study.toml", "takes a category as `site`");
}

#[test]
fn the_error_of_predictions_may_depend_on_a_category_or_a_gap() {
    let sandbox = sandbox("");
    let command = "calibrate rows.csv --reference y --prediction pred --inputs site,x --out out";
    for (south, note) in [
        ("south", "site is missing, as in no calibration row"),
        ("", ""),
    ] {
        sandbox.write("rows.csv", rows(900, 1).replace("south", south));
        judged(&sandbox, command);
        sandbox.write(
            "new.csv",
            format!("pred,x,site\n8,5,west\n10,5,{south}\n10,5,\n"),
        );
        let measured = sandbox.json("measure out/model.mlgum new.csv");
        assert_near(&measured, "measurements.0.u_model", 0.11, 0.04);
        assert_near(&measured, "measurements.1.u_model", 0.8, 0.25);
        assert_eq!(at(&measured, "measurements.2.note"), note);
    }
}

#[test]
fn a_classifier_learns_from_a_category_and_never_perturbs_it() {
    let study = r#"
        measurand.name = "class"
        model = { train = "KIND", inputs = ["*"] }
        training.data = "rows.csv"
        tests = [{ fraction = 0.3 }]
        inputs."*" = { u = 0.5 }
        propagation.draws = 16
    "#;
    let noise = normal(300, 1);
    let table = csv("x,site,class", 300, |row| {
        let (site, offset, _) = SITES[row % SITES.len()];
        format!("{},{site},{}", noise[row], offset > 0.0)
    });
    for kind in ["logistic", "trees", "qda"] {
        let sandbox = Sandbox::with_study(&study.replace("KIND", kind));
        sandbox.write("rows.csv", &table);
        judged(&sandbox, "classify study.toml --out out");
        sandbox.write("new.csv", "site,x\nnorth,0\nwest,0\neast,0\n");
        let measured = sandbox.json("measure out/model.mlgum new.csv");
        assert_near(&measured, "measurements.0.pmf.true", 1.0, 0.1);
        assert_near(&measured, "measurements.1.pmf.true", 0.0, 0.1);
        assert!(at(&measured, "measurements.2.modal_class").is_null());
        assert_eq!(at(&measured, "measurements.2.outside_domain"), true);
    }
}

#[test]
fn a_window_holds_the_earlier_categories() {
    let study = STUDY
        .replace("[training]", "lags = 1\n[training]\ntime = \"row\"")
        .replace("\"north\"", "{ value = \"north\", earlier = [\"west\"] }");
    let result = judged(&sandbox(&study), "audit study.toml");
    assert_eq!(at(&result, "measurement.inputs.0.category"), "west");
    assert_near(&result, "measurement.estimate", 15.0, 0.3);
}
