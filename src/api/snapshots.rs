//! Each kind of report, word for word, against the files in `tests/snapshots`.
//!
//! After a deliberate change, `INSTA_UPDATE=always cargo test --release snapshots` writes them anew.
//! No input trains a network, whose last digits depend on the processor.

use super::page_tests::{assert_can_be_signed, without_elements};
use crate::unc::{self, Inspection, Netcdf, Propagation};
use crate::{Calibration, Destination, Options, Report, Scoring, Study, Table};

/// Relative to the package, in which Cargo runs the tests, so that no report names this checkout.
const INPUTS: &str = "tests/fixtures/reports";
const SPECTRA: &str = "experiments/radiometry.nc";

/// How the inputs' own names with an underscore begin.
const USERS_NAMES: [&str; 4] = ["u_Lt_", "u_Li_", "u_Es_", "u_Rrs_"];

const CHECKSUM_DIGITS: usize = 64;

fn study(name: &str) -> Study {
    Study::open(format!("{INPUTS}/{name}")).unwrap()
}

fn table(name: &str) -> Table {
    Table::file(format!("{INPUTS}/{name}"))
}

fn sensor_audit() -> Report {
    crate::audit(&study("audit.toml"), &Options::default()).unwrap()
}

/// Without the version, and the checksums, of which a saved model's depends on the version.
fn filtered(text: &str) -> String {
    let mut filtered = text.replace(
        concat!("mlgum ", env!("CARGO_PKG_VERSION")),
        "mlgum VERSION",
    );
    for word in text.split(|c: char| !c.is_ascii_hexdigit()) {
        if word.len() == CHECKSUM_DIGITS {
            filtered = filtered.replace(word, "CHECKSUM");
        }
    }
    filtered
}

#[track_caller]
fn assert_text(name: &str, text: &str) {
    insta::with_settings!({
        snapshot_path => "../../tests/snapshots",
        prepend_module_to_snapshot => false,
        omit_expression => true,
    }, {
        insta::assert_snapshot!(name, filtered(text));
    });
}

#[track_caller]
fn assert_report(name: &str, report: &Report) {
    assert_text(&format!("{name}-terminal"), &report.summary());
    assert_text(&format!("{name}-markdown"), &report.markdown());
    assert_can_be_signed(report, &USERS_NAMES);
}

#[test]
fn audit() {
    assert_report("audit", &sensor_audit());
}

#[test]
fn audit_as_html() {
    let page = sensor_audit().html().unwrap();
    let page = without_elements(&without_elements(&page, "svg"), "style");
    assert_text("audit-html", &page);
}

#[test]
fn audit_in_stages() {
    let report = crate::audit(&study("stages.toml"), &Options::default());
    assert_report("stages", &report.unwrap());
}

#[test]
fn calibrate() {
    let calibration = Calibration::new("reference", "prediction");
    let report = crate::calibrate(&table("predictions.csv"), &calibration, &Options::default());
    assert_report("calibrate", &report.unwrap());
}

#[test]
fn budget() {
    let report = crate::budget(&study("budget.toml"), &Options::default());
    assert_report("budget", &report.unwrap());
}

#[test]
fn measure() {
    let model = sensor_audit().model().unwrap();
    let readings = table("readings.csv");
    let report = crate::measure(&model, &readings, &Destination::None, &Options::default());
    assert_report("measure", &report.unwrap());
}

#[test]
fn drift_and_verify() {
    let calibration = Calibration::new("y", "x")
        .inputs(&["h"])
        .time(&["day"])
        .target(3.0);
    let options = Options::default();
    let report = crate::calibrate(&table("series.csv"), &calibration, &options).unwrap();
    assert_report("drift", &report);
    let verifying = crate::Verifying::default();
    let model = report.model().unwrap();
    let verified = crate::verify(&model, &table("later.csv"), &verifying, &options);
    assert_report("verify", &verified.unwrap());
}

#[test]
fn classify() {
    let report = crate::classify(&study("classify.toml"), &Options::default());
    assert_report("classify", &report.unwrap());
}

#[test]
fn score() {
    let scoring = Scoring::default().label("cover");
    let report = crate::score(&table("probabilities.csv"), &scoring, &Options::default());
    assert_report("score", &report.unwrap());
}

#[test]
fn unc_show() {
    let inspection = Inspection::default()
        .variable("Lt")
        .at(&[("wavelength", 0)])
        .at(&[("wavelength", 5)]);
    let report = unc::show(&Netcdf::file(SPECTRA), &inspection, &Options::default());
    assert_report("unc-show", &report.unwrap());
}

#[test]
fn unc_propagate() {
    let spectra = Netcdf::file(SPECTRA);
    let propagation = Propagation::equations(&["Rrs = (Lt - rho*Li)/Es"]).unit("sr-1");
    let report = unc::propagate(&spectra, &propagation, None, &Options::default());
    assert_report("unc-propagate", &report.unwrap());
}
