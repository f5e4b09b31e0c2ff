//! Cuts lines: at the edge of a rectangle, into dashes, and down to the points that show.

use super::scene::Point;

/// A point that lies nearer than this to the line through its neighbours cannot be seen.
const UNSEEN: f64 = 0.02;
/// A point on the edge is inside, however its place was rounded.
const SLACK: f64 = 1e-6;

#[derive(Debug, Clone, Copy)]
pub struct Bounds {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

fn between((x, y): Point, (next_x, next_y): Point, share: f64) -> Point {
    (x + share * (next_x - x), y + share * (next_y - y))
}

impl Bounds {
    pub fn width(self) -> f64 {
        self.right - self.left
    }

    pub fn height(self) -> f64 {
        self.bottom - self.top
    }

    pub fn nearest(self, (x, y): Point) -> Point {
        (
            x.max(self.left).min(self.right),
            y.max(self.top).min(self.bottom),
        )
    }

    pub fn contains(self, (x, y): Point) -> bool {
        let (inner_x, inner_y) = self.nearest((x, y));
        (x - inner_x).hypot(y - inner_y) <= SLACK
    }

    /// The stretches of a line that lie inside.
    pub fn clip(self, points: &[Point]) -> Vec<Vec<Point>> {
        let mut stretches: Vec<Vec<Point>> = Vec::new();
        let mut is_unbroken = false;
        for &[from, to] in points.array_windows() {
            let Some([enters, leaves]) = self.shares_inside(from, to) else {
                is_unbroken = false;
                continue;
            };
            let end = between(from, to, leaves);
            match stretches.last_mut() {
                Some(stretch) if is_unbroken => stretch.push(end),
                _ => stretches.push(vec![between(from, to, enters), end]),
            }
            is_unbroken = leaves == 1.0;
        }
        stretches.iter().map(|own| simplified(own)).collect()
    }

    /// Where along a straight piece it enters and leaves (Liang and Barsky).
    fn shares_inside(self, (x, y): Point, (next_x, next_y): Point) -> Option<[f64; 2]> {
        let mut enters: f64 = 0.0;
        let mut leaves: f64 = 1.0;
        let outwards_and_room = [
            (x - next_x, x - self.left),
            (next_x - x, self.right - x),
            (y - next_y, y - self.top),
            (next_y - y, self.bottom - y),
        ];
        for (outwards, room) in outwards_and_room {
            let room = room + SLACK;
            if outwards > 0.0 {
                leaves = leaves.min(room / outwards);
            } else if outwards < 0.0 {
                enters = enters.max(room / outwards);
            } else if room < 0.0 {
                return None;
            }
        }
        (enters <= leaves).then_some([enters, leaves])
    }
}

fn distance_from_piece((x, y): Point, from: Point, to: Point) -> f64 {
    let dx = to.0 - from.0;
    let dy = to.1 - from.1;
    let along = ((x - from.0) * dx + (y - from.1) * dy) / (dx * dx + dy * dy);
    let share = if along > 0.0 { along.min(1.0) } else { 0.0 };
    let (nearest_x, nearest_y) = between(from, to, share);
    (x - nearest_x).hypot(y - nearest_y)
}

/// The same line with fewer points (Douglas and Peucker), which keeps files small.
pub fn simplified(points: &[Point]) -> Vec<Point> {
    let mut kept: Vec<_> = points.first().copied().into_iter().collect();
    let mut start = 0;
    let mut ends: Vec<_> = points.len().checked_sub(1).into_iter().collect();
    while let Some(&end) = ends.last() {
        let distance = |&at: &usize| distance_from_piece(points[at], points[start], points[end]);
        let furthest = (start + 1..end).max_by(|a, b| distance(a).total_cmp(&distance(b)));
        match furthest.filter(|at| distance(at) > UNSEEN) {
            Some(at) => ends.push(at),
            None => {
                kept.push(points[end]);
                start = end;
                ends.pop();
            }
        }
    }
    kept
}

/// The dashes of a line. `pattern` has the lengths of dashes and gaps in turn.
pub fn dashes_of(points: &[Point], pattern: &[f64]) -> Vec<Vec<Point>> {
    let mut lengths = pattern.iter().copied().cycle();
    let mut left = lengths.next().unwrap_or(f64::INFINITY);
    let mut parts = vec![Vec::from_iter(points.first().copied())];
    for &[from, to] in points.array_windows() {
        let length = (to.0 - from.0).hypot(to.1 - from.1);
        while left < length {
            let cut = between(from, to, left / length);
            parts.last_mut().into_iter().for_each(|part| part.push(cut));
            parts.push(vec![cut]);
            left += lengths.next().unwrap_or(f64::INFINITY);
        }
        parts.last_mut().into_iter().for_each(|part| part.push(to));
        left -= length;
    }
    parts.into_iter().step_by(2).collect()
}
