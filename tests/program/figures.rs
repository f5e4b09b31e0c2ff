//! The settings of figures, and drawing a finished run again.

use crate::sandbox::{Sandbox, assert_warns, csv, scatter};
use std::fs;

const BUDGET: &str = "model.equations = ['y = 2*a']\ninputs.a = { value = 1, u = 3 }\n\
                      propagation.draws = 2000\n";

/// A finished budget in the folder `o`.
fn finished(figures: &str) -> Sandbox {
    let sandbox = Sandbox::with_study(&format!("{BUDGET}[figures]\n{figures}"));
    sandbox.text("budget study.toml --out o");
    sandbox
}

fn bytes(sandbox: &Sandbox, name: &str) -> Vec<u8> {
    fs::read(sandbox.path(name)).unwrap()
}

#[test]
fn a_run_is_drawn_again_byte_for_byte_without_its_study() {
    let sandbox = finished("named.histogram.x_label = 'gain'");
    fs::remove_file(sandbox.path("study.toml")).unwrap();
    sandbox.text("draw o --out again");
    for name in [
        "histogram.pdf",
        "histogram.png",
        "contributions.svg",
        "tree.svg",
    ] {
        let [first, second] =
            ["o", "again"].map(|own| bytes(&sandbox, &format!("{own}/figures/{name}")));
        assert!(first == second, "{name}");
    }
    assert!(
        sandbox
            .read("again/figures/histogram.svg")
            .contains(">gain<")
    );
}

