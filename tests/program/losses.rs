//! No output replaces or removes an input, or a file that mlgum did not write.

use crate::sandbox::*;
use mlgum::{Calibration, Destination, Options, Table};
use std::fs;

const CALIBRATE: &str = "--reference r --prediction p";
const PMFS: &str = "crop,forest\n0.7,0.3\n0.4,0.6\n";
/// Reads what `score land.csv` writes by default.
const BUDGET: &str = r#"
model.equations = ['y = x*(c == "crop")']
inputs.x = { value = 2, u = 0.1 }
inputs.c.pmf = { file = "out/land/tables/rows.csv", row = 1 }
propagation.draws = 1000
"#;

fn predictions() -> String {
    let row = |i: usize| format!("{},{}", i % 6, (i % 6) as f64 + 0.1 * scatter(i));
    csv("r,p", 60, row)
}

/// A sandbox with `plant.csv`, and a model of it in `m`.
fn calibrated() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("plant.csv", predictions());
    sandbox.text(&format!("calibrate plant.csv {CALIBRATE} --out m"));
    sandbox
}

fn scored() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("land.csv", PMFS);
    sandbox.write("land.toml", BUDGET);
    sandbox.text("score land.csv");
    sandbox
}

/// Rewrites a folder's list as the first release wrote it: bare names, and no `measured.csv`.
fn list_as_first_release(sandbox: &Sandbox, folder: &str) {
    let path = format!("{folder}/.mlgum-files");
    let list = sandbox.read(&path);
    let names = list.lines().filter_map(|line| line.split_once("  "));
    let names = names.map(|(_, name)| name);
    let names: Vec<_> = names.filter(|&name| name != "measured.csv").collect();
    sandbox.write(&path, names.join("\n"));
}

#[test]
fn an_input_that_an_earlier_report_wrote_is_neither_removed_nor_replaced() {
    let sandbox = scored();
    let rows = sandbox.read("out/land/tables/rows.csv");
    let again = "score out/land/../land/tables/rows.csv --classes crop,forest --out out/land";
    sandbox.assert_refused(again, "`tables/rows.csv`, which this job reads");
    for _ in 0..2 {
        sandbox.text("budget land.toml --out out/land");
    }
    assert_eq!(sandbox.read("out/land/tables/rows.csv"), rows);
    assert!(!sandbox.path("out/land/tables/statistics.csv").exists());
}

#[test]
fn a_study_stops_when_it_reads_the_model_that_its_report_would_replace() {
    let sandbox = calibrated();
    let study = "model.saved = 'm/model.mlgum'\nmeasurand.name = 'r'\n\
                 calibration.data = 'plant.csv'";
    sandbox.write("again.toml", study);
    sandbox.assert_refused("audit again.toml --out m", "this job reads the file");
}

#[test]
fn a_default_folder_belongs_to_one_job() {
    let sandbox = scored();
    fs::create_dir(sandbox.path("later")).unwrap();
    sandbox.write("later/land.csv", PMFS);
    for (arguments, folder) in [
        ("budget land.toml", "land-budget"),
        ("score later/land.csv", "land-score"),
        ("score ./land.csv --seed 2", "land"),
        ("budget land.toml", "land-budget"),
    ] {
        let said = sandbox.text(arguments);
        let report = format!("Report: out/{folder}/report.html");
        assert!(said.contains(&report), "{arguments}: {said}");
    }
}

#[test]
fn an_edited_file_is_not_replaced_and_is_no_leftover() {
    let sandbox = scored();
    sandbox.write("out/land/tables/statistics.csv", "my notes");
    let refusal = "`tables/statistics.csv`, which changed after mlgum wrote";
    sandbox.assert_refused("score land.csv", refusal);
    sandbox.text("budget land.toml --out out/land");
    assert_eq!(sandbox.read("out/land/tables/statistics.csv"), "my notes");

    // Another job's names are known only afterwards, so its answer is shown first.
    let run = sandbox.run("score land.csv --out out/land");
    assert!(String::from_utf8_lossy(&run.stderr).contains(refusal));
    assert_eq!(run.status.code(), Some(2));
    assert_eq!(sandbox.read("out/land/tables/statistics.csv"), "my notes");
}

#[test]
fn the_files_that_a_command_is_refused_for_beforehand_are_ones_that_it_writes() {
    let sandbox = scored();
    sandbox.write("plant.csv", predictions());
    fs::create_dir_all(sandbox.path("mine/tables")).unwrap();
    let calibrate = format!("calibrate plant.csv {CALIBRATE}");
    for (arguments, name) in [
        (&calibrate[..], "tables/levels.csv"),
        (&calibrate[..], "model.mlgum"),
        ("score land.csv", "tables/rows.csv"),
        ("budget land.toml", "tables/inputs.csv"),
    ] {
        let path = format!("mine/{name}");
        sandbox.write(&path, "mine");
        sandbox.assert_refused(&format!("{arguments} --out mine"), name);
        fs::remove_file(sandbox.path(&path)).unwrap();
        sandbox.text(&format!("{arguments} --out free"));
        assert!(sandbox.path("free").join(name).exists(), "{name}");
    }
    sandbox.assert_refused("score land.csv --out land.toml", "a file stands where");
}

