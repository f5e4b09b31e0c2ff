use crate::sandbox::*;

#[test]
fn the_report_folder_is_complete_and_equal_runs_give_equal_files() {
    let sandbox = Sandbox::with_study(SENSOR);
    assert!(
        sandbox
            .text("audit study.toml")
            .starts_with("y = 40.00, u = 0.20      The GUM assumption holds.")
    );
    sandbox.text("audit study.toml --out again --threads 1");
    for name in [
        "report.html",
        "result.json",
        "tables/levels.csv",
        "figures/bias.svg",
        "figures/bias.png",
        "figures/bias.csv",
    ] {
        let [first, second] = ["out/study", "again"]
            .map(|folder| std::fs::read(sandbox.path(&format!("{folder}/{name}"))).unwrap());
        assert!(first.len() > 500 && first == second, "{name}");
    }
}

#[test]
fn json_writes_nothing_and_records_the_checksum_of_what_was_read() {
    let sandbox = Sandbox::with_study(
        "model.equations = [\"PE = 497 - 2.2*AT\"]\n\
         calibration = { data = \"builtin:ccpp\", level_width = 1 }",
    );
    let result = sandbox.json("audit study.toml");
    assert!(!sandbox.path("out").exists());
    assert!(
        include_str!("../../datasets/README.md")
            .contains(at(&result, "provenance.files.0.sha256").as_str().unwrap())
    );
    assert_warns(&result, "not tested");
}

#[test]
fn a_failed_run_leaves_the_earlier_report_and_a_good_one_removes_only_its_own_leftovers() {
    let sandbox = Sandbox::with_study(&format!("{SENSOR}[[stages]]\n[[stages]]"));
    sandbox.text("audit study.toml --out report");
    sandbox.write("report/notes.txt", "mine");
    let earlier = sandbox.read("report/report.html");
    sandbox.write("study.toml", SENSOR.replace("2*x", "ln(-x)"));
    sandbox.assert_refused("audit study.toml --out report", "NaN");

    sandbox.write("study.toml", SENSOR);
    std::fs::create_dir(sandbox.path("report/tables/levels.csv")).unwrap();
    assert_eq!(
        sandbox.run("audit study.toml --out report").status.code(),
        Some(2)
    );
    assert_eq!(sandbox.read("report/report.html"), earlier);

    std::fs::remove_dir(sandbox.path("report/tables/levels.csv")).unwrap();
    sandbox.text("audit study.toml --out report");
    assert!(!sandbox.path("report/figures/stages.svg").exists());
    assert_eq!(sandbox.read("report/notes.txt"), "mine");
}

#[cfg(unix)]
#[test]
fn a_disk_that_fills_leaves_the_earlier_report_and_nothing_else() {
    let sandbox = Sandbox::new();
    sandbox.write("pmfs.csv", "a,b\n0.3,0.7\n0.6,0.4\n");
    sandbox.text("score pmfs.csv --out report");
    let state = || {
        (
            sandbox.read("report/result.json"),
            sandbox.path("report").read_dir().unwrap().count(),
        )
    };
    let earlier = state();
    for (rows, said) in [
        (3, "report: cannot write the report"),
        (3000, "report: cannot write the table"),
    ] {
        sandbox.write("pmfs.csv", format!("a,b\n{}", "0.2,0.8\n".repeat(rows)));
        // A limit on the size of files stands in for the disk.
        let script = "trap '' XFSZ; ulimit -f 8; exec \"$0\" score pmfs.csv --out report";
        let mut shell = std::process::Command::new("sh");
        let run = shell
            .args(["-c", script, env!("CARGO_BIN_EXE_mlgum")])
            .current_dir(sandbox.path(""))
            .output()
            .unwrap();
        let errors = String::from_utf8_lossy(&run.stderr);
        assert!(
            run.status.code() == Some(2) && errors.contains(said),
            "{errors}"
        );
        assert_eq!(errors.matches("free space").count(), 1, "{errors}");
        assert_eq!(state(), earlier);
    }
}

