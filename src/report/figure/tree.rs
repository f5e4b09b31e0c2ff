//! A tree that grows from left to right.

use super::scene::{Anchor, Colour, GREY, USUAL_WIDTH, fitted, text_width};
use super::{Figure, Scene};
use crate::report::table::Table;

const ROW: f64 = 23.0;
const MARGIN: f64 = 14.0;
/// From a label's end to the dots of the next level.
const GAP: f64 = 34.0;
const WIDEST_LABEL: f64 = 300.0;

#[derive(Debug)]
pub struct Branch {
    pub label: String,
    pub colour: Colour,
    pub radius: f64,
    pub children: Vec<Branch>,
}

impl Branch {
    /// `key` explains the colours.
    pub fn figure(&self, name: String, caption: &str, key: &[(&str, Colour)]) -> Figure {
        let mut columns = Vec::new();
        self.measure(0, &mut columns);
        let starts: Vec<_> = columns
            .iter()
            .scan(MARGIN + 6.0, |x, width| {
                Some(std::mem::replace(x, *x + width + GAP))
            })
            .collect();
        let width = self.right_edge(0, &starts) + MARGIN;
        let mut scene = Scene::new(
            width.max(USUAL_WIDTH),
            2.0 * MARGIN + ROW * (self.leaves() as f64 + 1.0),
        );
        key.iter().fold(MARGIN + 6.0, |x, &(label, colour)| {
            scene.dot((x, MARGIN), colour, 4.0);
            scene.text(label, (x + 10.0, MARGIN), Anchor::Start);
            x + text_width(label) + GAP
        });
        self.draw(&mut scene, &starts, &mut (MARGIN + 1.5 * ROW));
        let mut edges = Vec::new();
        self.edges(&mut edges);
        Figure {
            caption: caption.into(),
            scene,
            data: Table::new(
                name,
                ["quantity", "depends on"],
                edges.into_iter().map(|edge| edge.map(Into::into)),
            ),
        }
    }

    fn width(&self) -> f64 {
        12.0 + text_width(&fitted(&self.label, WIDEST_LABEL))
    }

    /// A leaf may overhang its column, since nothing stands to its right.
    fn measure(&self, depth: usize, columns: &mut Vec<f64>) {
        columns.resize(columns.len().max(depth + 1), 0.0);
        if !self.children.is_empty() {
            columns[depth] = columns[depth].max(self.width());
        }
        self.children
            .iter()
            .for_each(|child| child.measure(depth + 1, columns));
    }

    fn right_edge(&self, depth: usize, starts: &[f64]) -> f64 {
        self.children
            .iter()
            .map(|child| child.right_edge(depth + 1, starts))
            .fold(starts[depth] + self.width(), f64::max)
    }

    fn leaves(&self) -> usize {
        self.children.iter().map(Self::leaves).sum::<usize>().max(1)
    }

    /// Draws from the row at `next` downwards, and returns this node's y. `starts` holds the x of
    /// this level and of each deeper one.
    fn draw(&self, scene: &mut Scene, starts: &[f64], next: &mut f64) -> f64 {
        let x = starts[0];
        let later = &starts[1..];
        let heights: Vec<_> = self
            .children
            .iter()
            .map(|child| child.draw(scene, later, next))
            .collect();
        let y = match (heights.first(), heights.last()) {
            (Some(&top), Some(&bottom)) => {
                let y = top.midpoint(bottom);
                let children_x = later[0];
                let spine = children_x - 20.0;
                scene.line([(x + self.width() + 4.0, y), (spine, y)], GREY, 1.0);
                scene.line([(spine, top), (spine, bottom)], GREY, 1.0);
                self.children.iter().zip(&heights).for_each(|(child, &at)| {
                    scene.line([(spine, at), (children_x - child.radius, at)], GREY, 1.0)
                });
                y
            }
            _ => std::mem::replace(next, *next + ROW),
        };
        scene.dot((x, y), self.colour, self.radius);
        scene.text(
            &fitted(&self.label, WIDEST_LABEL),
            (x + 12.0, y),
            Anchor::Start,
        );
        y
    }

    fn edges<'a>(&'a self, edges: &mut Vec<[&'a str; 2]>) {
        for child in &self.children {
            edges.push([&self.label, &child.label]);
            child.edges(edges);
        }
    }
}
