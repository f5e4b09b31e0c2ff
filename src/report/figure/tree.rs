//! A tree with a row for each branch, indented under the one that it feeds.

use super::colour::{Colour, GREY};
use super::pen::{MARKERS, Marker, Pen, THIN};
use super::scene::{Anchor, MARGIN, Page, Point, Scene, Stroke};
use super::text::{Line, height_of};
use super::{Figure, Plot, legend};
use crate::report::table::Table;
use crate::report::typeset::Typeset;
use serde::{Deserialize, Serialize};

const INDENT: f64 = 12.0;
/// From the middle of a marker to its label, which clears the largest marker.
const LABEL_DISTANCE: f64 = 7.5;
const ROW_PADDING: f64 = 1.5;
/// A deep tree makes the page wider, so that its labels have this much room.
const NARROWEST_LABEL: f64 = 80.0;
const MOST_LINES: usize = 3;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Node {
    pub label: String,
    pub colour: Colour,
    pub radius: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Branch {
    pub node: Node,
    pub children: Vec<Branch>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Tree {
    pub root: Branch,
    /// What the colours stand for. Each has a marker of its own too.
    pub keys: Vec<(Typeset, Colour)>,
}

impl Branch {
    fn depth(&self) -> usize {
        let below = self.children.iter().map(|child| child.depth() + 1);
        below.max().unwrap_or(0)
    }

    fn has(&self, colour: Colour) -> bool {
        self.node.colour == colour || self.children.iter().any(|child| child.has(colour))
    }

    fn edges<'a>(&'a self, edges: &mut Vec<[&'a str; 2]>) {
        for child in &self.children {
            edges.push([&self.node.label, &child.node.label]);
            child.edges(edges);
        }
    }
}

impl Tree {
    pub fn figure(self, name: String, caption: impl Into<String>) -> Figure {
        let mut edges = Vec::new();
        self.root.edges(&mut edges);
        let rows = edges.into_iter().map(|edge| edge.map(Into::into));
        Figure {
            caption: caption.into(),
            data: Table::new(name, ["quantity", "depends on"], rows),
            plot: Box::new(Plot::Tree(self)),
        }
    }

    fn marker(&self, colour: Colour) -> Marker {
        let place = self.keys.iter().position(|&(_, own)| own == colour);
        MARKERS[place.unwrap_or(self.keys.len()) % MARKERS.len()]
    }

    pub(super) fn scene(&self, page: Page) -> Scene {
        let mut scene = Scene::new(page);
        let deepest = INDENT * (self.root.depth() as f64 + 1.0);
        scene.width = page.width.max(deepest + NARROWEST_LABEL);
        let pen = |colour| Pen {
            colour,
            marker: Some(self.marker(colour)),
            ..Pen::PLAIN
        };
        let used = self.keys.iter().filter(|(_, own)| self.root.has(*own));
        let keys = used.map(|(label, own)| (label, pen(*own)));
        scene.height = legend::draw(&mut scene, &keys.collect::<Vec<_>>()) + 2.0 * MARGIN;
        self.draw(&mut scene, &self.root, MARGIN + INDENT / 3.0);
        scene.height += MARGIN;
        scene
    }

    /// Adds the branch's rows at the foot of the page, and gives the place of its marker.
    fn draw(&self, scene: &mut Scene, branch: &Branch, x: f64) -> Point {
        let node = &branch.node;
        let room = scene.width - MARGIN - x - LABEL_DISTANCE;
        let lines = Line::literal(&node.label).wrapped(room, MOST_LINES);
        let y = scene.height + height_of(&lines) / 2.0;
        scene.height += height_of(&lines) + ROW_PADDING;
        scene.paragraph(&lines, (x + LABEL_DISTANCE, y), Anchor::Start);
        let mut twigs = Vec::new();
        let mut lowest = y + node.radius;
        for child in &branch.children {
            let (child_x, child_y) = self.draw(scene, child, x + INDENT);
            let end = child_x - child.node.radius;
            twigs.push(vec![(x, lowest), (x, child_y), (end, child_y)]);
            lowest = child_y;
        }
        scene.lines(twigs, Stroke::solid(GREY, THIN));
        let marker = self.marker(node.colour);
        marker.draw(scene, vec![(x, y)], node.colour, node.radius);
        (x, y)
    }
}