#[test]
fn drawing_in_place_changes_only_the_images() {
    let sandbox = finished("formats = ['svg', 'pdf']\nwidth = '300 pt'");
    let others = [
        "report.html",
        "result.json",
        "figures/histogram.csv",
        "figures/plots.json.gz",
    ];
    let read_others = || others.map(|name| bytes(&sandbox, &format!("o/{name}")));
    let before = read_others();
    sandbox.text("draw o --figures formats=svg --figures named.histogram.x_limits=-70,70");
    let svg = sandbox.read("o/figures/histogram.svg");
    assert!(svg.contains(r#"width="300pt""#) && svg.contains(">−60<"));
    assert!(!sandbox.path("o/figures/histogram.pdf").exists() && read_others() == before);
    // The folder is still the job's own.
    sandbox.text("budget study.toml --out o");
    assert!(!sandbox.read("o/figures/histogram.svg").contains(">−60<"));
}

#[test]
fn an_edited_figure_and_another_report_are_not_drawn_over() {
    let sandbox = finished("formats = 'svg'");
    sandbox.text("budget study.toml --out other");
    sandbox.assert_refused("draw o --out other", "holds another report");
    sandbox.write("o/figures/tree.svg", "mine");
    let before = sandbox.read("o/figures/histogram.svg");
    sandbox.assert_refused("draw o --figures greyscale", "changed after mlgum wrote");
    assert_eq!(sandbox.read("o/figures/tree.svg"), "mine");
    assert_eq!(sandbox.read("o/figures/histogram.svg"), before);
}

#[test]
fn a_folder_that_cannot_be_drawn_says_why() {
    let sandbox = finished("formats = 'svg'");
    let store = "o/figures/plots.json.gz";
    let whole = bytes(&sandbox, store);
    sandbox.write(store, &whole[..whole.len() / 2]);
    sandbox.assert_refused("draw o", "plots.json.gz: the file is damaged");

    let mut later = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    serde_json::to_writer(&mut later, &serde_json::json!({"format_version": 2})).unwrap();
    sandbox.write(store, later.finish().unwrap());
    sandbox.assert_refused("draw o", "stored in format 2");

    fs::remove_file(sandbox.path(store)).unwrap();
    sandbox.assert_refused("draw o", "earlier releases did not write");
    sandbox.assert_refused("draw nowhere", "there is no report here");
}

#[test]
fn every_kind_of_plot_in_the_first_format_is_still_drawn() {
    let sandbox = Sandbox::new();
    let stored = include_bytes!("../fixtures/plots-1/plots.json.gz");
    fs::create_dir_all(sandbox.path("o/figures")).unwrap();
    sandbox.write("o/figures/plots.json.gz", stored);
    sandbox.text("draw o --figures formats=svg");
    for (name, label) in [
        ("contributions", ">K_uniformity<"),
        ("tree", ">K_uniformity: 28.1 %<"),
        ("confusion", ">predicted class<"),
        ("correlation-1-1", ">wavelength / nm<"),
    ] {
        let svg = sandbox.read(&format!("o/figures/{name}.svg"));
        assert!(svg.contains(label), "{name}");
    }
}

#[test]
fn a_change_that_does_nothing_is_pointed_out() {
    let sandbox = finished("formats = 'svg'");
    let slip = "--figures named.histogrm.x_label=a";
    assert_warns(
        &sandbox.json(&format!("budget study.toml {slip}")),
        "did you mean `histogram`?",
    );
    sandbox.assert_refused(&format!("draw o {slip}"), "did you mean `histogram`?");
    sandbox.assert_refused(
        "draw o --figures named.contributions.y_limits=0,1",
        "`y_limits`",
    );
    sandbox.assert_refused(
        "draw o --figures named.tree.legend.randon=A",
        "did you mean `random`?",
    );
}

#[test]
fn bad_settings_are_refused_at_their_line() {
    for (setting, said) in [
        ("width = 3.5", "with its unit"),
        ("font_size = 30", "leave no room"),
        ("formats = []", "`formats` is empty"),
        ("grayscale = true", "did you mean `greyscale`?"),
        ("named.tree.x_limits = [1, 0]", "the lower first"),
    ] {
        let sandbox = Sandbox::with_study(&format!("{BUDGET}figures.{setting}"));
        sandbox.assert_refused("budget study.toml", said);
        sandbox.assert_refused("budget study.toml", "study.toml:4:");
    }
}

#[test]
fn each_stage_has_a_panel_of_its_bias_and_the_uncertainty_of_its_means() {
    let sandbox = Sandbox::with_study(
        "measurand.name = 'y'\ncalibration.data = 't.csv'\nfigures.formats = 'svg'\n\
         [[stages]]\nname = 'rough'\nmodel.equations = ['y = x + 3']\n\
         [[stages]]\nname = 'fine'\nmodel.equations = ['y = x']",
    );
    // Ten levels of ten rows, whose errors are ±1: s/√M is √(10/9)/√10 = 1/3.
    let row = |i: usize| format!("{},{}", i / 10 * 10 + i % 2 * 2, i / 10 * 10 + 1);
    sandbox.write("t.csv", csv("x,y", 100, row));
    sandbox.text("audit study.toml --out o");
    let drawn = sandbox.read("o/figures/stages-calibration.csv");
    for (start, expected) in [
        ("(a) rough,bias,", 3.0),
        ("(b) fine,bias,", 0.0),
        ("(a) rough,standard uncertainty u_mean,", 1.0 / 3.0),
    ] {
        let rows = drawn.lines().filter(|line| line.starts_with(start));
        let values: Vec<f64> = rows
            .map(|row| row.rsplit(',').next().unwrap().parse().unwrap())
            .collect();
        assert_eq!(values.len(), 10, "{start}");
        assert!(
            values.iter().all(|value| (value - expected).abs() < 1e-9),
            "{start}"
        );
    }
    assert!(sandbox.read("o/figures/stages.svg").contains(">estimate<"));
}

#[test]
fn a_command_without_a_study_takes_a_file_of_settings() {
    let sandbox = Sandbox::new();
    let row = |i: usize| format!("{},{}", i / 10, (i / 10) as f64 + 0.1 * scatter(i));
    sandbox.write("t.csv", csv("r,p", 100, row));
    sandbox.write(
        "paper.toml",
        "[figures]\nformats = 'svg'\nnamed.uncertainty.legend.u_model = 'ours'",
    );
    sandbox.text("calibrate t.csv --reference r --prediction p --figures paper.toml --out o");
    assert!(sandbox.read("o/figures/uncertainty.svg").contains(">ours<"));
    assert!(sandbox.read("o/report.html").contains(">ours<"));
    assert!(!sandbox.path("o/figures/uncertainty.png").exists());
}

#[test]
fn a_spectrum_is_drawn_against_its_wavelengths() {
    let sandbox = Sandbox::new();
    sandbox.write("r.nc", include_bytes!("../../experiments/radiometry.nc"));
    sandbox.text("unc show r.nc --figures formats=svg --out o");
    let drawn = sandbox.read("o/figures/components-1-1.csv");
    assert!(drawn.starts_with("series,wavelength / nm,") && drawn.contains("\ntotal,700,"));
    assert!(
        sandbox
            .read("o/figures/correlation-1-1.svg")
            .contains(">400<")
    );
}
