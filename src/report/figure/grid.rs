//! A matrix of counts, shaded by each cell's share of its row, with a rate for each row and column.

use super::Scene;
use super::scene::{Anchor, FAINT, LINE_HEIGHT, SKY, USUAL_WIDTH, fitted, text_width};
use plotters::style::RGBColor;

const CELL: (f64, f64) = (64.0, 32.0);

/// Columns are numbered like the rows, since their names would not fit. `rates` holds a title and
/// the texts for the last column, and the same for the last row.
pub fn grid(
    names: &[String],
    counts: &[Vec<usize>],
    [across, down]: [&str; 2],
    rates: [(&str, Vec<String>); 2],
) -> Scene {
    let is_short = names.iter().all(|name| text_width(name) < CELL.0 - 6.0);
    let labels: Vec<_> = names
        .iter()
        .enumerate()
        .map(|(i, name)| {
            fitted(
                &if is_short {
                    name.clone()
                } else {
                    format!("{name} ({})", i + 1)
                },
                240.0,
            )
        })
        .collect();
    let (size, top) = (names.len() as f64, 2.6 * LINE_HEIGHT);
    let left = 44.0
        + labels
            .iter()
            .map(String::as_str)
            .chain([rates[1].0])
            .map(text_width)
            .fold(0.0, f64::max);
    let mut scene = Scene::new(
        (left + (size + 1.0) * CELL.0 + 12.0).max(USUAL_WIDTH),
        top + (size + 1.0) * CELL.1 + 12.0,
    );
    let at = |row: f64, column: f64| (left + column * CELL.0, top + row * CELL.1);
    scene.text(across, (at(0.0, size / 2.0).0, 14.0), Anchor::Middle);
    scene.text(down, (14.0, at(size / 2.0, 0.0).1), Anchor::Upright);
    scene.text(rates[0].0, at(-0.4, size + 0.5), Anchor::Middle);
    scene.text(rates[1].0, at(size + 0.5, -0.12), Anchor::End);
    for (i, row) in counts.iter().enumerate() {
        let (middle, total) = (i as f64 + 0.5, row.iter().sum::<usize>().max(1) as f64);
        scene.text(&labels[i], at(middle, -0.12), Anchor::End);
        scene.text(
            &if is_short {
                labels[i].clone()
            } else {
                format!("({})", i + 1)
            },
            at(-0.4, middle),
            Anchor::Middle,
        );
        for (j, &count) in row.iter().enumerate() {
            let shade =
                |full: u8| (255.0 - (count as f64 / total).sqrt() * f64::from(255 - full)) as u8;
            scene.rectangle(
                at(i as f64, j as f64),
                at(i as f64 + 1.0, j as f64 + 1.0),
                RGBColor(shade(SKY.0), shade(SKY.1), shade(SKY.2)),
            );
            scene.text(
                &count.to_string(),
                at(middle, j as f64 + 0.5),
                Anchor::Middle,
            );
        }
        scene.text(&rates[0].1[i], at(middle, size + 0.5), Anchor::Middle);
        scene.text(&rates[1].1[i], at(size + 0.5, middle), Anchor::Middle);
    }
    for edge in (0..=names.len()).map(|edge| edge as f64) {
        scene.line([at(edge, 0.0), at(edge, size)], FAINT, 1.0);
        scene.line([at(0.0, edge), at(size, edge)], FAINT, 1.0);
    }
    scene
}
