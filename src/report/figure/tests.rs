//! Figures are read back from their scenes, as a reader would from the page.

use super::clip::{Bounds, dashes_of, simplified};
use super::scene::{Label, Point, Shape};
use super::text::{EM, Line, numeral};
use super::*;
use crate::report::typeset::Typeset;
use crate::study::figures::{Format, StatedFigures};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;

fn settings(section: serde_json::Value) -> FigureSettings {
    let stated = StatedFigures::of_json("test", &section);
    FigureSettings::default().overlaid([&stated]).unwrap()
}

fn chart(y: Axis, series: Vec<Series>) -> Figure {
    let x = Axis::linear("x");
    Chart { x, y, series }.figure("f", "")
}

fn dots(points: &[Point]) -> Series {
    Series::new("dots", Mark::Dots, BLUE, points.to_vec())
}

fn spelt(line: &Line) -> String {
    line.0.iter().map(|letter| letter.character).collect()
}

fn centres(scene: &Scene) -> Vec<Point> {
    let of_shape = |shape: &Shape| match shape {
        Shape::Dots { centres, .. } => centres.clone(),
        _ => Vec::new(),
    };
    scene.shapes.iter().flat_map(of_shape).collect()
}

fn extent_of(label: &Label) -> Bounds {
    let (x, y) = label.start();
    let length = label.line.width();
    let height = 0.75 * EM;
    let [left, top, right, bottom] = if label.is_turned {
        [x - height, y - length, x, y]
    } else {
        [x, y - height, x + length, y]
    };
    Bounds {
        left,
        top,
        right,
        bottom,
    }
}

fn assert_legible(scene: &Scene) {
    for (place, label) in scene.labels.iter().enumerate() {
        let own = extent_of(label);
        let text = spelt(&label.line);
        let slack = 1e-6;
        assert!(
            own.left > -slack && own.right < scene.width + slack,
            "{text} is cut"
        );
        assert!(
            own.top > -slack && own.bottom < scene.height,
            "{text} is cut"
        );
        for earlier in &scene.labels[..place] {
            let other = extent_of(earlier);
            let is_apart = own.right <= other.left
                || other.right <= own.left
                || own.bottom <= other.top
                || other.bottom <= own.top;
            assert!(is_apart, "{text} meets {}", spelt(&earlier.line));
        }
    }
}

#[test]
fn a_point_stands_at_the_labels_of_its_values() {
    let figure = chart(
        Axis::logarithmic("y"),
        vec![dots(&[(0.0, 0.01), (20.0, 10.0), (50.0, 1e4)])],
    );
    let scene = figure.scene(&FigureSettings::default());
    let label = |text: &str| {
        extent_of(
            scene
                .labels
                .iter()
                .find(|own| spelt(&own.line) == text)
                .unwrap(),
        )
    };
    // The first dot is the legend's.
    let (x, y) = centres(&scene)[2];
    let across = label("20");
    assert!((x - across.left.midpoint(across.right)).abs() < 1e-9);
    let up = scene
        .labels
        .iter()
        .map(|own| (spelt(&own.line), extent_of(own)));
    let beside: Vec<_> = up
        .filter(|(_, own)| (own.top..own.bottom).contains(&y) && own.left > EM + 3.0)
        .collect();
    assert_eq!(beside[0].0, "10");
}

