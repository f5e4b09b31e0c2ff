use super::*;

/// Devices whose offsets have a standard deviation of 0.4, and whose readings one of 0.2.
fn devices(count: usize, each: usize, seed: u64) -> Instances {
    let offsets = noise(count, Seed(seed).child("offsets").0);
    let error = |row: Row| 0.4 * offsets[row.number / each] + 0.2 * row.z;
    Instances {
        groups: (0..count * each)
            .map(|row| (row / each).to_string())
            .collect(),
        inputs: Vec::new(),
        ..in_the_field(count * each, seed, error)
    }
}

#[test]
fn five_devices_give_few_degrees_of_freedom_and_intervals_that_hold_on_others() {
    let coverage = |seed| {
        held(
            &curve_of(&devices(5, 30, seed)),
            &devices(200, 1, seed + 1000),
        )
    };
    assert_near(mean_over_seeds(150, coverage), 0.95, 0.02);
    assert!(curve_of(&devices(5, 500, 1)).dof() < 15.0);
}

#[test]
fn the_parts_between_and_within_groups_are_found() {
    let found = calibrated(&devices(150, 10, 1));
    let parts = found.groups.unwrap();
    assert_near(parts.u_between, 0.4, 0.05);
    assert_near(parts.u_within, 0.2, 0.015);
    assert_eq!(found.by_group.len(), 150);
}

#[test]
fn confidence_limits_count_groups_and_not_rows() {
    let grouped = devices(8, 250, 1);
    let ungrouped = Instances {
        groups: Vec::new(),
        ..grouped.clone()
    };
    let width = |instances: &Instances| {
        let [low, high] = calibrated(instances).rmse_corrected_interval;
        high - low
    };
    assert!(width(&grouped) > 5.0 * width(&ungrouped));
}

#[test]
fn one_group_establishes_nothing_and_devices_that_are_not_named_are_noticed() {
    assert!(verdict(&devices(1, 200, 1)).fails(CheckKind::Groups));
    assert!(!verdict(&devices(6, 50, 1)).fails(CheckKind::Groups));
    let unnamed = Instances {
        groups: Vec::new(),
        ..devices(6, 50, 1)
    };
    assert!(verdict(&unnamed).fails(CheckKind::Stability));
}

#[test]
fn stability_fails_on_a_wandering_error_unless_its_order_means_nothing() {
    let mut wandering = in_the_field(500, 1, |row| (row.number as f64 / 40.0).sin() + row.z);
    assert!(verdict(&wandering).fails(CheckKind::Stability));
    wandering.lines.clear();
    assert!(!verdict(&wandering).fails(CheckKind::Stability));
}

#[test]
fn stability_holds_for_rows_that_are_sorted_by_their_reference() {
    let sorted = |instances: Instances| Instances {
        lines: instances.lines.clone(),
        ..instances.select(&crate::quantity::statistics::ascending(
            &instances.references,
        ))
    };
    let designed = sorted(at_levels(20, 1, |r, z| r + 0.2 * (3.0 * r).sin() + 0.1 * z));
    let shrunk = sorted(in_the_field(500, 1, |row| {
        0.4 * (50.0 - row.reference) + 15.0 * row.z
    }));
    assert!(!verdict(&designed).fails(CheckKind::Stability));
    assert!(!verdict(&shrunk).fails(CheckKind::Stability));
}

/// 1200 rows at the times 0, 1, …: the first half calibrates, and the second comes later.
fn series(seed: u64, drift: impl Fn(usize) -> f64) -> [Instances; 2] {
    let all = Instances {
        times: (0..1200).map(f64::from).collect(),
        inputs: Vec::new(),
        ..in_the_field(1200, seed, |row| drift(row.number) + 0.3 * row.z)
    };
    [0..600, 600..1200].map(|rows| all.select(&rows.collect::<Vec<_>>()))
}

fn random_walk(seed: u64) -> [Instances; 2] {
    let steps = noise(1200, Seed(seed).child("walk").0);
    let walk: Vec<_> = (steps.iter())
        .scan(0.0, |sum, step| {
            *sum += 0.05 * step;
            Some(*sum)
        })
        .collect();
    series(seed, |row| walk[row])
}

#[test]
fn drift_keeps_the_coverage_of_a_random_walk_that_a_random_split_loses() {
    let coverage = |seed, is_timed: bool| {
        let [mut earlier, later] = random_walk(seed);
        if !is_timed {
            earlier.times.clear();
        }
        held(&curve_of(&earlier), &later)
    };
    assert_near(
        mean_over_seeds(60, |seed| coverage(seed, true)),
        0.95,
        0.035,
    );
    assert!(mean_over_seeds(60, |seed| coverage(seed, false)) < 0.75);
}

#[test]
fn a_steady_trend_is_taken_to_go_on() {
    let [earlier, later] = series(1, |row| 0.005 * row as f64);
    let curve = curve_of(&earlier);
    let drift = curve.drift.as_ref().unwrap();
    assert_near(drift.trend, 0.005, 0.0005);
    assert!(held(&curve, &later) > 0.95);
    assert!(drift.supports(1190.0) && !drift.supports(1210.0));
}

#[test]
fn a_scatter_that_has_grown_is_not_averaged_away() {
    let coverage = |seed| {
        let wear = noise(1200, Seed(seed).child("wear").0);
        let [earlier, later] = series(seed, |row| if row < 480 { 0.0 } else { 0.6 * wear[row] });
        held(&curve_of(&earlier), &later)
    };
    // The mean scatter of the calibration would hold 77 %. Drift's few degrees of freedom
    // widen the interval beyond the 95 % that a known scatter would give.
    assert!((0.94..0.99).contains(&mean_over_seeds(20, coverage)));
}

#[test]
fn a_stable_series_pays_little_for_drift() {
    let ratio = |seed| {
        let [earlier, _] = series(seed, |_| 0.0);
        curve_of(&earlier).typical_budget(50.0, Some(1199.0)).u() / 0.3
    };
    assert_near(mean_over_seeds(30, ratio), 1.0, 0.05);
}

#[test]
fn devices_that_drift_apart_are_seen_although_their_mean_is_at_rest() {
    let [mut earlier, _] = series(
        1,
        |row| if row % 2 == 0 { 0.004 } else { -0.004 } * row as f64,
    );
    earlier.groups = (0..600).map(|row| (row % 2).to_string()).collect();
    assert_near(curve_of(&earlier).drift.unwrap().trend.abs(), 0.004, 0.0005);
}