#[test]
fn a_single_file_replaces_only_an_earlier_one_of_mlgums() {
    let sandbox = calibrated();
    for name in ["t.csv", "t.parquet", "t.nc"] {
        let measure = format!("measure m/model.mlgum plant.csv --out {name}");
        sandbox.text(&measure);
        sandbox.text(&measure);
        sandbox.write(name, "mine");
        sandbox.assert_refused(&measure, "mlgum did not write");
        assert_eq!(sandbox.read(name), "mine");
    }
    assert!(!sandbox.path(".mlgum-files").exists());

    sandbox.text("measure m/model.mlgum plant.csv --out own.csv");
    sandbox.assert_refused("measure m/model.mlgum own.csv --out own.csv", "is read");
    let table = sandbox.read("own.csv");
    for edited in [",checked\n", "\r\n"].map(|ending| table.replace('\n', ending)) {
        sandbox.write("own.csv", edited);
        sandbox.assert_refused("measure m/model.mlgum plant.csv --out own.csv", "changed");
    }

    let field = include_bytes!("../../experiments/ideal-gas.nc");
    sandbox.write("gas.nc", field);
    sandbox.write("other.nc", field);
    let propagate = "unc propagate gas.nc --equation y=2*T --out";
    sandbox.assert_refused(&format!("{propagate} other.nc"), "mlgum did not write");
    for _ in 0..2 {
        sandbox.text(&format!("{propagate} y.nc"));
    }
}

#[test]
fn a_measured_table_in_a_folder_outlasts_reports_and_is_not_replaced_once_edited() {
    let sandbox = calibrated();
    sandbox.text("measure m/model.mlgum plant.csv --out m");
    sandbox.text(&format!("calibrate plant.csv {CALIBRATE} --out m"));
    let edited = sandbox.read("m/measured.csv").replace("false", "true");
    sandbox.write("m/measured.csv", edited);
    sandbox.assert_refused("measure m/model.mlgum plant.csv --out m", "changed after");
}

#[test]
fn folders_of_the_first_release_are_renewed_by_their_own_job_alone() {
    let sandbox = calibrated();
    sandbox.write("land.csv", PMFS);
    sandbox.write("land.toml", BUDGET);
    for (arguments, folder) in [
        ("score land.csv", "out/land"),
        ("measure m/model.mlgum plant.csv", "out/plant"),
    ] {
        sandbox.text(arguments);
        list_as_first_release(&sandbox, folder);
        let report = format!("Report: {folder}/report.html");
        assert!(sandbox.text(arguments).contains(&report));
        list_as_first_release(&sandbox, folder);
    }
    assert!(sandbox.text("budget land.toml").contains("land-budget"));
}

#[test]
fn one_experiment_leaves_the_others_and_an_index_of_all() {
    let sandbox = Sandbox::new();
    sandbox.text("reproduce pmfs --out reports");
    sandbox.text("reproduce ideal-gas --out reports");
    assert!(sandbox.path("reports/pmfs/report.html").exists());
    assert!(sandbox.read("reports/README.md").contains("ideal-gas"));

    // A clone has the list, and only some of the files.
    fs::create_dir_all(sandbox.path("clone/lamp")).unwrap();
    let list = include_str!("../../reports/.mlgum-files");
    let index = include_str!("../../reports/README.md");
    let other = include_str!("../../reports/lamp/README.md");
    sandbox.write("clone/.mlgum-files", list);
    sandbox.write("clone/README.md", index);
    sandbox.write("clone/lamp/README.md", other);
    for _ in 0..2 {
        let said = sandbox.text("reproduce pmfs --out clone");
        assert!(said.contains("clone/pmfs/report.html"), "{said}");
        assert_eq!(sandbox.read("clone/README.md"), index);
        assert_eq!(sandbox.read("clone/lamp/README.md"), other);
    }
    let list = sandbox.read("clone/.mlgum-files");
    let skipped = sandbox.text("reproduce ppg --out clone");
    assert!(!skipped.contains("Report:"), "{skipped}");
    assert_eq!(sandbox.read("clone/.mlgum-files"), list);
}

#[test]
fn the_library_refuses_the_same() {
    let sandbox = calibrated();
    let options = Options::default();
    let levels = Table::file(sandbox.path("m/tables/levels.csv"));
    sandbox.write("m/tables/levels.csv", predictions());
    let report = mlgum::calibrate(&levels, &Calibration::new("r", "p"), &options).unwrap();
    let refusal = report.save(sandbox.path("m")).unwrap_err().to_string();
    assert!(refusal.contains("which this job reads"), "{refusal}");

    let model = report.model().unwrap();
    let mine = Destination::File(sandbox.path("plant.csv"));
    let refusal = mlgum::measure(&model, &levels, &mine, &options).unwrap_err();
    assert!(refusal.to_string().contains("mlgum did not write"));
    assert_eq!(sandbox.read("plant.csv"), predictions());
}