#[test]
fn a_column_is_252_points_with_labels_of_8_in_every_format() {
    let scene =
        chart(Axis::linear("y"), vec![dots(&[(0.0, 0.0)])]).scene(&FigureSettings::default());
    let svg = scene.svg();
    assert!(svg.contains(r#"width="252pt""#) && svg.contains(r#"viewBox="0 0 252 "#));
    assert!(svg.contains(r#"font-size="8""#));
    let pdf = scene.encoded(Format::Pdf).unwrap();
    let text = String::from_utf8_lossy(&pdf);
    assert!(text.contains("/MediaBox [0 0 252 ") && text.contains("/FontFile2"));
    // The whole font has 757 kB.
    assert!(!text.contains("/Image") && pdf.len() < 20_000);
    let png = std::io::Cursor::new(scene.encoded(Format::Png).unwrap());
    let reader = ::png::Decoder::new(png).read_info().unwrap();
    assert_eq!(reader.info().width, 1050);
    assert_eq!(reader.info().pixel_dims.unwrap().xppu, 11811);
}

#[test]
fn a_larger_font_keeps_the_width() {
    let figure = chart(Axis::linear("y"), vec![dots(&[(0.0, 0.0)])]);
    let scene = figure.scene(&settings(json!({"font_size": 12, "width": "127 mm"})));
    assert!((scene.width * scene.scale - 360.0).abs() < 1e-9);
    assert_eq!(scene.scale * EM, 12.0);
}

#[test]
fn series_of_one_colour_differ_by_dash_or_marker() {
    let marks = [
        Mark::Line,
        Mark::Dots,
        Mark::Line,
        Mark::AtY,
        Mark::DottedLine,
    ]
    .repeat(3);
    let series = |(number, mark): (usize, Mark)| Series::new(number.to_string(), mark, BLACK, []);
    let all: Vec<_> = marks.into_iter().enumerate().map(series).collect();
    let pens = pen::pens(&all.iter().collect::<Vec<_>>());
    let look = |pen: &pen::Pen| (pen.line.map(|line| line.dashes), pen.marker);
    for (place, pen) in pens.iter().enumerate() {
        assert!(
            pens[..place].iter().all(|other| look(other) != look(pen)),
            "{place}"
        );
    }
}

#[test]
fn greyscale_leaves_no_colour() {
    let figure = chart(Axis::linear("y"), vec![dots(&[(0.0, 0.0)])]);
    let has_colour = |greyscale: bool| {
        let svg = figure
            .scene(&settings(json!({"greyscale": greyscale})))
            .svg();
        let mut strokes = svg.split("stroke=\"#").skip(1);
        strokes.any(|code| code[..2] != code[2..4] || code[..2] != code[4..6])
    };
    assert!(has_colour(false) && !has_colour(true));
}

#[test]
fn a_point_beyond_the_limits_is_left_out_and_not_moved() {
    let figure = chart(
        Axis::linear("y"),
        vec![dots(&[(0.0, 0.5), (1.0, 1.0), (2.0, 9.0)])],
    );
    let count = |section| centres(&figure.scene(&settings(section))).len();
    assert_eq!(count(json!({})), 4);
    assert_eq!(count(json!({"named": {"f": {"y_limits": [0, 1]}}})), 3);
}

#[test]
fn a_line_is_cut_where_it_crosses_the_frame() {
    let bounds = Bounds {
        left: 0.0,
        top: 0.0,
        right: 4.0,
        bottom: 1.0,
    };
    let stretches = bounds.clip(&[(0.0, 0.0), (2.0, 2.0), (4.0, 0.0)]);
    let ends = stretches
        .concat()
        .into_iter()
        .map(|(x, y)| ((x * 1e3).round(), (y * 1e3).round()));
    assert_eq!(stretches.len(), 2);
    assert_eq!(
        ends.collect::<Vec<_>>(),
        [(0.0, 0.0), (1e3, 1e3), (3e3, 1e3), (4e3, 0.0)]
    );
}

#[test]
fn dashes_go_round_corners_and_only_unseen_points_are_dropped() {
    let corner = [(0.0, 0.0), (4.0, 0.0), (4.0, 4.0)];
    let dashes = dashes_of(&corner, &[5.0, 1.0]);
    assert_eq!(
        dashes,
        [
            vec![(0.0, 0.0), (4.0, 0.0), (4.0, 1.0)],
            vec![(4.0, 2.0), (4.0, 4.0)]
        ]
    );
    assert_eq!(
        simplified(&[(0.0, 0.0), (1.0, 0.0), (4.0, 0.0), (4.0, 4.0)]),
        corner
    );
    let there_and_back = [(0.0, 0.0), (5.0, 0.0), (1.0, 0.0)];
    assert_eq!(simplified(&there_and_back), there_and_back);
}

#[test]
fn a_logarithmic_axis_has_minor_ticks_and_a_linear_one_none() {
    let minor = |axis: Axis| {
        axis.between([0.5, 30.0])
            .fit([].into_iter())
            .minor_ticks()
            .len()
    };
    // 0.5 to 0.9, 1 to 9, and 10 to 30.
    assert_eq!(minor(Axis::logarithmic("")), 5 + 9 + 3);
    assert_eq!(minor(Axis::linear("")), 0);
}

#[test]
fn ticks_share_one_power_of_ten_and_the_decimals_of_their_step() {
    for (limits, expected) in [
        ([0.0, 4e-11], "0 2×10−11 4×10−11"),
        ([0.5e10, 1.5e10], "0.5×1010 1.0×1010 1.5×1010"),
        ([-0.1, 0.1], "−0.1 0 0.1"),
        ([1000.01, 1000.05], "1000.02 1000.04"),
    ] {
        let axis = Axis::linear("").between(limits);
        let ticks = axis.fit([].into_iter()).ticks(3);
        let labels: Vec<_> = ticks.iter().map(|tick| spelt(&tick.label)).collect();
        assert_eq!(labels.join(" "), expected);
    }
}

#[test]
fn symbols_are_set_and_a_user_s_name_is_not() {
    let y = Axis::linear(Typeset::markup("u_model"));
    let series = Series::new("u_model <&>", Mark::Dots, BLUE, [(-1.0, 0.0), (1.0, 1.0)]);
    let svg = chart(y, vec![series])
        .scene(&FigureSettings::default())
        .svg();
    assert!(
        svg.contains(
            r#"<tspan font-style="italic">u</tspan><tspan font-size="6.4" dy="1.6">model<"#
        )
    );
    assert!(svg.contains(">u_model &lt;&amp;&gt;<") && svg.contains(">−1.0<"));
    assert_eq!(numeral("-2.5e-7").plain(), "−2.5×10^−7");
}

#[test]
fn panels_share_their_scale_unless_set_apart() {
    let panel = |top: f64| Panel {
        title: String::new(),
        series: vec![dots(&[(0.0, 0.0), (1.0, top)])],
    };
    let panels = Panels::new(
        Axis::linear("x"),
        Axis::linear("y"),
        vec![panel(1.0), panel(4.0)],
    );
    let ratio = |panels: Panels| {
        let scene = panels.figure("f", "").scene(&FigureSettings::default());
        let ys: Vec<_> = centres(&scene).into_iter().map(|(_, y)| y).collect();
        (ys[3] - ys[4]) / (ys[1] - ys[2])
    };
    assert!((ratio(panels.clone()) - 4.0).abs() < 1e-9);
    assert!((ratio(panels.apart()) - 1.0).abs() < 1e-9);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        cases: 100,
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn labels_stay_on_the_page_and_apart(
        names in proptest::collection::vec("[a-zA-Z_][a-zA-Z_ ]{0,40}", 1..12),
        power in -30..30,
        low in -10.0..10.0f64,
        span in 0.01..100.0f64,
        font_size in 7..11,
    ) {
        let value = |place: usize| (low + span * place as f64) * 10f64.powi(power);
        let points = || (0..names.len().max(2)).map(|place| (place as f64, value(place)));
        let name = &names[0];
        let swapped = Series::new(name, Mark::Bars, RED, points().take(names.len()).map(|(x, y)| (y, x)));
        let upright = Series::new(name, Mark::Line, RED, points());
        let both = Series::new(name, Mark::Dots, RED, points().map(|(_, y)| (y, y)));
        let charts = [
            Chart { x: Axis::from_zero(name), y: Axis::categories(&names), series: vec![swapped] },
            Chart { x: Axis::categories(&names), y: Axis::linear(name), series: vec![upright] },
            Chart { x: Axis::linear(name), y: Axis::logarithmic(name), series: vec![both] },
        ];
        let stated = settings(json!({"font_size": font_size}));
        for chart in charts {
            assert_legible(&chart.figure("f", "").scene(&stated));
        }
        let margin = |title: &str| Margin { title: title.into(), texts: vec!["100.0".into(); names.len()] };
        let grid = Grid {
            names: names.clone(),
            counts: vec![vec![power.unsigned_abs().pow(4) as usize; names.len()]; names.len()],
            across: "predicted class".into(),
            down: "true class".into(),
            last_column: margin("recall /\u{a0}%"),
            last_row: margin("precision /\u{a0}%"),
        };
        assert_legible(&Plot::Grid(grid).scene("f", &stated));
    }
}