#[test]
fn a_report_replaces_no_file_of_the_user() {
    let sandbox = Sandbox::with_study(SENSOR);
    std::fs::create_dir(sandbox.path("tables")).unwrap();
    for name in ["result.json", "tables/levels.csv", "model.mlgum"] {
        sandbox.write(name, "mine");
        let run = sandbox.run("audit study.toml --out .");
        let errors = String::from_utf8_lossy(&run.stderr);
        assert_eq!(run.status.code(), Some(2));
        assert!(errors.contains(&format!("replace `{name}`")), "{errors}");
        assert_eq!(sandbox.read(name), "mine");
        assert!(!sandbox.path("report.html").exists());
        std::fs::remove_file(sandbox.path(name)).unwrap();
    }
}

#[test]
fn a_model_outlasts_a_report_without_one_and_can_still_be_replaced() {
    let sandbox = Sandbox::with_study(SENSOR);
    sandbox.write("pmfs.csv", "a,b\n0.3,0.7\n0.6,0.4\n");
    sandbox.text("audit study.toml --out report");
    sandbox.text("score pmfs.csv --out report");
    assert!(sandbox.path("report/model.mlgum").exists());
    sandbox.text("audit study.toml --out report");
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_mode() {
    use std::os::unix::fs::PermissionsExt;
    const PRIVATE: u32 = 0o600;
    let sandbox = Sandbox::with_study(SENSOR);
    sandbox.write("readings.csv", "x\n20\n");
    let run = || {
        sandbox.text("audit study.toml --out report");
        sandbox.text("measure report/model.mlgum readings.csv --out measured.csv");
    };
    let paths = ["report/result.json", "measured.csv"].map(|name| sandbox.path(name));
    run();
    for path in &paths {
        std::fs::set_permissions(path, PermissionsExt::from_mode(PRIVATE)).unwrap();
    }
    run();
    for path in &paths {
        let mode = path.metadata().unwrap().permissions().mode();
        assert_eq!(mode & 0o777, PRIVATE, "{path:?}");
    }
}

#[test]
fn a_closed_pipe_ends_quietly_unless_a_verdict_was_asked_for() {
    let sandbox = Sandbox::with_study(SENSOR);
    sandbox.text("audit study.toml --out report");
    let run_unread = |flags: &str| {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let arguments = format!("measure report/model.mlgum readings.csv {flags}");
        let run = sandbox.command(&arguments).stdout(writer).output().unwrap();
        (run.status.code(), String::from_utf8(run.stderr).unwrap())
    };
    // Another test's child may hold the pipe open for a moment, so the table must overfill it.
    sandbox.write("readings.csv", csv("x", 5000, |_| "20".into()));
    assert_eq!(run_unread("--out -"), (Some(0), String::new()));
    let (status, errors) = run_unread("--out - --check");
    assert_eq!(status, Some(2));
    assert!(errors.contains("stopped before its end"), "{errors}");
}

#[test]
fn users_text_stays_text() {
    let sandbox = Sandbox::with_study(&format!(
        "title = \"<script>1</script>\"\n\
         measurand.unit = \"<b>&\"\n\
         {SENSOR}[[stages]]\n\
         name = \"=1<i>\"\n\
         [[stages]]"
    ));
    sandbox.text("audit study.toml --out .");
    for name in [
        "report.html",
        "figures/stages.svg",
        "figures/stage-1-bias.svg",
    ] {
        let text = sandbox.read(name);
        assert!(
            text.contains("&lt;b&gt;&amp;")
                && !["<script", "<b>", "<i>"]
                    .iter()
                    .any(|tag| text.contains(tag)),
            "{name}"
        );
    }
    assert!(sandbox.read("tables/stages.csv").contains("\n'=1<i>,"));
}
